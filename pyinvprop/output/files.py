"""A pooled result as a .csv or .xlsx file."""

from collections.abc import Mapping

import pandas as pd

from pyinvprop.output import export
from pyinvprop.output.result import PooledResult, studies_of
from pyinvprop.tables import write
from pyinvprop.tables.atomic import RESULT_FORMATS, PathLike, file_format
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


def save(result: PooledResult, extras: Mapping[str, pd.DataFrame], path: PathLike) -> None:
    """Write the studies and the result. A workbook gets the `extras` too."""
    protect_source(studies_of(result).frame, path)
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
    write.write_xlsx(sheets, result.warnings, result.notices, path)
