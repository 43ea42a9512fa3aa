"""Tests and restatements that go with a pooled result."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import scipy

from pyinvprop.intervals import Interval
from pyinvprop.meta.fit import Fit, QTest
from pyinvprop.meta.kinds import TWO_ARMS
from pyinvprop.meta.likelihoods import score_at_no_effect
from pyinvprop.meta.measures import Measure
from pyinvprop.meta.models.inverse_variance import cochran_q
from pyinvprop.meta.scales import Scale
from pyinvprop.meta.studies import Studies

# With fewer, a test of a funnel plot cannot tell asymmetry from chance.
FEWEST_FOR_SMALL_STUDY_TEST = 10
_FARTHEST = 20  # a log ratio that stands in for an infinite one


class SubgroupTest(NamedTuple):
    """The chi-squared test of whether subgroups differ."""

    q: float
    df: int
    p_value: float


class SmallStudyTest(NamedTuple):
    """Harbord's or Egger's test. An intercept below 0 means that small studies find less."""

    intercept: float
    se: float
    df: int
    p_value: float


class AbsoluteEffect(NamedTuple):
    """Events per 1,000 people, without treatment and with it. NaN where that is impossible."""

    control: float
    treated: float
    treated_lower: float
    treated_upper: float
    difference: float
    difference_lower: float
    difference_upper: float


def is_testable(fit: Fit) -> bool:
    """Say whether a fit has what `subgroup_test` needs."""
    return bool(fit.deviance) or (math.isfinite(fit.effect) and 1e-12 < _se(fit) < math.inf)


def subgroup_test(fits: Sequence[Fit]) -> SubgroupTest | None:
    """Compare separate fits: by their likelihoods, or else by Cochran's Q, as RevMan does."""
    if len(fits) < 2:
        return None
    if deviances := [fit.deviance for fit in fits if fit.deviance]:
        q = _least(lambda mu: sum(deviance(mu) for deviance in deviances), fits)
    else:
        effects, errors = np.array([(fit.effect, _se(fit)) for fit in fits]).T
        q = cochran_q(effects, errors**-2)
    test = QTest.of(q, len(fits) - 1)
    return SubgroupTest(test.q, test.df, test.p_value)


def _se(fit: Fit) -> float:
    """Knapp and Hartung's goes with few degrees of freedom, which a chi-squared test ignores."""
    return fit.se if fit.unadjusted_se is None else fit.unadjusted_se


def _least(deviance: Callable[[float], float], fits: Sequence[Fit]) -> float:
    """Return the least deviance of one effect for all. There may be a dip beside each estimate."""
    effects = np.array([fit.effect for fit in fits])
    middle = np.mean(effects[np.isfinite(effects)]) if np.isfinite(effects).any() else 0.0
    places = middle + np.unique(np.clip(np.nan_to_num(effects - middle), -_FARTHEST, _FARTHEST))
    grid = np.unique(np.append(places, np.linspace(places[0], places[-1], 9)))
    values = list(map(deviance, grid))
    best = int(np.argmin(values))
    if grid.size == 1:
        return max(values[0], 0.0)
    bounds = grid[max(best - 1, 0)], grid[min(best + 1, grid.size - 1)]
    found = scipy.optimize.minimize_scalar(deviance, bounds=bounds, options={"xatol": 1e-4})
    return max(min(float(found.fun), values[best]), 0.0)


def small_study_test(studies: Studies) -> SmallStudyTest | None:
    """Regress each study's standardised effect on its precision.

    Egger's test takes those from yi and vi. Harbord's takes them from the score Z and its variance
    V, as Z/sqrt(V) and sqrt(V), which unlike a log ratio's are not correlated by construction.
    """
    if studies.is_given.any():
        score, variance = studies.yi / studies.vi, np.where(studies.double_zero, 0, 1 / studies.vi)
    elif studies.kind.of_counts == TWO_ARMS:
        score, variance = score_at_no_effect(studies)
    else:
        return None
    informative = variance > 0
    precision = np.sqrt(variance[informative])
    if precision.size < FEWEST_FOR_SMALL_STUDY_TEST or np.ptp(precision) < 1e-9 * precision.max():
        return None
    design = np.column_stack([np.ones(precision.size), precision])
    standardised, df = score[informative] / precision, precision.size - 2
    solver = np.linalg.pinv(design)
    coefficients = solver @ standardised
    residual_sd = np.linalg.norm(standardised - design @ coefficients) / math.sqrt(df)
    if residual_sd < 1e-9:  # the studies lie on a line, and leave nothing to measure chance by
        return None
    intercept, se = float(coefficients[0]), float(residual_sd * np.linalg.norm(solver[0]))
    return SmallStudyTest(
        intercept, se, df, 2 * float(scipy.special.stdtr(df, -abs(intercept / se)))
    )


def mean_limits(fit: Fit, tau2_limits: Interval | None, scale: Scale) -> Interval:
    """Return limits for one arm's mean, from those of the median and of tau^2.

    Each is moved to its limit in turn, and the two shifts add as independent errors do. That is
    the "method of variance estimates recovery" of Zou and Donner (2008).
    """
    assert fit.tau2 is not None
    centre, limits = float(scale.mean_effect(fit.effect, fit.tau2)), []
    by_tau2 = [float(scale.mean_effect(fit.effect, tau2)) - centre for tau2 in tau2_limits or [0]]
    for side, limit in zip((-1, 1), fit.limits, strict=True):
        by_median = float(scale.mean_effect(limit, fit.tau2)) - centre
        limits.append(centre + side * math.hypot(by_median, max(0, *(side * x for x in by_tau2))))
    return Interval(*limits)


def absolute_effect(
    measure: Measure, estimate: float, ci: Interval, control_risk: float
) -> AbsoluteEffect:
    """Apply a reported effect to a control risk, which is taken as known."""
    assert measure.treated_risk
    risks = [measure.treated_risk(control_risk, value) for value in (estimate, *ci)]
    treated = [1000 * float(risk) if 0 <= risk <= 1 else math.nan for risk in risks]
    control = 1000 * control_risk
    return AbsoluteEffect(control, *treated, *(events - control for events in treated))
