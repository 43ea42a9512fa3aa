"""Options that several commands take."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import click

from pyinvprop.core.estimators import FAMILIES

Decorator = Callable[[Callable[..., None]], Callable[..., None]]

OUTPUT_FILE = click.Path(dir_okay=False, path_type=Path)

level = click.option("--level", type=float, default=0.95, help="Confidence level.")
as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON, with every digit.")


def together(*decorators: Any) -> Decorator:
    """Join options into one decorator, keeping their order."""

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


def method(choices: Sequence[str]) -> Decorator:
    """Return --method, and the --c that goes with it."""
    return together(
        click.option(
            "--method",
            type=click.Choice(choices),
            default="opt",
            metavar="NAME",
            help=f"How zeros are treated: {', '.join(choices)}.",
        ),
        click.option("--c", type=float, help=f"The c of the families {', '.join(FAMILIES)}."),
    )
