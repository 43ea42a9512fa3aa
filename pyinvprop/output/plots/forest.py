"""The forest plot."""

import math

from matplotlib.figure import Figure

from pyinvprop.core.errors import InputError
from pyinvprop.core.wording import describe_p, shortened
from pyinvprop.output import summary
from pyinvprop.output.plots.canvas import save
from pyinvprop.output.plots.interval_table import Row, draw_table, estimate_text
from pyinvprop.output.result import PooledResult, analysis_of, describe_method, describe_model
from pyinvprop.tables.atomic import PathLike

MOST_STUDIES = 500
_ZERO_MARKS = {0: "", 1: " †", 2: " ‡"}


def forest(
    result: PooledResult, path: PathLike | None, title: str | None, arms: tuple[str, str]
) -> Figure:
    """Draw `result`, and save it if `path` is given."""
    if isinstance(arms, str) or len(arms) != 2:
        raise InputError(f"arms must be two names, the treated arm's first; got {arms!r}")
    if (size := len(result.studies)) > MOST_STUDIES:
        raise InputError(f"a forest plot holds up to {MOST_STUDIES} studies; got {size:,}")
    measure = analysis_of(result).measure
    columns = [
        *(f"{shortened(arm, 24)}\nevents/total" for arm in arms),
        *["Weight"] * summary.has_weights(result),
        f"{measure.symbol} ({100 * result.level:g}% CI)",
    ]
    studies = _study_rows(result)
    notes = _notes(result, has_zeros=any(row.label_suffix for row in studies))
    header, rows = Row("Study", columns, bold=True), studies + _pooled_rows(result)
    return save(draw_table(header, rows, measure, title, notes, result.warnings), path)


def _study_rows(result: PooledResult) -> list[Row]:
    measure, heaviest = analysis_of(result).measure, result.studies["weight_percent"].max()
    rows: list[Row] = []
    for study in summary.study_lines(result, MOST_STUDIES):
        text = estimate_text(measure, study.estimate, study.limits)
        rows.append(
            Row(
                study.label,
                [*study.cells, text if study.pooled else "not pooled"],
                study.estimate,
                study.limits if study.pooled else (math.nan, math.nan),
                mark="open square" if study.empty_arms else "square",
                size=Row.size if math.isnan(study.weight) else study.weight / heaviest,
                ruled=not rows,
                label_suffix=_ZERO_MARKS[study.empty_arms],
            )
        )
    return rows


def _pooled_rows(result: PooledResult) -> list[Row]:
    analysis = analysis_of(result)
    measure = analysis.measure
    x1, n1, x2, n2 = (f"{count[analysis.pooled].sum():.0f}" for count in analysis.evidence.counts)
    totals = [f"{x1}/{n1}", f"{x2}/{n2}", *["100%"] * summary.has_weights(result)]
    blanks = [""] * len(totals)
    cells = [*totals, estimate_text(measure, result.estimate, result.ci)]
    rows = [Row("Pooled", cells, result.estimate, result.ci, "diamond", bold=True, ruled=True)]
    for model, fit in summary.shown_beside(result):
        estimate, limits = measure.reported(fit.effect), measure.reported_limits(fit.limits)
        cells = [*blanks, estimate_text(measure, estimate, limits)]
        rows.append(Row(model.label, cells, estimate, limits, "open diamond"))
    if result.prediction_interval and result.k > 1:
        limits = result.prediction_interval
        text = f"({measure.format_limits(limits, 2)})"
        rows.append(Row("Prediction interval", [*blanks, text], limits=limits, mark="bar"))
    return rows


def _notes(result: PooledResult, has_zeros: bool) -> list[str]:
    notes = [f"Model: {describe_model(result)}. Study estimates: {describe_method(result)}."]
    tests = [f"Heterogeneity: {spread}."] if (spread := summary.heterogeneity(result)) else []
    if not math.isnan(result.p_value):
        null = analysis_of(result).measure.null
        tests.append(f"Test of {result.measure} = {null:g}: {describe_p(result.p_value)}.")
    notes.append(" ".join(tests))
    if has_zeros:
        notes.append("Open squares: † no events in one arm, ‡ no events in either.")
    return notes
