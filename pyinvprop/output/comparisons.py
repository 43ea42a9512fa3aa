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
    measure, level = MEASURES["RR"], table["level"].iloc[0]
    rows = [["Treatment of zeros", "Studies", measure.symbol, f"{100 * level:g}% CI", "Warning"]]
    for row in table.to_dict("records"):
        limits = measure.format_limits((row["lower"], row["upper"]))
        estimate = measure.format(row["rr"]) if limits else "-"
        warned = "yes" if row["warnings"] else "no"
        rows.append([row["analysis"], str(row["k"]), estimate, limits, warned])
    return [f"Sensitivity analysis ({corrected_model(table)})", *aligned(rows)]
