"""A pooled result as a .csv or .xlsx file."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from pyinvprop.output import export, forest
from pyinvprop.output.result import PooledResult, studies_of
from pyinvprop.tables import write
from pyinvprop.tables.atomic import RESULT_FORMATS, PathLike, file_format, require_writable
from pyinvprop.tables.source import protect_source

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
    protect_source(studies_of(result).frame, path)
    require_writable(path)
    table = studies_of(result).in_our_columns()
    if file_format(path, RESULT_FORMATS) == "csv":
        write.write_csv(export.studies_with_pooled_row(result, table), path)
        return
    fixed, rest = export.labelled_figures(result)
    sheets = {
        "Studies": export.studies_with_results(result, table),
        "Pooled result": pd.DataFrame(fixed + rest, columns=["Figure", "Value"], dtype=object),
    }
    if result.subgroups is not None:
        sheets["Subgroups"] = result.subgroups
    for name, extra in extras.items():
        title, columns = _SHEETS[name]
        sheets[title] = extra[columns.split()]
    pictures, notices = _forest_plot(result, display)
    write.write_xlsx(sheets, result.warnings, [*result.notices, *notices], path, pictures)


def _forest_plot(
    result: PooledResult, display: Mapping[str, Any]
) -> tuple[dict[str, bytes], list[str]]:
    """Return the picture under its sheet's name, and any notice about it."""
    from pyinvprop.output.plots import canvas, fonts, interval_table

    if len(result.studies) > forest.MOST_STUDIES_PLOTTED:
        return {}, [
            f"There is no forest plot, because one holds {forest.MOST_STUDIES_PLOTTED} studies."
        ]
    shown = dict(display)
    title = shown.pop("title", None)
    figure = interval_table.draw_table(forest.forest(result, **shown), title, result.warnings)
    return {"Forest plot": canvas.rendered(figure, "png", 200)}, fonts.missing_characters(figure)
