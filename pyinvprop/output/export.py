"""A pooled result as plain values: for JSON and R, for `tidy`, and for spreadsheets."""

import math
from typing import Any

import pandas as pd

from pyinvprop.inference.pooling.analysis import analysis_name
from pyinvprop.output.fields import cells, fields_of
from pyinvprop.output.result import PooledResult, analysis_of, describe_model
from pyinvprop.tables.frame import with_columns

Rows = list[tuple[str, Any]]


def as_json(result: PooledResult) -> dict[str, Any]:
    """Return every field, as plain Python values. An interval is a pair."""

    def plain(value: Any) -> Any:
        if isinstance(value, pd.DataFrame):
            return value.to_dict("records")
        return {**value._asdict(), "estimate": value.estimate} if hasattr(value, "ci") else value

    return {name: plain(getattr(result, name)) for name, _ in fields_of(result)}


def tidy_row(result: PooledResult) -> dict[str, Any]:
    """Return the result as one row of a table."""
    row = {"analysis": analysis_name(analysis_of(result).options)}
    for name, (columns, _, _, in_table, _) in fields_of(result):
        if columns:
            value = in_table(result) if in_table else getattr(result, name)
            row |= zip(columns, cells(value, len(columns)), strict=True)
    if "rr" not in row:  # the estimate takes its place
        names = [name for name in row if name != "estimate"]
        names.insert(names.index("lower"), "estimate")
        return {name: row[name] for name in names}
    return row


def labelled_figures(result: PooledResult) -> tuple[Rows, Rows]:
    """Return (label, value) rows for a spreadsheet: those whose place is fixed, and the rest."""
    limit = "credible limit" if analysis_of(result).model.credible else "limit"
    words = {"level": f"{100 * result.level:g}%", "measure": result.measure, "limit": limit}
    fixed: dict[int, tuple[str, Any]] = {}
    rest: Rows = []
    for name, (_, labels, first_row, _, in_sheet) in fields_of(result):
        if not labels:
            continue
        values = cells(in_sheet(result) if in_sheet else getattr(result, name), len(labels))
        rows = list(zip((label.format(**words) for label in labels), values, strict=True))
        if first_row is not None:
            fixed |= enumerate(rows, first_row)
        elif not all(value is None or math.isnan(value) for value in values):
            rest += rows
    return [fixed[row] for row in sorted(fixed)], rest


def studies_with_results(result: PooledResult, table: pd.DataFrame) -> pd.DataFrame:
    """Return the table that was pooled, with each study's results at its end."""
    results = result.studies.loc[:, "yi":]
    return with_columns(table, {name: results[name].to_numpy() for name in results.columns})


def studies_with_pooled_row(result: PooledResult, table: pd.DataFrame) -> pd.DataFrame:
    """Return `studies_with_results`, and the pooled result as a last row.

    That row has no counts, yi or vi, so no program will pool it as a study.
    """
    measure, kind = result.measure.lower(), ", credible interval" if result.priors else ""
    pooled = {
        "study": f"Pooled ({describe_model(result)}{kind})",
        measure: result.estimate,
        f"{measure}_lower": result.ci.lower,
        f"{measure}_upper": result.ci.upper,
        "warnings": " ".join(result.warnings) or None,
    }
    if result.priors:
        pooled["priors"] = result.priors
    studies = studies_with_results(result, table).reset_index(drop=True)
    rows = studies.reindex(range(len(studies) + 1))
    for name in ("warnings", "priors"):
        if name in pooled:
            rows[name] = rows[name].astype(object) if name in rows else None
    for name, value in pooled.items():
        rows.loc[len(studies), name] = value
    return rows
