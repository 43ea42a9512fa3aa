"""A meta-analysis as JSON and as tables for files."""

import math
from typing import Any

import pandas as pd

from pyinvprop.facade.result import MetaAnalysis
from pyinvprop.output import summary
from pyinvprop.tables.frame import with_columns

_FIGURES = """
    rr ci log_rr se p_value prediction_interval tau2 i2 q q_p_value k
    method c model drop_double_zero level knapp_hartung warnings notices
""".split()


def as_json(result: MetaAnalysis) -> dict[str, Any]:
    """Return everything in the result, as plain Python values."""
    content = {name: getattr(result, name) for name in _FIGURES}
    content["mantel_haenszel"] = result.mantel_haenszel._asdict()
    content["studies"] = result.studies.to_dict("records")
    return content


def labelled_figures(result: MetaAnalysis) -> list[tuple[str, Any]]:
    """Return the pooled result as (label, value) rows for a spreadsheet. Their order is public."""
    level = f"{100 * result.level:g}%"
    prediction = result.prediction_interval or (math.nan, math.nan)
    rr, ci = result.mantel_haenszel
    return [
        ("Pooled RR", result.rr),
        (f"Lower {level} limit", result.ci.lower),
        (f"Upper {level} limit", result.ci.upper),
        ("Studies used", result.k),
        ("Warnings", len(result.warnings)),
        ("p-value", result.p_value),
        ("tau²", result.tau2),
        ("I² (%)", result.i2),
        ("Q", result.q),
        ("Prediction lower", prediction[0]),
        ("Prediction upper", prediction[1]),
        ("Mantel-Haenszel RR", rr),
        ("Mantel-Haenszel lower", ci.lower),
        ("Mantel-Haenszel upper", ci.upper),
        ("Method", summary.describe_method(result)),
        ("Model", summary.describe_model(result)),
    ]


def studies_with_results(result: MetaAnalysis, table: pd.DataFrame) -> pd.DataFrame:
    """Return the table that was pooled, with each study's results at its end."""
    results = result.studies.loc[:, "yi":]
    return with_columns(table, {name: results[name].to_numpy() for name in results.columns})


def studies_with_pooled_row(result: MetaAnalysis, table: pd.DataFrame) -> pd.DataFrame:
    """Return `studies_with_results`, and the pooled result as a last row.

    That row has no counts, yi or vi, so no program will pool it as a study.
    """
    pooled = {
        "study": f"Pooled ({summary.describe_model(result)})",
        "rr": result.rr,
        "rr_lower": result.ci.lower,
        "rr_upper": result.ci.upper,
        "warnings": " ".join(result.warnings) or None,
    }
    studies = studies_with_results(result, table).reset_index(drop=True)
    rows = studies.reindex(range(len(studies) + 1))
    rows["warnings"] = rows["warnings"].astype(object) if "warnings" in rows else None
    for name, value in pooled.items():
        rows.loc[len(studies), name] = value
    return rows
