"""A pooled result as plain values, for JSON, R and `tidy`, and as a .csv or .xlsx file."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from pyinvprop.intervals import Interval
from pyinvprop.io import write
from pyinvprop.io.frames import to_table
from pyinvprop.io.paths import (
    RESULT_FORMATS,
    PathLike,
    file_format,
    protect_source,
    require_writable,
)
from pyinvprop.meta.pool import analysis_name
from pyinvprop.meta.table import Table
from pyinvprop.output import plots
from pyinvprop.output.fields import (
    PooledResult,
    analysis_of,
    cells,
    describe_model,
    fields_of,
    studies_of,
    study_results,
    subgroups_of,
    table_row,
)

Rows = list[tuple[str, Any]]


def as_json(result: PooledResult) -> dict[str, Any]:
    """Return every field, as plain Python values. An interval is a pair."""

    def plain(value: Any) -> Any:
        if isinstance(value, pd.DataFrame):
            return value.to_dict("records")
        return named_parts(value) or value

    return {name: plain(getattr(result, name)) for name, _ in fields_of(result)}


def named_parts(value: Any) -> dict[str, Any] | None:
    """Return the parts of a field that goes by their names. An interval goes by position."""
    if not hasattr(value, "_asdict") or isinstance(value, Interval):
        return None
    return {**value._asdict(), **({"estimate": value.estimate} if hasattr(value, "ci") else {})}


def tidy_row(result: PooledResult) -> dict[str, Any]:
    """Return the result as one row of a table."""
    row = {"analysis": analysis_name(analysis_of(result).options), **table_row(result)}
    if "rr" not in row:  # the estimate takes its place
        names = [name for name in row if name != "estimate"]
        names.insert(names.index("lower"), "estimate")
        return {name: row[name] for name in names}
    return row


def labelled_figures(result: PooledResult) -> tuple[Rows, Rows]:
    """Return (label, value) rows for a spreadsheet: those whose place is fixed, and the rest."""
    limit = "credible limit" if analysis_of(result).model.credible else "limit"
    words = {"level": f"{100 * result.level:g}%", "measure": result.measure, "limit": limit}
    words["scale"] = (scale := analysis_of(result).measure.scale).prefix
    fixed: dict[int, tuple[str, Any]] = {}
    rest: Rows = []
    for name, (_, labels, first_row, _, in_sheet) in fields_of(result, lambda p: p.labels):
        if name in ("p_value", "mantel_haenszel") and not scale.has_null:
            continue
        values = cells(in_sheet(result) if in_sheet else getattr(result, name), len(labels))
        rows = list(zip((label.format(**words) for label in labels), values, strict=True))
        if first_row is not None:
            fixed |= enumerate(rows, first_row)
        elif not all(value is None or math.isnan(value) for value in values):
            rest += rows
    return [fixed[row] for row in sorted(fixed)], rest


def studies_with_results(result: PooledResult) -> Table:
    """Return the table that was pooled, with each study's results at its end."""
    return studies_of(result).in_our_columns().with_columns(study_results(analysis_of(result)))


def studies_with_pooled_row(result: PooledResult) -> Table:
    """Return `studies_with_results`, then a row for each subgroup, and last the pooled result.

    Those rows have no counts, yi or vi, so no program will pool them as studies.
    """
    pooled = [
        {**_pooled_row(part.result), "study": "Pooled (one subgroup)", "pooled_subgroup": part.name}
        for part in subgroups_of(result)
        if part.result
    ]
    return studies_with_results(result).with_rows([*pooled, _pooled_row(result)])


def _pooled_row(result: PooledResult) -> dict[str, Any]:
    measure, kind = result.measure.lower(), ", credible interval" if result.priors else ""
    row = {
        "study": f"Pooled ({describe_model(result)}{kind})",
        measure: result.estimate,
        f"{measure}_lower": result.ci.lower,
        f"{measure}_upper": result.ci.upper,
        "warnings": " ".join(result.warnings) or None,
    }
    return row | ({"priors": result.priors} if result.priors else {})


# The sheet and the columns of each table that can go with a result.
_SHEETS = {
    "leave_one_out": ("Leave one out", "study k estimate lower upper interval tau2 i2 warnings"),
    "sensitivity": ("Sensitivity", "analysis model k rr lower upper tau2 i2 warnings"),
    "models": (
        "Models",
        "analysis model measure k estimate lower upper interval tau2 priors warnings",
    ),
}


def save_result(
    result: PooledResult, extras: Mapping[str, pd.DataFrame], path: PathLike, **display: Any
) -> None:
    """Write the studies and the result. A workbook gets the `extras` and the forest plot too."""
    protect_source(studies_of(result).table, path)
    require_writable(path)
    if file_format(path, RESULT_FORMATS) == "csv":
        write.write_csv(studies_with_pooled_row(result), path)
        return
    fixed, rest = labelled_figures(result)
    sheets = {
        "Studies": studies_with_results(result),
        "Pooled result": Table.of([{"Figure": a, "Value": b} for a, b in fixed + rest]),
    }
    if result.subgroups is not None:
        sheets["Subgroups"] = to_table(result.subgroups)
    for name, extra in extras.items():
        title, columns = _SHEETS[name]
        sheets[title] = to_table(extra[columns.split()])
    pictures, notices = _forest_plot(result, display)
    write.write_xlsx(sheets, result.warnings, [*result.notices, *notices], path, pictures)


def _forest_plot(
    result: PooledResult, display: Mapping[str, Any]
) -> tuple[dict[str, bytes], list[str]]:
    """Return the picture under its sheet's name, and any notice about it."""
    from pyinvprop.output import canvas, drawing

    if len(result.studies) > plots.MOST_STUDIES_PLOTTED:
        return {}, [
            f"There is no forest plot, because one holds {plots.MOST_STUDIES_PLOTTED} studies."
        ]
    shown = dict(display)
    title = shown.pop("title", None)
    figure = drawing.draw_table(plots.forest(result, **shown), title, result.warnings)
    return {"Forest plot": canvas.rendered(figure, "png", 200)}, canvas.missing_characters(figure)
