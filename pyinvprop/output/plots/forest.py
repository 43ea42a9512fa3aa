"""The forest plot."""

import math

from matplotlib.figure import Figure

from pyinvprop.core.errors import InputError
from pyinvprop.core.wording import describe_p, shortened
from pyinvprop.inference.pooling.fit import Model
from pyinvprop.output import summary
from pyinvprop.output.plots.canvas import save
from pyinvprop.output.plots.interval_table import Row, Scale, draw_table, estimate_text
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
        f"{measure.symbol} ({summary.study_interval_name(result)})",
    ]
    studies = _study_rows(result)
    notes = _notes(result, has_zeros=any(row.label_suffix for row in studies))
    header, rows = Row("Study", columns, bold=True), studies + _pooled_rows(result)
    return save(draw_table(header, rows, Scale(measure), title, notes, result.warnings), path)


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
    label = _labelled("Pooled", analysis.model, result.level)
    rows = [Row(label, cells, result.estimate, result.ci, "diamond", bold=True, ruled=True)]
    if result.prediction_interval and result.k > 1:
        limits = result.prediction_interval
        text = f"({measure.format_limits(limits, 2)})"
        rows.append(Row("Prediction interval", [*blanks, text], limits=limits, mark="bar"))
    for name, model, fit in summary.shown_beside(result):
        estimate, limits = measure.reported(fit.effect), measure.reported_limits(fit.limits)
        cells = [*blanks, estimate_text(measure, estimate, limits)]
        rows.append(
            Row(_labelled(name, model, result.level), cells, estimate, limits, "open diamond")
        )
    return rows


def _labelled(name: str, model: Model, level: float) -> str:
    """The column's heading says CI, so a credible interval has to say that it is one."""
    return f"{name} ({model.interval_name(level)})" if model.credible else name


def _notes(result: PooledResult, has_zeros: bool) -> list[str]:
    notes = [f"Model: {describe_model(result)}. Study estimates: {describe_method(result)}."]
    tests = [f"Heterogeneity: {spread}."] if (spread := summary.heterogeneity(result)) else []
    if not math.isnan(result.p_value):
        null = analysis_of(result).measure.null
        tests.append(f"Test of {result.measure} = {null:g}: {describe_p(result.p_value)}.")
    notes.append(" ".join(filter(None, [*tests, summary.chance_of_less(result)])))
    if result.tau2_ci and result.k > 1:
        notes.append(f"For τ²: {summary.tau2_interval(result)}.")
    if priors := summary.priors(result):
        notes.append(f"Bayesian priors: {priors}.")
    shown = [analysis_of(result).model, *(model for _, model, _ in summary.shown_beside(result))]
    notes += [
        f"{model.label} assumes that all studies share one effect."
        for model in shown
        if model.reads_counts and not model.random_effect
    ]
    if has_zeros:
        notes.append("Open squares: † no events in one arm, ‡ no events in either.")
    return notes
