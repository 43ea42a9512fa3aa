"""The command that writes a report."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from pyinvprop.cli import options, study_options
from pyinvprop.cli.output import notify, protect_input, warn
from pyinvprop.facade.choices import POOLING_OPTIONS, advised_model


@click.command()
@study_options.source
@study_options.pooling(None, "The default is bayes, or mh for the RD.")
@study_options.display
@click.option(
    "--control-risk",
    type=float,
    help="The risk without treatment, such as 0.05. The default is the control arms' own.",
)
@click.option("-o", "--output", type=options.OUTPUT_FILE, default="report.html", help="Where.")
@study_options.reading
def report(file: str | None, output: Path, **given: Any) -> None:
    """Write a one-page report of the studies in FILE, for each of its outcomes.

    The page opens in any browser, and needs no network.
    """
    from tqdm import tqdm

    from pyinvprop.facade.pooling import pool_quietly
    from pyinvprop.facade.report import pool_outcome, write_report
    from pyinvprop.output.report.content import Display, Failure
    from pyinvprop.output.result import PooledResult

    protect_input(file, [output])
    asked = {name: given.pop(name) for name in POOLING_OPTIONS}
    asked["model"] = asked["model"] or advised_model(asked["measure"])
    display = Display(**{name: given.pop(name) for name in Display._fields})
    tables = study_options.read_each_outcome(file, **given)
    notices: list[str] = []
    warnings: list[str] = []

    def outcomes() -> Iterator[tuple[str | None, PooledResult | Failure]]:
        for name, table in tqdm(tables.items(), unit="outcome", disable=len(tables) == 1 or None):
            if name is None:
                result = pool_quietly(table, **asked)
                notices.extend(result.notices)
                warnings.extend(result.warnings)
                yield None, result
                continue
            outcome = pool_outcome(name, table, asked)
            failed = isinstance(outcome, Failure)
            doubts = [f"not analysed: {outcome.cause}"] if failed else outcome.warnings  # type: ignore[union-attr]
            warnings.extend(f"{name}: {doubt}" for doubt in doubts)
            yield name, outcome

    write_report(outcomes(), display, output)
    notify(notices)
    warn(warnings)
    click.echo(output)
