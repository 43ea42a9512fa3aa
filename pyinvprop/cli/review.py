"""Commands for a whole review: its plan, and its report."""

from functools import partial
from pathlib import Path
from typing import Any

import click

from pyinvprop.cli import flags
from pyinvprop.cli.study_files import asking, data_of, display, mods_flag, pooling, reading, source
from pyinvprop.cli.terminal import notify, protect_input, warn, warn_if_given
from pyinvprop.io.reading_options import plain_options
from pyinvprop.io.write import IMAGE_FORMATS


@click.command()
@source
@pooling("The default is bayes, or mh for the RD.")
@display
@click.option(
    "--control-risk",
    type=float,
    help="The risk without treatment, such as 0.05. The default is the control arms' own.",
)
@click.option(
    "--threshold",
    type=float,
    help="The smallest effect that matters. The default is a ratio of 1.25, or 50 in 1,000.",
)
@mods_flag()
@click.option(
    "--plan",
    metavar="FILE",
    help="Each outcome's settings; see the command plan. The default is FILE's own sheet Outcomes, "
    "unless this is none.",
)
@click.option(
    "-o",
    "--output",
    type=flags.OUTPUT_FILE,
    default="report.html",
    help="An .html page or a .docx Word file; or .xlsx or .csv for the summary of findings alone.",
)
@click.option("--supplement", type=flags.OUTPUT_FILE, help="Put the supplement in a second file.")
@click.option("--figures", metavar="FOLDER", help="Write each figure there too.")
@click.option(
    "--figure-format", type=click.Choice(IMAGE_FORMATS), help="Their format.  [default: pdf]"
)
@reading
def report(
    file: str | None,
    output: Path,
    plan: str | None,
    example: str | None,
    no_input: bool,
    plain: bool,
    **given: Any,
) -> None:
    """Write a report of the studies in FILE, for each of its outcomes.

    It is a manuscript with a summary of findings, and then a supplement. The page opens in any
    browser, and needs no network.
    """
    from pyinvprop.api.protocol import SHARED, pool_review
    from pyinvprop.api.reporting import write_report
    from pyinvprop.io.outcomes import read_review
    from pyinvprop.meta.plan import NONE
    from pyinvprop.report.content import analysed
    from pyinvprop.report.summary import doubts

    files = [given.pop(name) for name in ("supplement", "figures", "figure_format")]
    protect_input(file, [output, files[0]])
    given["mods"] = given["mods"] or None
    shared = {name: given.pop(name) for name in SHARED}
    data = data_of(file, example, plain, given)
    planned = False if plan == NONE else plan
    how = plain_options(given)
    read = partial(read_review, data, planned, measure=shared["measure"], is_plain=plain)
    review = write_report(pool_review(asking(read, how, file, no_input), shared), output, *files)
    results = analysed(review.outcomes)
    if output.suffix.lower() in (".csv", ".xlsx"):
        warn_if_given(["xlim", "favours"], "on the summary of findings alone")
    if not any(result.measure.scale.has_null for result in results):
        warn_if_given(["arms"], "on the results of one arm")
    if review.is_of_one:
        notify(results[0].notices)
    warn(doubts(review))
    click.echo(output)
