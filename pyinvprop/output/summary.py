"""A pooled result in words, for the terminal, the notebook and the forest plot."""

import html
import math
import textwrap
from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from pyinvprop.core.wording import aligned, counted, describe_p, format_ratio, shortened
from pyinvprop.inference.pooling.diagnostics import FEWEST_FOR_SMALL_STUDY_TEST
from pyinvprop.inference.pooling.fit import Fit, Model
from pyinvprop.inference.pooling.models import MODELS
from pyinvprop.output.comparisons import text_rows
from pyinvprop.output.result import PooledResult, analysis_of, describe_method, describe_model
from pyinvprop.tables.frame import COUNT_COLUMNS

MISLEADING_MARK = "§"
_MOST_STUDIES_SHOWN = 200
_WIDTH = 100
_BESIDE = {"bayes": "Bayesian", "mh": "Mantel-Haenszel"}


class StudyLine(NamedTuple):
    """What a summary or a plot shows of one study."""

    label: str
    cells: list[str]  # both arms, and the weight if the model has weights
    estimate: float
    limits: tuple[float, float]
    weight: float
    pooled: bool
    empty_arms: int
    is_misleading: bool


def study_lines(result: PooledResult, most: int) -> Iterator[StudyLine]:
    """Yield the first `most` studies."""
    name, weighted = result.measure.lower(), has_weights(result)
    studies = result.studies.head(most).to_dict("records")
    analysis = analysis_of(result)
    flags = zip(analysis.pooled, analysis.misleading_studies, strict=True)
    for study, (pooled, is_misleading) in zip(studies, flags, strict=False):
        x1, n1, x2, n2 = ("?" if pd.isna(study[c]) else str(study[c]) for c in COUNT_COLUMNS)
        weight = study["weight_percent"]
        weight_cell = "-" if math.isnan(weight) else f"{weight:.1f}%"
        yield StudyLine(
            study["study"],
            [f"{x1}/{n1}", f"{x2}/{n2}", *[weight_cell] * weighted],
            study[name],
            (study[f"{name}_lower"], study[f"{name}_upper"]),
            weight,
            bool(pooled),
            [x1, x2].count("0"),
            bool(is_misleading),
        )


def misleading_note(result: PooledResult) -> list[str]:
    """Return the footnote to the studies that are marked, if any is."""
    if not analysis_of(result).misleading_studies.any():
        return []
    return [
        f"{MISLEADING_MARK} The zero correction creates or reverses this study's difference, so "
        "go by its counts."
    ]


def has_weights(result: PooledResult) -> bool:
    """Say whether the model gave the studies weights."""
    return analysis_of(result).fit.weights is not None


def study_interval_name(result: PooledResult) -> str:
    """Return the heading of the studies' own intervals."""
    return f"{100 * result.level:g}% {'score ' * analysis_of(result).model.score_intervals}CI"


def shown_beside(result: PooledResult) -> list[tuple[str, Model, Fit]]:
    """Return the fits that need no zero correction, if this result does rest on one."""
    analysis = analysis_of(result)
    if analysis.model.reads_counts:
        return []
    fits = analysis.comparisons
    return [(label, MODELS[name], fits[name]) for name, label in _BESIDE.items() if name in fits]


def priors(result: PooledResult) -> str | None:
    """Return the priors of the Bayesian result that is shown, if one is."""
    beliefs = analysis_of(result).priors
    return beliefs and beliefs.describe(result.measure)


def chance_of_less(result: PooledResult) -> str | None:
    """Return the probability that the ratio is below 1, never rounded to certainty."""
    if (chance := result.probability_below_1) is None:
        return None
    shown = "over 99.9%" if chance > 0.999 else "under 0.1%" if chance < 0.001 else f"{chance:.1%}"
    return f"The probability that the {result.measure} is below 1 is {shown}."


def as_text(result: PooledResult, with_notices: bool = True, with_studies: bool = True) -> str:
    """Return the summary for a terminal."""
    lines = [_heading(result), ""]
    if with_studies:
        lines += [*aligned(_study_rows(result)), *misleading_note(result), ""]
    lines += [f"{name + ':':21}{value}" for name, value in _findings(result)]
    if result.subgroups is not None:
        lines += ["", *part_lines(result, "Subgroup", result.subgroups), subgroup_sentence(result)]
    messages = [f"WARNING: {warning}" for warning in result.warnings]
    messages += [f"Note: {notice}" for notice in result.notices if with_notices]
    for message in messages:
        lines += [
            "",
            textwrap.fill(message, _WIDTH, subsequent_indent="  ", break_on_hyphens=False),
        ]
    return "\n".join(lines)


def as_html(result: PooledResult) -> str:
    """Return the summary for a notebook."""
    header, *rows = _study_rows(result)
    escape = html.escape
    parts = [
        f"<p><b>{escape(_heading(result))}</b></p>",
        pd.DataFrame(rows, columns=header).to_html(index=False),
        *(f"<p><small>{escape(note)}</small></p>" for note in misleading_note(result)),
        "<p>",
        *(f"<b>{name}:</b> {escape(value)}<br>" for name, value in _findings(result)),
        "</p>",
        *_subgroup_html(result),
        *(f'<p style="color:#c00"><b>Warning:</b> {escape(text)}</p>' for text in result.warnings),
        *(f"<p><small>{escape(text)}</small></p>" for text in result.notices),
    ]
    # The classes keep MathJax off labels that contain $.
    return '<div class="tex2jax_ignore mathjax_ignore">' + "\n".join(parts) + "</div>"


