"""What the forest plot and the funnel plot show, before anything draws them."""

import itertools
import math
import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pyinvprop.core.arrays import Floats, Mask
from pyinvprop.core.errors import InputError, require_two_names
from pyinvprop.core.wording import counted, describe_p, shortened
from pyinvprop.intervals import critical_value
from pyinvprop.meta.fit import Model
from pyinvprop.meta.measures import Measure
from pyinvprop.meta.result import Result
from pyinvprop.output import statements
from pyinvprop.output.axis import IntervalTable, Row, Scale, as_limits, span
from pyinvprop.output.statements import describe_method, describe_model, estimate_text, people

_CORRECTED, _NO_CONTRAST, _MISLEADING = "†", "‡", "§"
_ONE_IN = "A study's \"1 in\" is Wei, He and Tong's estimate, which is finite even with no events."


class StudyLine(NamedTuple):
    """One study. Its estimate is NaN if it has none."""

    label: str
    cells: list[str]  # under `cell_headings`
    estimate: float
    limits: tuple[float, float]
    weight: float
    pooled: bool
    marks: str  # each after a space
    lack: str  # why it has no estimate


def study_lines(result: Result, most: int | None = None) -> Iterator[StudyLine]:
    """Yield the first `most` studies."""
    weighted = has_weights(result)
    counts, shown, weights = (
        result.studies,
        result.own_estimates,
        result.weights,
    )
    one_in = result.measure.one_in(counts) if result.measure.one_in else None
    is_flat = result.measure.has_no_contrast(counts)
    no_events, has_zero, is_given = counts.double_zero, counts.has_zero_cell, counts.is_given
    if not result.measure.is_symmetric:
        has_zero = has_zero & np.any([x == 0 for x, _ in counts.arms], axis=0)
    flags = {
        _CORRECTED: shown.is_corrected & has_zero & ~is_flat,
        _NO_CONTRAST: shown.is_corrected & is_flat,
        _MISLEADING: shown.is_misleading & ~is_flat,
    }
    for at, label in enumerate(result.studies.labels[:most]):
        cells = [
            "-" if is_given[at] else counts.kind.size.printed(x[at], n[at]) for x, n in counts.arms
        ]
        cells += [people(one_in[at])] if one_in is not None else []
        weight = "-" if math.isnan(weights[at]) else f"{weights[at]:.1f}%"
        lack = "no events" if no_events[at] else "all had the event"
        yield StudyLine(
            label,
            [*cells, *[weight] * weighted],
            float(shown.estimates[at]),
            (float(shown.limits.lower[at]), float(shown.limits.upper[at])),
            float(weights[at]),
            bool(result.pooled[at]),
            "".join(f" {mark}" for mark, which in flags.items() if which[at]),
            lack if is_flat[at] and math.isnan(shown.estimates[at]) else "",
        )


def footnotes(result: Result, lines: list[StudyLine]) -> list[str]:
    """Explain the marks that these lines have."""
    is_symmetric = result.measure.is_symmetric
    nobody = "Nobody, or everybody," if is_symmetric else "Nobody"
    notes = {
        _CORRECTED: f"{nobody} had the event in one arm, so the estimate has a zero correction.",
        _NO_CONTRAST: f"{nobody} had the event, so the estimate reflects the sizes alone.",
        _MISLEADING: "The zero correction creates or reverses this study's difference, so go by "
        "its counts.",
    }
    used = "".join(line.marks for line in lines)
    explained = [f"{mark} {note}" for mark, note in notes.items() if mark in used]
    return explained + [_ONE_IN] * bool(result.measure.one_in)


def cell_headings(result: Result, arms: Sequence[str]) -> list[str]:
    """Return the headings of a study's cells. `arms` are those of two arms."""
    measure = result.measure
    counts = {0: [], 1: [f"Events/{measure.kind.size.word}"], 2: arms}[len(measure.kind.arms)]
    return [*counts, *["1 in"] * bool(measure.one_in), *["Weight"] * has_weights(result)]


def has_weights(result: Result) -> bool:
    """Say whether the model gave the studies weights."""
    return result.fit.weights is not None


def study_interval_name(result: Result) -> str:
    """Return the heading of the studies' own intervals."""
    return f"{100 * result.options.level:g}% {'score ' * result.pools_counts}CI"


MOST_STUDIES_PLOTTED = 500


def forest(
    result: Result,
    arms: tuple[str, str] = ("Treated", "Control"),
    xlim: tuple[float, float] | None = None,
    favours: tuple[str, str] | None = None,
) -> IntervalTable:
    """Set out `result`, by subgroup if it has them."""
    require_two_names("arms", arms, "the treated arm's first")
    if (size := result.pooled.size) > MOST_STUDIES_PLOTTED:
        raise InputError(f"a forest plot holds up to {MOST_STUDIES_PLOTTED} studies; got {size:,}")
    measure = result.measure
    scale = Scale(
        measure, None if xlim is None else as_limits(xlim, measure), favours_labels(favours)
    )
    headings = [f"{_wrapped(arm)}\nevents/{measure.kind.size.word}" for arm in arms]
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


