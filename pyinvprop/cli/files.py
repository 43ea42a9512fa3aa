"""Commands for files of studies."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from pyinvprop.cli import options
from pyinvprop.cli.output import notify, print_json, protect_input, warn
from pyinvprop.core.estimators import TWO_ARM_METHODS, Method
from pyinvprop.facade.choices import MODEL_NAMES
from pyinvprop.tables.examples import CREDITS, load_example

if TYPE_CHECKING:
    import pandas as pd

    from pyinvprop.facade.result import MetaAnalysis

_COLUMNS = {
    "study": "the studies' labels",
    "ai": "the treated arm's events",
    "n1i": "the treated arm's total",
    "ci": "the control arm's events",
    "n2i": "the control arm's total",
    "bi": "the treated arm's non-events",
    "di": "the control arm's non-events",
}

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
@options.method(TWO_ARM_METHODS)
@click.option("-o", "--output", type=options.OUTPUT_FILE, help="Write .csv, .xlsx or .rds.")
@_reading
def escalc(
    file: str | None, method: Method, c: float | None, output: Path | None, **reading: Any
) -> None:
    """Add metafor's yi (log RR) and vi to the studies in FILE.

    FILE is CSV, TSV or .xlsx, or - for standard input. Without -o, CSV is printed.
    """
    from pyinvprop.facade.pooling import doubts_about_pooling, with_effect_sizes
    from pyinvprop.tables import write
    from pyinvprop.tables.atomic import file_format
    from pyinvprop.tables.frame import COUNT_COLUMNS, as_studies, notices_of

    protect_input(file, [output])
    kind = output and file_format(output, ("csv", "xlsx", "rds"))
    studies = as_studies(_read(file, **reading), {})
    table = with_effect_sizes(studies, method, c)
    notices = notices_of(table)
    if missing := int(table[COUNT_COLUMNS].isna().any(axis=1).sum()):
        notices.append(
            f"yi and vi are blank where a count is missing ({missing:,} of {len(table):,} rows)."
        )
    notify(notices)
    if output and kind == "rds":
        from pyinvprop.r_bridge import write_rds

        write_rds(studies.frame, output, method, c=c)  # it issues the warnings itself
        return
    warnings = doubts_about_pooling(studies, method, c)
    warn(warnings)
    if output is None:
        write.write_csv_text(table, sys.stdout)
    elif kind == "csv":
        write.write_csv(table, output)
    else:
        made_by = f"yi is the log RR of arm 1 over arm 2 by method '{method}', and vi its variance."
        write.write_xlsx({"Studies": table}, warnings, [made_by, *notices], output)


@click.command()
@_source
@options.method(TWO_ARM_METHODS)
@click.option("--model", type=click.Choice(MODEL_NAMES), default="reml", help="How to pool.")
@click.option("--drop-double-zero", is_flag=True, help="Leave out studies with no events at all.")
@click.option("--knapp-hartung", is_flag=True, help="Use Knapp and Hartung's t interval.")
@options.level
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
    output: Path | None,
    as_json: bool,
    **given: Any,
) -> None:
    """Pool the studies in FILE, and check the result for bias.

    FILE is CSV, TSV or .xlsx, or - for standard input.
    """
    from pyinvprop.facade import comparisons, pooling
    from pyinvprop.output import export, summary
    from pyinvprop.output.comparisons import sensitivity_lines

    _check_outputs(file, output, [plot for plot in (forest, sensitivity_plot) if plot])
    shared = {name: given.pop(name) for name in ("model", "level", "knapp_hartung")}
    zeros = {name: given.pop(name) for name in ("method", "c", "drop_double_zero")}
    data = _read(file, **given)
    result = pooling.meta_analysis(data, **shared, **zeros)
    compared = None
    if sensitivity or sensitivity_plot:
        model = comparisons.nearest_corrected_model(result.model)
        compared = comparisons.sensitivity(data, **{**shared, "model": model})
    notify(result.notices)

    if forest:
        result.forest(forest, title=title, arms=arms)
    if sensitivity_plot and compared is not None:
        from pyinvprop.output.plots.sensitivity import plot_sensitivity

        plot_sensitivity(compared, sensitivity_plot, title=title)
    if output:
        _write_result(result, data, compared, output)
    if as_json:
        extra = {} if compared is None else {"sensitivity": compared.to_dict("records")}
        print_json(export.as_json(result) | extra)
    else:
        click.echo(summary.as_text(result, with_notices=False))
        if compared is not None:
            click.echo("\n".join(["", *sensitivity_lines(compared)]))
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
    from pyinvprop.tables.atomic import IMAGE_FORMATS, file_format

    protect_input(file, [output, *plots])
    if output:
        file_format(output, ("csv", "xlsx"))
    for plot in plots:
        file_format(plot, IMAGE_FORMATS)
    if len({plot.resolve() for plot in plots}) < len(plots):
        raise click.UsageError("--forest and --sensitivity-plot need different files.")


def _write_result(
    result: "MetaAnalysis", data: "pd.DataFrame", compared: "pd.DataFrame | None", path: Path
) -> None:
    import pandas as pd

    from pyinvprop.output import export
    from pyinvprop.tables import write

    if path.suffix.lower() == ".csv":
        write.write_csv(export.studies_with_pooled_row(result, data), path)
        return
    fixed, rest = export.labelled_figures(result)
    sheets = {
        "Studies": export.studies_with_results(result, data),
        "Pooled result": pd.DataFrame(fixed + rest, columns=["Figure", "Value"], dtype=object),
    }
    if compared is not None:
        shown = ["analysis", "model", "k", "rr", "lower", "upper", "tau2", "i2", "warnings"]
        sheets["Sensitivity"] = compared[shown]
    write.write_xlsx(sheets, result.warnings, result.notices, path)
