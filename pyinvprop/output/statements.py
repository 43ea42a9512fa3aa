"""Statements about a pooled result that the summary, the plots and the report share."""

import math

from pyinvprop.core.data_kinds import TWO_ARMS
from pyinvprop.core.wording import counted, describe_p, format_ratio
from pyinvprop.inference.pooling.diagnostics import FEWEST_FOR_SMALL_STUDY_TEST
from pyinvprop.inference.pooling.fit import Fit, Model
from pyinvprop.inference.pooling.measure import Measure
from pyinvprop.inference.pooling.models import COMMON_REFERENCE, MODELS, RANDOM_REFERENCE
from pyinvprop.output.result import PooledResult, analysis_of, describe_method, subgroups_of

_BESIDE = {RANDOM_REFERENCE: "Bayesian", COMMON_REFERENCE: "Mantel-Haenszel"}
_FEW_FOR_SUBGROUP = 5


def estimate_text(measure: Measure, estimate: float, limits: tuple[float, float]) -> str:
    """Return 'estimate (lower to upper)' as a plot or a table shows it."""
    interval = measure.format_limits(limits, 2)
    shown = "not estimable" if math.isnan(estimate) else measure.format(estimate, 2)
    return f"{shown} ({interval})" if interval else "not estimable"


def study_estimates(result: PooledResult) -> str:
    """Say what is shown of each study."""
    analysis = analysis_of(result)
    if analysis.measure.kind.is_published and analysis.measure.kind.arms:
        return f"as published, or from counts by {describe_method(result)}"
    if not analysis.pools_counts:
        return describe_method(result)
    if not analysis.shown_studies.is_corrected.any():
        return "uncorrected"
    return f"uncorrected, or where marked {describe_method(result)}"


def percentage(chance: float) -> str:
    """Return a probability, never rounded to certainty."""
    return "over 99.9%" if chance > 0.999 else "under 0.1%" if chance < 0.001 else f"{chance:.1%}"


def shown_beside(result: PooledResult) -> list[tuple[str, Model, Fit]]:
    """Return the fits that need no zero correction, if this result does rest on one."""
    analysis = analysis_of(result)
    if analysis.model.reads_counts:
        return []
    fits = analysis.comparisons
    return [(label, MODELS[name], fits[name]) for name, label in _BESIDE.items() if name in fits]


def priors(result: PooledResult) -> str | None:
    """Return the priors of the Bayesian result that is shown, if one is."""
    assumed = analysis_of(result).priors
    return assumed and assumed.describe(analysis_of(result).measure)


def probability_below_null(result: PooledResult) -> str | None:
    """Return the probability that the ratio is below 1."""
    if (chance := result.probability_below_1) is None:
        return None
    return f"The probability that the {result.measure} is below 1 is {percentage(chance)}."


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
    return (
        f"Whether the subgroups differ, by {subgroup_test_name(result)}: Q = {test.q:.2f} on "
        f"{counted(test.df, 'degree')} of freedom, {describe_p(test.p_value)}."
    )


def subgroup_test_name(result: PooledResult) -> str:
    """Return the test's name, as words that can follow "by"."""
    fits = [analysis_of(part.result).fit for part in subgroups_of(result) if part.result]
    if any(fit.deviance for fit in fits):
        return "a likelihood-ratio test"
    if analysis_of(result).model.credible:
        return "a chi-squared test on their posterior medians and SDs"
    unadjusted = ", without the Knapp-Hartung adjustment" * any(bool(fit.t_df) for fit in fits)
    return f"a chi-squared test on their estimates{unadjusted}"


def subgroup_caveats(result: PooledResult) -> list[str]:
    """Return the ways in which that test is known to err on such data."""
    if result.subgroup_test is None:
        return []
    analysis = analysis_of(result)
    fewest = min(part.result.k for part in subgroups_of(result) if part.result)
    caveats = ["With few studies or events, this test can miss a real difference."]
    if not analysis.model.random_effect:
        caveats.append("It finds one too often if the studies within a subgroup differ.")
    elif fewest < _FEW_FOR_SUBGROUP and not analysis.model.credible:
        caveats.append(
            "With so few studies in a subgroup, it also finds one too often if they differ."
        )
    return caveats


def small_study_sentence(result: PooledResult) -> str:
    """Return Harbord's test, or why there is none."""
    if analysis_of(result).measure.kind != TWO_ARMS:
        return "A test of small-study effects is given only for counts of people in two arms."
    if (test := result.small_study_test) is None:
        return (
            f"No test of small-study effects is given: it needs {FEWEST_FOR_SMALL_STUDY_TEST} or "
            "more studies with events, and of different sizes."
        )
    return (
        f"Harbord's test of whether small studies differ from large ones: intercept "
        f"{test.intercept:.2f} (standard error {test.se:.2f}), {describe_p(test.p_value)}."
    )