def _by_subgroup(result: Result, studies: list[Row]) -> list[Row]:
    """Put each subgroup's studies between its name and its own result."""
    rows: list[Row] = []
    blanks = [""] * len(studies[0].cells)
    for part in result.subgroups:
        assert part.rows is not None
        rows.append(Row(part.label, blanks, bold=True, ruled=True))
        rows += itertools.compress(studies, part.rows)
        if part.result:
            weight = np.nansum(result.weights[part.rows])
            shown = [f"{weight:.1f}%"] * has_weights(result)
            rows.append(_total_row("Subtotal", part.result, shown))
    return rows or studies


def _total_row(label: str, result: Result, weight: list[str]) -> Row:
    counts = result.pooled_studies
    has_all = not counts.is_given.any()
    totals = [counts.kind.size.printed(x.sum(), n.sum()) * has_all for x, n in counts.arms]
    totals += [people(result.one_in)] if result.measure.one_in else []
    text = estimate_text(result.measure, result.estimate, result.ci)
    label = _labelled(label, result.model, result.options.level)
    return Row(label, [*totals, *weight, text], result.estimate, result.ci, "diamond")


def _study_rows(result: Result, studies: list[StudyLine]) -> list[Row]:
    measure = result.measure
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


def _pooled_rows(result: Result) -> list[Row]:
    measure = result.measure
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
            Row(
                _labelled(name, model, result.options.level),
                cells,
                estimate,
                limits,
                "open diamond",
            )
        )
    return rows


def _labelled(name: str, model: Model, level: float) -> str:
    """The column's heading says CI, so a credible interval has to say that it is one."""
    return f"{name} ({model.interval_name(level)})" if model.credible else name


def _forest_notes(result: Result) -> list[str]:
    estimates = statements.study_estimates(result)
    notes = [f"Model: {describe_model(result)}. Study estimates: {estimates}."]
    tests = [f"Heterogeneity: {spread}."] if (spread := statements.heterogeneity(result)) else []
    if not math.isnan(result.fit.p_value):
        null = result.measure.null
        tests.append(
            f"Test of {result.measure.symbol} = {null:g}: {describe_p(result.fit.p_value)}."
        )
    notes.append(" ".join(filter(None, [*tests, statements.probability_below_null(result)])))
    if result.tau2_ci and result.k > 1:
        notes.append(f"For τ²: {statements.tau2_interval(result)}.")
    if result.subgroups:
        notes.append(statements.subgroup_sentence(result))
    if priors := statements.priors(result):
        notes.append(f"Bayesian priors: {priors}.")
    shown = [result.model, *(model for _, model, _ in statements.shown_beside(result))]
    notes += [
        f"{model.label} assumes that all studies share one effect."
        for model in shown
        if model.is_common_on_counts
    ]
    return notes


class Funnel(NamedTuple):
    """Estimates are as reported, and standard errors on the scale of pooling."""

    measure: Measure
    estimates: Floats
    errors: Floats
    is_corrected: Mask
    centre: float | None
    outline: tuple[Floats, Floats]  # of the area in which studies would lie if they shared it
    ends: tuple[float, float]
    deepest: float
    notes: list[str]

    @property
    def error_label(self) -> str:
        """What is written beside the upright axis."""
        return f"Standard error of the {self.measure.scale.prefix}{self.measure.symbol}"


def funnel(result: Result) -> Funnel:
    """Set out the studies that say something about the measure."""
    counts, measure, centre = result.studies, result.measure, result.fit.effect
    yi, vi = counts.yi, counts.vi
    shown = result.pooled & np.isfinite(yi) & (vi > 0)
    if measure.is_ratio:
        shown &= ~measure.has_no_contrast(counts)
    if not shown.any():
        raise InputError("no study has an estimate to show in a funnel plot")
    estimates, errors = np.asarray(measure.reported(yi[shown])), np.sqrt(vi[shown])
    corrected, deepest = counts.has_zero_cell[shown], 1.08 * errors.max()
    corners = (3 if measure.scale.has_null else 41) * math.isfinite(centre)  # else the sides curve
    depths = deepest * np.linspace(-1, 1, corners)
    sides = np.asarray(measure.reported(centre + critical_value(result.options.level) * depths))
    return Funnel(
        measure,
        estimates,
        errors,
        corrected,
        result.estimate if corners else None,
        (sides, np.abs(depths)),
        span(measure, [], [(x, x, x) for x in (*estimates, *sides)]),
        deepest,
        _funnel_notes(result, int((result.pooled & ~shown).sum()), bool(corrected.any())),
    )


def _funnel_notes(result: Result, left_out: int, has_zeros: bool) -> list[str]:
    key = [f"Study estimates: {describe_method(result)}."]
    if math.isfinite(result.fit.effect):
        key.append(
            f"The dashed line is the pooled {result.measure.symbol}. If all studies shared it, "
            f"about {100 * result.options.level:g}% would lie in the shaded area."
        )
    if has_zeros:
        key.append(
            "An open circle is a study with an arm in which nobody, or everybody, had the event. A "
            "zero correction can itself make the plot lopsided."
        )
    if left_out:
        key.append(f"Not shown: {counted(left_out, 'study', 'studies')} with no usable estimate.")
    return [statements.small_study_sentence(result), " ".join(key)]
