"""What the commands for files of studies share: their options, and reading the file."""

import sys
from typing import TYPE_CHECKING, Any, BinaryIO

import click

from pyinvprop.cli import options
from pyinvprop.core.errors import InputError
from pyinvprop.core.estimators import TWO_ARM_METHODS
from pyinvprop.facade.choices import MEASURE_NAMES, MODEL_NAMES
from pyinvprop.tables.examples import CREDITS, load_example

if TYPE_CHECKING:
    import pandas as pd

_COLUMNS = {
    "study": "the studies' labels",
    "ai": "the treated arm's events",
    "n1i": "the treated arm's total",
    "ci": "the control arm's events",
    "n2i": "the control arm's total",
    "bi": "the treated arm's non-events",
    "di": "the control arm's non-events",
}

effect = options.together(
    click.option(
        "--measure",
        type=click.Choice(MEASURE_NAMES),
        default="RR",
        help="The relative risk, the odds ratio or the risk difference.",
    ),
    options.method(TWO_ARM_METHODS, default=None),
)
source = click.argument("file", required=False)
reading = options.together(
    click.option("--example", type=click.Choice(list(CREDITS)), help="Use bundled data for FILE."),
    *(
        click.option(f"--{name}", metavar="COLUMN", help=f"The column of {what}.")
        for name, what in _COLUMNS.items()
    ),
    click.option("--sheet", help="The sheet to read, if several hold studies."),
    click.option("--outcome", help="The outcome to read, if the file has several."),
    click.option("--treated", metavar="NAME", help="The treated arm, if the file does not say."),
    click.option("--control", metavar="NAME", help="The control arm, if the file does not say."),
    click.option("--decimal", type=click.Choice([".", ","]), help="The file's decimal mark."),
    click.option("--encoding", help="The file's text encoding, such as cp1250."),
    click.option("--detect-totals/--no-detect-totals", default=True, help="Leave out totals rows."),
)


display = options.together(
    click.option(
        "--arms",
        nargs=2,
        default=("Treated", "Control"),
        metavar="ONE TWO",
        help="The names of the treated arm and the control arm.",
    ),
    click.option("--title", help="A title."),
    click.option(
        "--xlim",
        nargs=2,
        type=float,
        metavar="LOW HIGH",
        help="The ends of the forest plot's axis.",
    ),
    click.option(
        "--favours", nargs=2, metavar="LEFT RIGHT", help="What each end of that axis favours."
    ),
)


def pooling(default_model: str | None, advice: str) -> options.Decorator:
    """Return the options of a meta-analysis."""
    return options.together(
        effect,
        click.option(
            "--model",
            type=click.Choice(MODEL_NAMES, case_sensitive=False),
            default=default_model,
            help=f"How to pool. {advice}",
        ),
        click.option(
            "--drop-double-zero", is_flag=True, help="Leave out studies with no events at all."
        ),
        click.option("--knapp-hartung", is_flag=True, help="Use Knapp and Hartung's t interval."),
        click.option(
            "--effect-sd", type=float, help="For bayes: the log ratio's prior SD.  [default: 2.82]"
        ),
        click.option(
            "--tau-scale", type=float, help="For bayes: tau's prior scale.  [default: 0.5]"
        ),
        options.level,
        click.option(
            "--check/--no-check", default=True, help="Check the result, and compare it with others."
        ),
        click.option(
            "--subgroup", metavar="COLUMN", help="Also pool by each value of this column."
        ),
    )


def read(file: str | None, example: str | None, **how: Any) -> "pd.DataFrame":
    """Return the studies that the command was given."""
    from pyinvprop.tables.reading.read import read_studies

    path = _path(file, example, how)
    return load_example(str(example)) if path is None else read_studies(path, **how)


def read_each_outcome(
    file: str | None, example: str | None, **how: Any
) -> dict[str | None, "pd.DataFrame | InputError"]:
    """Return the studies of each outcome by its name, which is None if there is only one."""
    from pyinvprop.tables.reading.read import read_outcomes

    path = _path(file, example, how)
    return {None: load_example(str(example))} if path is None else read_outcomes(path, **how)


def _path(file: str | None, example: str | None, how: dict[str, Any]) -> str | BinaryIO | None:
    if (file is None) == (example is None):
        raise click.UsageError("Give either a FILE (- for standard input) or --example chu2020.")
    if example and (used := [name for name, value in how.items() if isinstance(value, str)]):
        raise click.UsageError(
            f"--{used[0]} is for reading a FILE, and does not go with --example."
        )
    return sys.stdin.buffer if file == "-" else file
