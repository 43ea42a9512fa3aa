"""Commands for files of studies."""

import sys
from functools import partial
from pathlib import Path
from typing import Any

import click

from pyinvprop.cli import shared_flags, study_options
from pyinvprop.cli.output import notify, print_json, protect_input, warn
from pyinvprop.core.estimators import Method
from pyinvprop.facade.choices import POOLING_OPTIONS


@click.command()
@study_options.source
@study_options.effect
@click.option("-o", "--output", type=shared_flags.OUTPUT_FILE, help="Write .csv, .xlsx or .rds.")
@study_options.reading
def escalc(
    file: str | None,
    measure: str | None,
    method: Method | None,
    c: float | None,
    output: Path | None,
    **reading: Any,
) -> None:
    """Add metafor's yi (the effect) and vi (its variance) to the studies in FILE.

    FILE is a table such as .csv or .xlsx, or - for standard input. Without -o, CSV is printed.
    """
    from pyinvprop.facade.pooling import (
        describe_effect_sizes,
        doubts_about_pooling,
        with_effect_sizes,
    )
    from pyinvprop.tables import write
    from pyinvprop.tables.atomic import file_format
    from pyinvprop.tables.frame import as_studies
    from pyinvprop.tables.notices import notices_of

    protect_input(file, [output])
    kind = output and file_format(output, ("csv", "xlsx", "rds"))
    studies = as_studies(study_options.read(file, measure=measure, **reading), {}, measure)
    table = with_effect_sizes(studies, method, c)
    notices = list(map(str, notices_of(table)))
    if missing := int((~studies.counts.is_complete).sum()):
        notices.append(
            f"yi and vi are blank where a count is missing ({missing:,} of {len(table):,} rows)."
        )
    notify(notices)
    if output and kind == "rds":
        from pyinvprop.r_bridge import write_rds

        # It issues the warnings itself.
        own = table if studies.counts.kind.is_published else table.drop(columns=["yi", "vi"])
        write_rds(own, output, method, c=c, measure=studies.measure)
        return
    warnings = doubts_about_pooling(studies, method, c)
    warn(warnings)
    if output is None:
        write.write_csv_text(table, sys.stdout)
    elif kind == "csv":
        write.write_csv(table, output)
    else:
        made_by = describe_effect_sizes(studies, method)
        write.write_xlsx({"Studies": table}, warnings, [made_by, *notices], output)


@click.command()
@study_options.source
@study_options.pooling(
    "The default is reml, or bayes for one arm or time. For rare events, choose bayes."
)
@click.option(
    "--forest",
    type=shared_flags.OUTPUT_FILE,
    help="Draw the forest plot: .png, .svg, .pdf or .tiff.",
)
@study_options.display
@click.option("--funnel", type=shared_flags.OUTPUT_FILE, help="Draw the funnel plot.")
@click.option("--leave-one-out", is_flag=True, help="Add the result without each study in turn.")
@click.option(
    "--sensitivity", is_flag=True, help="Add the pooled RR under each way to treat zeros."
)
@click.option("--sensitivity-plot", type=shared_flags.OUTPUT_FILE, help="Draw that table too.")
@click.option("--compare-models", is_flag=True, help="Add the result of every model.")
@click.option("-o", "--output", type=shared_flags.OUTPUT_FILE, help="Write .csv or .xlsx.")
@shared_flags.json_output
@study_options.reading
def meta(
    file: str | None,
    forest: Path | None,
    arms: tuple[str, str],
    title: str | None,
    xlim: tuple[float, float] | None,
    favours: tuple[str, str] | None,
    funnel: Path | None,
    leave_one_out: bool,
    sensitivity: bool,
    sensitivity_plot: Path | None,
    compare_models: bool,
    output: Path | None,
    as_json: bool,
    **given: Any,
) -> None:
    """Pool the studies in FILE, and check the result for bias.

    FILE is a table such as .csv, .xlsx or .rm5, or - for standard input.
    """
    from pyinvprop.facade import comparisons, pooling
    from pyinvprop.output import export, files, summary
    from pyinvprop.output.comparisons import model_lines, sensitivity_lines
    from pyinvprop.output.result import analysis_of, studies_of

    _check_outputs(file, output, [plot for plot in (forest, funnel, sensitivity_plot) if plot])
    asked = {name: given.pop(name) for name in POOLING_OPTIONS}
    data = study_options.read(file, measure=asked["measure"], **given)
    result = pooling.pool_quietly(data, **asked)
    extras = {}
    studies, options = studies_of(result), analysis_of(result).options
    if sensitivity or sensitivity_plot:
        extras["sensitivity"] = comparisons.by_treatment_of_zeros(studies, options)
    if compare_models:
        extras["models"] = comparisons.by_model(studies, options)
    if leave_one_out:
        extras["leave_one_out"] = result.leave_one_out()
    notify(result.notices)

    if forest:
        result.forest(forest, title=title, arms=arms, xlim=xlim, favours=favours)
    if funnel:
        result.funnel(funnel, title=title)
    if sensitivity_plot:
        from pyinvprop.output.plots.sensitivity import plot_sensitivity

        plot_sensitivity(extras["sensitivity"], sensitivity_plot, title=title)
    if output:
        files.save_result(
            result, extras, output, title=title, arms=arms, xlim=xlim, favours=favours
        )
    if as_json:
        tables = {name: table.to_dict("records") for name, table in extras.items()}
        print_json(export.as_json(result) | tables)
    else:
        click.echo(summary.as_text(result, with_notices=False))
        lines = {
            "sensitivity": sensitivity_lines,
            "models": partial(model_lines, options.measure_entry),
            "leave_one_out": partial(summary.part_lines, result, "Without"),
        }
        for name, table in extras.items():
            click.echo("\n".join(["", *lines[name](table)]))  # type: ignore[operator]
    # The summary holds the warnings. Repeat them where it is not what the user is looking at.
    if as_json or not sys.stdout.isatty():
        warn(result.warnings)


def _check_outputs(file: str | None, output: Path | None, plots: list[Path]) -> None:
    from pyinvprop.tables.atomic import IMAGE_FORMATS, RESULT_FORMATS, file_format

    protect_input(file, [output, *plots])
    if output:
        file_format(output, RESULT_FORMATS)
    for plot in plots:
        file_format(plot, IMAGE_FORMATS)
    if len({plot.resolve() for plot in plots}) < len(plots):
        raise click.UsageError("Each plot needs a different file.")
