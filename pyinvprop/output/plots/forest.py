"""The forest plot."""

import math
from typing import TYPE_CHECKING

from matplotlib.figure import Figure

from pyinvprop.core.errors import InputError
from pyinvprop.core.wording import describe_p, format_ratio, shortened
from pyinvprop.output import summary
from pyinvprop.output.plots.canvas import save
from pyinvprop.output.plots.interval_table import Row, draw_table
from pyinvprop.tables.atomic import PathLike
from pyinvprop.tables.frame import COUNT_COLUMNS

if TYPE_CHECKING:
    from pyinvprop.facade.result import MetaAnalysis

MOST_STUDIES = 500
_ZERO_MARKS = {0: "", 1: " †", 2: " ‡"}


def estimate_text(rr: float, lower: float, upper: float) -> str:
    """Return 'RR (lower to upper)' as a plot shows it."""
    interval = summary.interval_text(lower, upper, 2)
    return f"{format_ratio(rr, 2)} ({interval})" if interval else "not estimable"


def forest(
    result: "MetaAnalysis", path: PathLike | None, title: str | None, arms: tuple[str, str]
) -> Figure:
    """Draw `result`, and save it if `path` is given."""
    studies = result.studies
    if isinstance(arms, str) or len(arms) != 2:
        raise InputError(f"arms must be two names, the treated arm's first; got {arms!r}")
    if len(studies) > MOST_STUDIES:
        raise InputError(f"a forest plot holds up to {MOST_STUDIES} studies; got {len(studies):,}")
    empty_arms = (studies[["ai", "ci"]] == 0).sum(axis=1).astype(int).tolist()
    heaviest = result.weights.max()
    rows: list[Row] = []
    for study, zeros in zip(studies.to_dict("records"), empty_arms, strict=True):
        limits, weight = (study["rr_lower"], study["rr_upper"]), study["weight_percent"]
        text = estimate_text(study["rr"], *limits)
        if math.isnan(weight) and not math.isnan(result.rr):
            limits, text = (math.nan, math.nan), "not pooled"
        rows.append(
            Row(
                study["study"],
                [*summary.count_cells(study), text],
                study["rr"],
                limits,
                mark="open square" if zeros else "square",
                size=0 if math.isnan(weight) else weight / heaviest,
                ruled=not rows,
                label_suffix=_ZERO_MARKS[zeros],
            )
        )
    treated, control = (shortened(arm, 24) for arm in arms)
    columns = [
        f"{treated}\nevents/total",
        f"{control}\nevents/total",
        "Weight",
        f"RR ({100 * result.level:g}% CI)",
    ]
    notes = _notes(result, has_zeros=any(empty_arms))
    figure = draw_table(
        Row("Study", columns, bold=True), rows + _pooled_rows(result), title, notes, result.warnings
    )
    return save(figure, path)


def _pooled_rows(result: "MetaAnalysis") -> list[Row]:
    sums = result.studies.loc[result.weights.notna(), COUNT_COLUMNS].astype(float).sum()
    totals = ["{:.0f}/{:.0f}".format(*sums[:2]), "{:.0f}/{:.0f}".format(*sums[2:]), "100%"]
    cells = [
        *(totals if result.weights.notna().any() else [""] * 3),
        estimate_text(result.rr, *result.ci),
    ]
    rows = [Row("Pooled", cells, result.rr, result.ci, "diamond", bold=True, ruled=True)]
    if result.model != "mh":
        rr, ci = result.mantel_haenszel
        rows.append(
            Row("Mantel-Haenszel", ["", "", "", estimate_text(rr, *ci)], rr, ci, "open diamond")
        )
    if result.prediction_interval and result.k > 1:
        limits = result.prediction_interval
        text = f"({summary.interval_text(*limits, 2)})"
        rows.append(Row("Prediction interval", ["", "", "", text], limits=limits, mark="bar"))
    return rows


def _notes(result: "MetaAnalysis", has_zeros: bool) -> list[str]:
    notes = [
        f"Model: {summary.describe_model(result)}. "
        f"Study estimates: {summary.describe_method(result)}."
    ]
    if spread := summary.heterogeneity(result):
        notes.append(f"Heterogeneity: {spread}. Test of RR = 1: {describe_p(result.p_value)}.")
    if has_zeros:
        notes.append("Open squares: † no events in one arm, ‡ no events in either.")
    return notes
