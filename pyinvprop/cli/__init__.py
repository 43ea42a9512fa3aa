"""The command line. Commands import what they need when they run, so that start-up stays quick."""

import io
import sys
import warnings
from typing import Any

import click

from pyinvprop._version import __version__
from pyinvprop.cli import counts, files, setup
from pyinvprop.cli.output import warn
from pyinvprop.core.errors import InputError, SetupError

__all__ = ["main"]


class _Program(click.Group):
    """Turn the package's errors and warnings into one message each, with no traceback."""

    def invoke(self, ctx: click.Context) -> Any:
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                # Piped results must not lose characters to a legacy code page.
                stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="replace")
        try:
            with warnings.catch_warnings():
                warnings.showwarning = lambda message, *_, **__: warn([str(message)])
                return super().invoke(ctx)
        except (InputError, SetupError) as error:
            click.echo(f"Error: {error}", err=True)
            ctx.exit(2)


@click.group(
    "pyinvprop",
    cls=_Program,
    commands=[
        counts.estimate,
        counts.rr,
        files.escalc,
        files.meta,
        setup.figures,
        setup.excel,
        setup.doctor,
    ],
    context_settings={
        "help_option_names": ["-h", "--help"],
        "show_default": True,
        "max_content_width": 100,
    },
)
@click.version_option(__version__, prog_name="pyinvprop")
def main() -> None:
    """Estimate 1/p, and relative risks, when a study has zero events.

    Try: pyinvprop meta --example chu2020
    """
