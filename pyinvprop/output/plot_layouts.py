"""What the R package needs to draw a plot on R's own device."""

import math
from typing import Any

import numpy as np

from pyinvprop.core.types import Numbers
from pyinvprop.inference.pooling.measure import Measure
from pyinvprop.output.axis import axis_label, ticks
from pyinvprop.output.forest import forest
from pyinvprop.output.funnel import funnel
from pyinvprop.output.result import PooledResult, analysis_of


def forest_layout(result: PooledResult, **display: Any) -> dict[str, Any]:
    """Return the forest plot's rows, with their places along the axis."""
    table = forest(result, **display)
    measure, rows = table.scale.measure, table.rows
    places = _places(measure, [(row.estimate, *row.limits) for row in rows])
    texts = [[row.label + row.label_suffix, *row.cells] for row in (table.header, *rows)]
    return {
        "columns": {str(at): list(column) for at, column in enumerate(zip(*texts, strict=True))},
        **dict(zip(("x", "lower", "upper"), places.T.tolist(), strict=True)),
        **{
            name: [getattr(row, name) for row in rows] for name in ("mark", "size", "bold", "ruled")
        },
        "ends": _places(measure, table.ends).tolist(),
        "ticks": _places(measure, ticks(measure, *table.ends)).tolist(),
        "null": float(_places(measure, measure.null)),
        "is_log": measure.is_ratio,
        "label": axis_label(measure),
        "favours": table.scale.favours,
        "notes": [*table.notes, *(f"Warning: {text}" for text in result.warnings)],
    }


def funnel_layout(result: PooledResult) -> dict[str, Any]:
    """Return the funnel plot's points, on the scale of pooling."""
    plot = funnel(result)
    measure, effect = plot.measure, analysis_of(result).fit.effect
    return {
        "yi": measure.scale.link(plot.estimates).tolist(),
        "sei": plot.errors.tolist(),
        "is_corrected": plot.is_corrected.tolist(),
        "centre": effect if math.isfinite(effect) else math.nan,
        "ticks": _places(measure, ticks(measure, *plot.ends)).tolist(),
        "is_log": measure.is_ratio,
        "label": axis_label(measure)
        if measure.scale.has_null
        else (measure.scale.prefix + measure.symbol).capitalize(),
        "notes": plot.notes,
    }


def _places(measure: Measure, values: Numbers) -> Numbers:
    with np.errstate(divide="ignore"):
        return np.log(values) if measure.is_ratio else np.multiply(values, measure.per)
