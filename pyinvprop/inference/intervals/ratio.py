"""Intervals for one study's relative risk."""

from collections.abc import Callable
from typing import get_args

import numpy as np

from pyinvprop.core.constants import RatioKind
from pyinvprop.core.effects import compare_arms, log_relative_risk
from pyinvprop.core.errors import require_choice
from pyinvprop.core.estimators import Arm, Method
from pyinvprop.core.types import Numbers
from pyinvprop.inference.level import Interval, critical_value, symmetric_limits

# Counts up to 2**53 keep every limit inside this range, and its halvings end at 1e-14.
_WIDEST_RATIO = 1e30
_RATIO_HALVINGS = 53


def control_risk_given_ratio(
    x1: Numbers, n1: Numbers, x2: Numbers, n2: Numbers, ratio: Numbers
) -> Numbers:
    """Return the maximum-likelihood p2 given that p1 = ratio * p2."""
    scaled, fixed = ratio * (n1 + x2), n2 + x1
    discriminant = np.square(scaled - fixed) + 4 * ratio * (n1 - x1) * (n2 - x2)
    return 2 * (x1 + x2) / (scaled + fixed + np.sqrt(discriminant))


def risks_given_risk_ratio(
    x1: Numbers, n1: Numbers, x2: Numbers, n2: Numbers, ratio: Numbers
) -> tuple[Numbers, Numbers]:
    """Return that p2, after the p1 that goes with it."""
    p2 = control_risk_given_ratio(x1, n1, x2, n2, ratio)
    return ratio * p2, p2


def risk_ratio_limits(x1: Numbers, n1: Numbers, x2: Numbers, n2: Numbers, z: float) -> Interval:
    """Return the ratios that the score test does not reject."""
    x1, n1, x2, n2 = map(np.float64, (x1, n1, x2, n2))
    return Interval(
        _lowest_risk_ratio(x1, n1, x2, n2, z), 1 / _lowest_risk_ratio(x2, n2, x1, n1, z)
    )


def relative_risk_ci(
    table: tuple[Numbers, Numbers, Numbers, Numbers],
    kind: RatioKind,
    level: float,
    method: Method,
    c: Numbers,
) -> Interval:
    """Validate, then return the interval for RR."""
    require_choice("kind", kind, get_args(RatioKind))
    z = critical_value(level)

    def limits(arm1: Arm, arm2: Arm) -> Interval:
        if kind == "wald":
            yi, vi = log_relative_risk(arm1, arm2)
            # The MLE of an arm with no events has no finite yi, and rules nothing out.
            centre = np.where(np.isinf(vi), 0, yi)
            return Interval(*map(np.exp, symmetric_limits(centre, np.sqrt(vi), z)))
        return risk_ratio_limits(arm1.x, arm1.n, arm2.x, arm2.n, z)

    return Interval(*compare_arms(limits, table, method, c, outputs=2))


def lowest_ratio(
    score: Callable[[Numbers], tuple[Numbers, Numbers]], size: Numbers, z: float
) -> Numbers:
    """Bisect, on the log scale, for the ratio at which a score statistic falls to z.

    `score` gives the statistic's numerator and variance. `size` is the number of people.
    """
    bound = z * z * size / (size - 1)
    ratio, step = np.ones_like(size), _WIDEST_RATIO
    for _ in range(_RATIO_HALVINGS):
        gap, variance = score(ratio)
        step **= 0.5
        too_low = (gap > 0) & (gap * gap > bound * variance)
        ratio = ratio * np.array([1 / step, step]).take(too_low)
    return ratio


def _lowest_risk_ratio(x1: Numbers, n1: Numbers, x2: Numbers, n2: Numbers, z: float) -> Numbers:
    risk1, risk2 = x1 / n1, x2 / n2

    def score(ratio: Numbers) -> tuple[Numbers, Numbers]:
        p1 = ratio * control_risk_given_ratio(x1, n1, x2, n2, ratio)
        return risk1 - ratio * risk2, p1 * ((1 - p1) / n1 + (ratio - p1) / n2)

    return np.where(x1 == 0, 0.0, lowest_ratio(score, n1 + n2, z))
