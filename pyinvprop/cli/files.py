"""Commands for files of studies."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from pyinvprop.cli import options
from pyinvprop.cli.output import notify, print_json, protect_input, warn
from pyinvprop.core.estimators import TWO_ARM_METHODS, Method
from pyinvprop.facade.choices import MEASURE_NAMES, MODEL_NAMES, POOLING_OPTIONS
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

_effect = options.together(
    click.option(
        "--measure",
        type=click.Choice(MEASURE_NAMES),
        default="RR",
        help="The relative risk, the odds ratio or the risk difference.",
    ),
    options.method(TWO_ARM_METHODS, default=None),
)
_source = click.argument("file", required=False)
_reading = options.together(
    click.option("--example", type=click.Choice(list(CREDITS)), help="Use bundled data for FILE."),
    *(
        click.option(f"--{name}", metavar="COLUMN", help=f"The column of {what}.")
        for name, what in _COLUMNS.items()
    ),
    click.option("--sheet", help="The sheet to read, if several hold studies."),
    click.option("--outcome", help="The outcome to read, if the file has several."),
    click.option("--decimal", type=click.Choice([".", ","]), help="The file's decimal mark."),
    click.option("--encoding", help="The file's text encoding, such as cp1250."),
    click.option("--detect-totals/--no-detect-totals", default=True, help="Leave out totals rows."),
)


@click.command()
@_source
@_effect
@click.option("-o", "--output", type=options.OUTPUT_FILE, help="Write .csv, .xlsx or .rds.")
@_reading
def escalc(
    file: str | None,
    measure: str,
    method: Method | None,
    c: float | None,
    output: Path | None,
    **reading: Any,
) -> None:
    """Add metafor's yi (the effect) and vi (its variance) to the studies in FILE.

    FILE is CSV, TSV or .xlsx, or - for standard input. Without -o, CSV is printed.
    """
    from pyinvprop.facade.pooling import (
        describe_effect_sizes,
        doubts_about_pooling,
        with_effect_sizes,
    )
    from pyinvprop.tables import write
    from pyinvprop.tables.atomic import file_format
    from pyinvprop.tables.frame import COUNT_COLUMNS, as_studies, notices_of

    protect_input(file, [output])
    kind = output and file_format(output, ("csv", "xlsx", "rds"))
    studies = as_studies(_read(file, **reading), {})
    table = with_effect_sizes(studies, method, c, measure)
    notices = notices_of(table)
    if missing := int(table[COUNT_COLUMNS].isna().any(axis=1).sum()):
        notices.append(
            f"yi and vi are blank where a count is missing ({missing:,} of {len(table):,} rows)."
        )
    notify(notices)
    if output and kind == "rds":
        from pyinvprop.r_bridge import write_rds

        # It issues the warnings itself.
        write_rds(table.drop(columns=["yi", "vi"]), output, method, c=c, measure=measure)
        return
    warnings = doubts_about_pooling(studies, method, c, measure)
    warn(warnings)
    if output is None:
        write.write_csv_text(table, sys.stdout)
    elif kind == "csv":
        write.write_csv(table, output)
    else:
        made_by = describe_effect_sizes(method, measure)
        write.write_xlsx({"Studies": table}, warnings, [made_by, *notices], output)


@click.command()
@_source
@_effect
@click.option(
    "--model",
    type=click.Choice(MODEL_NAMES),
    default="reml",
    help="How to pool. For rare events, choose bayes, or glmm if there are many studies.",
)
@click.option("--drop-double-zero", is_flag=True, help="Leave out studies with no events at all.")
@click.option("--knapp-hartung", is_flag=True, help="Use Knapp and Hartung's t interval.")
@click.option(
    "--effect-sd", type=float, help="For bayes: the log ratio's prior SD.  [default: 2.82]"
)
@click.option("--tau-scale", type=float, help="For bayes: tau's prior scale.  [default: 0.5]")
@options.level
@click.option(
    "--check/--no-check", default=True, help="Check the result, and compare it with others."
)
@click.option(
    "--forest", type=options.OUTPUT_FILE, help="Draw the forest plot: .png, .svg or .pdf."
)
@click.option(
    "--arms",
    nargs=2,
    default=("Treated", "Control"),
    metavar="ONE TWO",
    help="The arms' headings in the forest plot.",
)
@click.option("--title", help="A title for the plots.")
@click.option(
    "--sensitivity", is_flag=True, help="Add the pooled RR under each way to treat zeros."
)
@click.option("--sensitivity-plot", type=options.OUTPUT_FILE, help="Draw that table too.")
@click.option("--compare-models", is_flag=True, help="Add the result of every model.")
@click.option("-o", "--output", type=options.OUTPUT_FILE, help="Write .csv or .xlsx.")
@options.as_json
@_reading
def meta(
    file: str | None,
    forest: Path | None,
    arms: tuple[str, str],
    title: str | None,
    sensitivity: bool,
    sensitivity_plot: Path | None,
    compare_models: bool,
    output: Path | None,
    as_json: bool,
    **given: Any,
) -> None:
    """Pool the studies in FILE, and check the result for bias.

    FILE is CSV, TSV or .xlsx, or - for standard input.
    """
    from pyinvprop.facade import comparisons, pooling
    from pyinvprop.output import export, files, summary
    from pyinvprop.output.comparisons import model_lines, sensitivity_lines

    _check_outputs(file, output, [plot for plot in (forest, sensitivity_plot) if plot])
    asked = {name: given.pop(name) for name in POOLING_OPTIONS}
    if (sensitivity or sensitivity_plot) and asked["measure"] != "RR":
        raise click.UsageError("--sensitivity is for the RR. Use --compare-models instead.")
    data = _read(file, **given)
    result = pooling.pool_quietly(data, **asked)
    extras = {}
    if sensitivity or sensitivity_plot:
        model = comparisons.nearest_corrected_model(result.model)
        extras["sensitivity"] = comparisons.sensitivity(
            data, model, level=result.level, knapp_hartung=asked["knapp_hartung"]
        )
    if compare_models:
        extras["models"] = comparisons.compare_models(data, result.measure, level=result.level)
    notify(result.notices)

    if forest:
        result.forest(forest, title=title, arms=arms)
    if sensitivity_plot:
        from pyinvprop.output.plots.sensitivity import plot_sensitivity

        plot_sensitivity(extras["sensitivity"], sensitivity_plot, title=title)
    if output:
        files.save(result, extras, output)
    if as_json:
        tables = {name: table.to_dict("records") for name, table in extras.items()}
        print_json(export.as_json(result) | tables)
    else:
        click.echo(summary.as_text(result, with_notices=False))
        for name, lines in (("sensitivity", sensitivity_lines), ("models", model_lines)):
            if name in extras:
                click.echo("\n".join(["", *lines(extras[name])]))
    # The summary holds the warnings. Repeat them where it is not what the user is looking at.
    if as_json or not sys.stdout.isatty():
        warn(result.warnings)


def _read(file: str | None, example: str | None, **reading: Any) -> "pd.DataFrame":
    from pyinvprop.tables.reading.read import read_studies

    if (file is None) == (example is None):
        raise click.UsageError("Give either a FILE (- for standard input) or --example chu2020.")
    if file is not None:
        return read_studies(sys.stdin.buffer if file == "-" else file, **reading)
    if used := [name for name, value in reading.items() if isinstance(value, str)]:
        raise click.UsageError(
            f"--{used[0]} is for reading a FILE, and does not go with --example."
        )
    return load_example(str(example))


def _check_outputs(file: str | None, output: Path | None, plots: list[Path]) -> None:
    from pyinvprop.tables.atomic import IMAGE_FORMATS, RESULT_FORMATS, file_format

    protect_input(file, [output, *plots])
    if output:
        file_format(output, RESULT_FORMATS)
    for plot in plots:
        file_format(plot, IMAGE_FORMATS)
    if len({plot.resolve() for plot in plots}) < len(plots):
        raise click.UsageError("--forest and --sensitivity-plot need different files.")
