"""Tests and restatements that go with a pooled result."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy

from pyinvprop.core.study_counts import StudyCounts
from pyinvprop.inference.level import Interval
from pyinvprop.inference.pooling.fit import Fit, QTest
from pyinvprop.inference.pooling.measures import Measure
from pyinvprop.inference.pooling.models.tau2 import cochran_q
from pyinvprop.inference.pooling.splits import score_at_no_effect

# With fewer, a test of a funnel plot cannot tell asymmetry from chance.
FEWEST_FOR_SMALL_STUDY_TEST = 10


class SubgroupTest(NamedTuple):
    """The chi-squared test of whether subgroups differ."""

    q: float
    df: int
    p_value: float


class SmallStudyTest(NamedTuple):
    """Harbord's test. An intercept below 0 means that small studies find lower ratios."""

    intercept: float
    se: float
    df: int
    p_value: float


class AbsoluteEffect(NamedTuple):
    """Events per 1,000 people, without treatment and with it."""

    control: float
    treated: float
    treated_lower: float
    treated_upper: float
    difference: float
    difference_lower: float
    difference_upper: float


def is_testable(fit: Fit) -> bool:
    """Say whether a fit has the estimate and standard error that `subgroup_test` needs."""
    return math.isfinite(fit.effect) and 1e-12 < fit.se < math.inf


def subgroup_test(fits: Sequence[Fit]) -> SubgroupTest | None:
    """Compare separate fits by Cochran's Q on their estimates, as RevMan does."""
    if len(fits) < 2:
        return None
    effects, errors = np.array([(fit.effect, fit.se) for fit in fits]).T
    test = QTest.of(cochran_q(effects, errors**-2), len(fits) - 1)
    return SubgroupTest(test.q, test.df, test.p_value)


def harbord(counts: StudyCounts) -> SmallStudyTest | None:
    """Regress Z/sqrt(V) on sqrt(V), where Z is a study's score and V its variance.

    Unlike a log ratio and its standard error, these two are not correlated by construction.
    """
    score, variance = score_at_no_effect(counts)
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


def absolute_effect(
    measure: Measure, estimate: float, ci: Interval, control_risk: float
) -> AbsoluteEffect:
    """Apply a reported effect to a control risk, which is taken as known."""
    treated = [
        1000 * float(np.clip(measure.treated_risk(control_risk, value), 0, 1))
        for value in (estimate, *ci)
    ]
    control = 1000 * control_risk
    return AbsoluteEffect(control, *treated, *(events - control for events in treated))
