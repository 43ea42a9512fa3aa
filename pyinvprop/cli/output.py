"""What the commands share in writing: results to stdout, messages to stderr, files with care."""

import math
import os
import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

import click

from pyinvprop.core.errors import InputError
from pyinvprop.tables.atomic import require_writable


def notify(notices: Iterable[str]) -> None:
    """Print routine notices."""
    for notice in notices:
        click.echo(f"Note: {notice}", err=True)


def warn(warnings: Iterable[str]) -> None:
    """Print doubts about a result."""
    for warning in warnings:
        click.secho(f"WARNING: {warning}", err=True, fg="red")


def print_json(content: dict[str, Any]) -> None:
    """Print strict JSON: what is missing is null, and infinity is the text "inf" or "-inf"."""
    import json

    def strict(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: strict(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [strict(item) for item in value]
        if isinstance(value, float) and not math.isfinite(value):
            return None if math.isnan(value) else str(value)
        return value

    click.echo(json.dumps(strict(content), indent=2, allow_nan=False))


def protect_input(source: str | None, outputs: Iterable[Path | None]) -> None:
    """Refuse, before any work, an output that is the input, or that cannot be written."""
    for output in filter(None, outputs):
        with suppress(OSError):  # the output does not exist yet, or stdin is no file
            read = (
                os.fstat(sys.stdin.fileno())
                if source == "-"
                else Path(source or ".").expanduser().stat()
            )
            if os.path.samestat(read, output.expanduser().stat()):
                raise InputError(f"{output} is the input file. Give the output another name.")
        require_writable(output)
