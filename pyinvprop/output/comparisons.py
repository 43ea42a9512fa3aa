"""A table of several pooled results, in text."""

import pandas as pd

from pyinvprop.core.wording import aligned
from pyinvprop.inference.pooling.measures import MEASURES
from pyinvprop.inference.pooling.models import MODELS


def corrected_model(table: pd.DataFrame) -> str:
    """Return the label of the model that a sensitivity table's zero corrections were pooled by."""
    models = [MODELS[name] for name in table["model"]]
    return next((model for model in models if not model.reads_counts), models[0]).label


def sensitivity_lines(table: pd.DataFrame) -> list[str]:
    """Return the table that `sensitivity` gives, for a terminal."""
    rows = _rows(table.assign(estimate=table["rr"]), "Treatment of zeros", "RR", "CI")
    return [f"Sensitivity analysis ({corrected_model(table)})", *aligned(rows)]


def model_lines(table: pd.DataFrame) -> list[str]:
    """Return the table that `compare_models` gives, for a terminal."""
    lines = [
        "Comparison of models",
        *aligned(_rows(table, "Model", table["measure"].iloc[0], "interval")),
    ]
    if (priors := table["priors"].dropna()).size:
        lines.append(
            "Bayesian intervals are credible intervals, and the others confidence intervals."
        )
        lines.append(f"Priors of the first Bayesian row: {priors.iloc[0]}.")
    return lines


def _rows(table: pd.DataFrame, heading: str, symbol: str, interval: str) -> list[list[str]]:
    measure, level = MEASURES[symbol], table["level"].iloc[0]
    rows = [[heading, "Studies", symbol, f"{100 * level:g}% {interval}", "Warning"]]
    for row in table.to_dict("records"):
        limits = measure.format_limits((row["lower"], row["upper"]))
        estimate = "-" if pd.isna(row["estimate"]) else measure.format(row["estimate"])
        warned = "yes" if row["warnings"] else "no"
        rows.append([row["analysis"], str(row["k"]), estimate, limits, warned])
    return rows
