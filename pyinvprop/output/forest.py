"""The rows and notes of the forest plot."""

import itertools
import math
import textwrap
from dataclasses import replace

import numpy as np

from pyinvprop.core.errors import InputError, require_two_names
from pyinvprop.core.wording import describe_p, shortened
from pyinvprop.inference.pooling.fit import Model
from pyinvprop.output import statements
from pyinvprop.output.axis import as_limits
from pyinvprop.output.interval_table import IntervalTable, Row, Scale
from pyinvprop.output.one_arm import people
from pyinvprop.output.result import (
    PooledResult,
    analysis_of,
    describe_model,
    subgroups_of,
)
from pyinvprop.output.statements import estimate_text
from pyinvprop.output.study_lines import (
    StudyLine,
    cell_headings,
    footnotes,
    has_weights,
    study_interval_name,
    study_lines,
)

MOST_STUDIES_PLOTTED = 500


def forest(
    result: PooledResult,
    arms: tuple[str, str] = ("Treated", "Control"),
    xlim: tuple[float, float] | None = None,
    favours: tuple[str, str] | None = None,
) -> IntervalTable:
    """Set out `result`, by subgroup if it has them."""
    require_two_names("arms", arms, "the treated arm's first")
    if (size := analysis_of(result).pooled.size) > MOST_STUDIES_PLOTTED:
        raise InputError(f"a forest plot holds up to {MOST_STUDIES_PLOTTED} studies; got {size:,}")
    measure = analysis_of(result).measure
    scale = Scale(
        measure, None if xlim is None else as_limits(xlim, measure), favours_labels(favours)
    )
    headings = [f"{_wrapped(arm)}\nevents/{measure.kind.size_word}" for arm in arms]
    columns = [
        *cell_headings(result, headings),
        f"{measure.heading} ({study_interval_name(result)})",
    ]
    studies = list(study_lines(result))
    notes = _forest_notes(result) + footnotes(result, studies)
    rows = _by_subgroup(result, _study_rows(result, studies)) + _pooled_rows(result)
    rows[0] = replace(rows[0], ruled=True)
    header = Row("Study", columns, bold=True)
    return IntervalTable(header, rows, scale, list(filter(None, notes)))


def _wrapped(name: str, width: int = 18) -> str:
    return textwrap.fill(shortened(name, 300), width, break_long_words=len(name) > 60)


def favours_labels(names: tuple[str, str] | None) -> tuple[str, str] | None:
    """Return what is written under the two ends of an axis."""
    if names is None:
        return None
    require_two_names("favours", names, "for the left end of the axis and then the right")
    left, right = (
        _wrapped(name if name.lower().startswith("favo") else f"Favours {name}", 22)
        for name in names
    )
    return left, right


def _by_subgroup(result: PooledResult, studies: list[Row]) -> list[Row]:
    """Put each subgroup's studies between its name and its own result."""
    rows: list[Row] = []
    blanks = [""] * len(studies[0].cells)
    for name, members, part in subgroups_of(result):
        rows.append(Row(name, blanks, bold=True, ruled=True))
        rows += itertools.compress(studies, members)
        if part:
            weight = np.nansum(analysis_of(result).study_weights()[members])
            shown = [f"{weight:.1f}%"] * has_weights(result)
            rows.append(_total_row("Subtotal", part, shown))
    return rows or studies


def _total_row(label: str, result: PooledResult, weight: list[str]) -> Row:
    analysis = analysis_of(result)
    counts = analysis.pooled_counts
    has_all = not counts.is_given.any()
    totals = [counts.kind.printed(x.sum(), n.sum()) * has_all for x, n in counts.arms]
    totals += [people(result.one_in)] if analysis.measure.one_in else []
    text = estimate_text(analysis.measure, result.estimate, result.ci)
    label = _labelled(label, analysis.model, result.level)
    return Row(label, [*totals, *weight, text], result.estimate, result.ci, "diamond")


def _study_rows(result: PooledResult, studies: list[StudyLine]) -> list[Row]:
    measure = analysis_of(result).measure
    heaviest = max((study.weight for study in studies if study.weight > 0), default=1)
    rows: list[Row] = []
    for study in studies:
        text = study.lack or estimate_text(measure, study.estimate, study.limits)
        rows.append(
            Row(
                study.label,
                [*study.cells, text if study.pooled else "not pooled"],
                study.estimate,
                study.limits if study.pooled else (math.nan, math.nan),
                mark="open square" if study.marks else "square",
                size=Row.size if math.isnan(study.weight) else study.weight / heaviest,
                label_suffix=study.marks,
            )
        )
    return rows


def _pooled_rows(result: PooledResult) -> list[Row]:
    measure = analysis_of(result).measure
    total = _total_row("Pooled", result, ["100%"] * has_weights(result))
    rows, blanks = [replace(total, bold=True, ruled=True)], [""] * (len(total.cells) - 1)
    if result.prediction_interval and result.k > 1:
        limits = result.prediction_interval
        text = f"({measure.format_limits(limits, 2)})"
        rows.append(Row("Prediction interval", [*blanks, text], limits=limits, mark="bar"))
    for name, model, fit in statements.shown_beside(result):
        estimate, limits = measure.reported(fit.effect), measure.reported_limits(fit.limits)
        cells = [*blanks, estimate_text(measure, estimate, limits)]
        rows.append(
            Row(_labelled(name, model, result.level), cells, estimate, limits, "open diamond")
        )
    return rows


def _labelled(name: str, model: Model, level: float) -> str:
    """The column's heading says CI, so a credible interval has to say that it is one."""
    return f"{name} ({model.interval_name(level)})" if model.credible else name


def _forest_notes(result: PooledResult) -> list[str]:
    estimates = statements.study_estimates(result)
    notes = [f"Model: {describe_model(result)}. Study estimates: {estimates}."]
    tests = [f"Heterogeneity: {spread}."] if (spread := statements.heterogeneity(result)) else []
    if not math.isnan(result.p_value):
        null = analysis_of(result).measure.null
        tests.append(f"Test of {result.measure} = {null:g}: {describe_p(result.p_value)}.")
    notes.append(" ".join(filter(None, [*tests, statements.probability_below_null(result)])))
    if result.tau2_ci and result.k > 1:
        notes.append(f"For τ²: {statements.tau2_interval(result)}.")
    if result.subgroups is not None:
        notes.append(statements.subgroup_sentence(result))
    if priors := statements.priors(result):
        notes.append(f"Bayesian priors: {priors}.")
    shown = [analysis_of(result).model, *(model for _, model, _ in statements.shown_beside(result))]
    notes += [
        f"{model.label} assumes that all studies share one effect."
        for model in shown
        if model.is_common_on_counts
    ]
    return notes
