"""Tables of results for the page, each row with a small drawing of its interval."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from pyinvprop.inference.pooling.measures import Measure
from pyinvprop.output.axis import span
from pyinvprop.output.plots.interval_table import estimate_text


class IntervalRow(NamedTuple):
    """A result. Places on the axis are percentages, or None for what cannot be drawn."""

    label: str
    k: int
    text: str
    warning: str
    is_main: bool
    place: float | None
    reach: tuple[float, float] | None


class IntervalTable(NamedTuple):
    """Rows that share an axis."""

    rows: list[IntervalRow]
    null_place: float
    ends: tuple[str, str]


def interval_table(table: pd.DataFrame, labels: str, measure: Measure) -> IntervalTable:
    """Lay out a table that has `k, estimate, lower, upper, warnings`, and perhaps `is_main`."""
    figures = table[["estimate", "lower", "upper"]].astype(float).to_numpy().tolist()
    ends = span(measure, [], figures)
    scale = np.log if measure.is_ratio else np.asarray
    left, right = scale(ends)

    def place(value: float) -> float:
        return round(100 * float((scale(np.clip(value, *ends)) - left) / (right - left)), 2)

    rows = [
        IntervalRow(
            str(row[labels]),
            int(row["k"]),
            estimate_text(measure, estimate, (lower, upper)),
            row["warnings"],
            row.get("is_main", False),
            place(estimate) if ends[0] <= estimate <= ends[1] else None,
            None if math.isnan(lower) else (place(lower), place(upper)),
        )
        for row, (estimate, lower, upper) in zip(table.to_dict("records"), figures, strict=True)
    ]
    return IntervalTable(rows, place(measure.null), (f"{ends[0]:g}", f"{ends[1]:g}"))