def heterogeneity(result: PooledResult) -> str:
    """Return the heterogeneity statistics on one line, or nothing for a single study."""
    fit, parts = analysis_of(result).fit, []
    if fit.tau2 is not None and not math.isnan(fit.tau2) and result.k > 1:
        parts.append(f"τ² = {format_ratio(result.tau2)}")
    if not math.isnan(result.q_p_value):
        parts.append(f"I² = {result.i2:.1f}%, Q = {result.q:.2f} ({describe_p(result.q_p_value)})")
    return ", ".join(parts)


def tau2_interval(result: PooledResult) -> str:
    """Return the interval for τ², with its name."""
    limits = " to ".join(format_ratio(x).replace("inf", "infinity") for x in result.tau2_ci or ())
    return f"{analysis_of(result).model.interval_name(result.level)} {limits}"


def subgroup_sentence(result: PooledResult) -> str:
    """Return the test of whether the subgroups differ."""
    if (test := result.subgroup_test) is None:
        return "The subgroups cannot be compared, as fewer than two have a usable estimate."
    basis = ", from the posterior medians and SDs" if analysis_of(result).model.credible else ""
    return (
        f"Test of whether the subgroups differ{basis}: Q = {test.q:.2f} on "
        f"{counted(test.df, 'degree')} of freedom, {describe_p(test.p_value)}."
    )


def small_study_sentence(result: PooledResult) -> str:
    """Return Harbord's test, or why there is none."""
    if (test := result.small_study_test) is None:
        return (
            f"No test of small-study effects is given: it needs {FEWEST_FOR_SMALL_STUDY_TEST} or "
            "more studies with events, and of different sizes."
        )
    return (
        f"Harbord's test of whether small studies differ from large ones: intercept "
        f"{test.intercept:.2f} (standard error {test.se:.2f}), {describe_p(test.p_value)}."
    )


def part_lines(result: PooledResult, heading: str, table: pd.DataFrame) -> list[str]:
    """Return a table of subgroups, or of studies left out, for a terminal."""
    return aligned(_part_rows(result, heading, table))


def _part_rows(result: PooledResult, heading: str, table: pd.DataFrame) -> list[list[str]]:
    analysis = analysis_of(result)
    interval = analysis.model.interval_name(result.level)
    return text_rows(table.assign(analysis=table.iloc[:, 0]), heading, analysis.measure, interval)


def _subgroup_html(result: PooledResult) -> list[str]:
    if result.subgroups is None:
        return []
    header, *rows = _part_rows(result, "Subgroup", result.subgroups)
    table = pd.DataFrame(rows, columns=header).to_html(index=False)
    return [table, f"<p>{html.escape(subgroup_sentence(result))}</p>"]


def _heading(result: PooledResult) -> str:
    studies = counted(result.k, "study", "studies")
    versus = "over" if analysis_of(result).measure.is_ratio else "minus"
    return (
        f"{analysis_of(result).measure.label}, arm 1 (treated) {versus} arm 2 (control): {studies}"
    )


def _study_rows(result: PooledResult) -> list[list[str]]:
    measure = analysis_of(result).measure
    header = ["Study", "Arm 1", "Arm 2", *["Weight"] * has_weights(result)]
    rows = [[*header, measure.symbol, study_interval_name(result)]]
    for study in study_lines(result, _MOST_STUDIES_SHOWN):
        estimate = "-" if math.isnan(study.estimate) else measure.format(study.estimate)
        limits = measure.format_limits(study.limits)
        label = shortened(study.label, 40) + f" {MISLEADING_MARK}" * study.is_misleading
        rows.append([label, *study.cells, estimate, limits])
    if (rest := len(result.studies) - _MOST_STUDIES_SHOWN) > 0:
        rows.append([f"... and {rest:,} more", *[""] * (len(rows[0]) - 1)])
    return rows


def _findings(result: PooledResult) -> list[tuple[str, str]]:
    analysis = analysis_of(result)
    pooled = analysis.model.describe(analysis.fit, analysis.options)
    if not math.isnan(result.p_value):
        pooled += f", {describe_p(result.p_value)}"
    only_rows = ", for the single studies only" if analysis.model.reads_counts else ""
    is_common = analysis.model.is_common_on_counts
    assumption = ", which assumes that all studies share one effect" if is_common else ""
    findings = [
        ("Method", describe_method(result) + only_rows),
        ("Model", describe_model(result) + assumption),
        ("Pooled", pooled),
    ]
    if chance := chance_of_less(result):
        findings.append(("Direction", chance))
    if result.prediction_interval and result.k > 1:
        limits = analysis.measure.format_limits(result.prediction_interval)
        findings.append(("Prediction interval", limits))
    if spread := heterogeneity(result):
        findings.append(("Heterogeneity", spread.replace("τ", "tau").replace("²", "^2")))
    if result.tau2_ci and result.k > 1:
        findings.append(("Interval for tau^2", tau2_interval(result)))
    for label, model, fit in shown_beside(result):
        common = (
            ""
            if model.random_effect or math.isnan(fit.effect)
            else ", if all studies share one effect"
        )
        findings.append((label, model.describe(fit, analysis.options) + common))
    if beliefs := priors(result):
        findings.append(("Priors", beliefs))
    return findings
