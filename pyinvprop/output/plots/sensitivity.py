"""The plot of a sensitivity analysis."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pyinvprop.core.errors import InputError
from pyinvprop.inference.pooling.measures import MEASURES
from pyinvprop.inference.pooling.models import MODELS
from pyinvprop.output.comparisons import corrected_model
from pyinvprop.output.interval_table import IntervalTable, Row, Scale
from pyinvprop.output.plots.canvas import save_figure
from pyinvprop.output.plots.interval_table import draw_table
from pyinvprop.output.statements import estimate_text
from pyinvprop.tables.atomic import PathLike

_NEEDED = {"analysis", "model", "k", "rr", "lower", "upper", "level", "warnings"}


def plot_sensitivity(
    table: pd.DataFrame,
    path: PathLike | None = None,
    *,
    title: str | None = None,
    ax: Axes | None = None,
) -> Figure:
    """Draw the table that `sensitivity` returns.

    Parameters
    ----------
    table : DataFrame
    path : path, optional
        Where to save it, as .png, .svg, .pdf or .tiff.
    title : str, optional
    ax : matplotlib Axes, optional
        As in `MetaAnalysis.forest`.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import pyinvprop as ip
    >>> figure = ip.plot_sensitivity(ip.sensitivity(ip.load_example("chu2020")))
    """
    if not isinstance(table, pd.DataFrame) or table.empty or not _NEEDED.issubset(table.columns):
        raise InputError("plot_sensitivity takes the table that sensitivity(data) returns")
    measure = MEASURES["RR"]
    # An empty text comes back from a CSV file as NaN.
    table = table.assign(warnings=[isinstance(w, str) and bool(w) for w in table["warnings"]])
    rows: list[Row] = []
    for result in table.to_dict("records"):
        limits = (result["lower"], result["upper"])
        is_reference = MODELS[result["model"]].reads_counts
        rows.append(
            Row(
                result["analysis"],
                [str(result["k"]), estimate_text(measure, result["rr"], limits)],
                result["rr"],
                limits,
                mark="diamond"
                if is_reference
                else "open square"
                if result["warnings"]
                else "square",
                bold=is_reference,
                ruled=is_reference or not rows,
                label_suffix=" *" if result["warnings"] else "",
            )
        )
    level = table["level"].iloc[0]
    header = Row("Treatment of zeros", ["Studies", f"RR ({100 * level:g}% CI)"], bold=True)
    notes = [f"Model: {corrected_model(table)}. Mantel-Haenszel needs no zero correction."]
    if table["warnings"].any():
        notes.append("* This result carries a warning, such as that its zero correction biases it.")
    return save_figure(
        draw_table(IntervalTable(header, rows, Scale(measure), notes), title, ax=ax), path
    )
