"""A result as the R package needs it: on metafor's scale, and laid out for R's own device."""

import math
from typing import Any

import numpy as np

from pyinvprop.meta.result import Result
from pyinvprop.output.fields import Fields
from pyinvprop.output.plots import forest, funnel
from pyinvprop.output.statements import describe_model


def metafors_figures(result: Result | None) -> dict[str, Any]:
    """Return the figures of a fit, under metafor's names. NaN is for what it does not have."""
    if result is None:
        return {"warnings": "There is no study to pool."}
    fit, fields = result.fit, Fields(result)
    return {
        **{"estimate": fit.effect, "se": fit.se, "pval": fit.p_value},
        **{"ci.lb": fit.limits.lower, "ci.ub": fit.limits.upper},
        **{"Q": fields.q, "Qp": fields.q_p_value, "tau2": fields.tau2, "I2": fields.i2},
        "warnings": " ".join(result.warnings),
    }


def metafors_description(result: Result) -> dict[str, Any]:
    """Return a fit's figures, the pooled studies, and why the model lacks anything."""
    fit, pooled, model = result.fit, result.pooled, f"This model ({describe_model(result)})"
    lacks = {
        "weights": fit.weights is None
        and f"{model} gives the studies no weights: it pools their whole likelihoods, or has no "
        "estimate.",
        "residuals": result.pools_counts
        and f"{model} pools the raw counts, so it has no study estimates to leave residuals.",
        "pval": math.isnan(fit.p_value) and _why_no_p_value(result),
        "I2": fit.q_test is None and f"{model} has no I2 or Q here. See tau2 and tau2_ci.",
        "se": math.isnan(fit.se) and f"{model} has no standard error here. Use confint.",
    }
    return {
        **metafors_figures(result),
        # Only a p-value that comes from the standard error has that ratio for its statistic.
        "statistic": math.nan
        if fit.deviance or lacks["pval"] or not fit.se
        else fit.effect / fit.se,
        "prediction": list(fit.prediction or np.full(2, np.nan)),
        "labels": list(map(str, result.studies.labels[pooled])),
        "yi": result.studies.yi[pooled].tolist(),
        "weights": result.weights[pooled].tolist(),
        "is_difference": result.measure.is_difference,
        "lacks": {name: why or None for name, why in lacks.items()},
    }


def _why_no_p_value(result: Result) -> str:
    if not result.measure.scale.has_null:
        return f"A {result.measure.label.lower()} has no value of no effect, and so no p-value."
    if result.model.credible:
        return "A Bayesian model has no p-value. See probability_below_1."
    return "There is no p-value, as there is no estimate."


def forest_layout(result: Result, **display: Any) -> dict[str, Any]:
    """Return the forest plot's rows, with their places along the axis."""
    table = forest(result, **display)
    axis, rows = table.axis, table.rows
    places = axis.position([(row.estimate, *row.limits) for row in rows])
    texts = [[row.label + row.label_suffix, *row.cells] for row in (table.header, *rows)]
    return {
        "columns": {str(at): list(column) for at, column in enumerate(zip(*texts, strict=True))},
        **dict(zip(("x", "lower", "upper"), places.T.tolist(), strict=True)),
        **{
            name: [getattr(row, name) for row in rows] for name in ("mark", "size", "bold", "ruled")
        },
        "ends": axis.position(axis.ends).tolist(),
        "ticks": axis.position(axis.ticks).tolist(),
        "null": float(axis.position(axis.measure.scale.null)),
        "is_log": axis.is_log,
        "label": axis.label,
        "favours": axis.favours,
        "notes": [*table.notes, *(f"Warning: {text}" for text in result.warnings)],
    }


def funnel_layout(result: Result) -> dict[str, Any]:
    """Return the funnel plot's points, on the scale of pooling."""
    plot = funnel(result)
    axis, effect = plot.axis, result.fit.effect
    return {
        "yi": result.measure.scale.link(plot.estimates).tolist(),
        "sei": plot.errors.tolist(),
        "is_corrected": plot.is_corrected.tolist(),
        "centre": effect if math.isfinite(effect) else math.nan,
        "ticks": axis.position(axis.ticks).tolist(),
        "is_log": axis.is_log,
        "label": axis.label_when_pooled,
        "notes": plot.notes,
    }
