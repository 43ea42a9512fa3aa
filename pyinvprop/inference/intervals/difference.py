"""Intervals for the risk difference, and for RNT and NNT (section 6), which are built on it."""

from typing import NamedTuple, get_args

import numpy as np

from pyinvprop.core.constants import Event
from pyinvprop.core.effects import compare_arms, number_needed_to_treat
from pyinvprop.core.errors import require_choice
from pyinvprop.core.estimators import Arm, Method
from pyinvprop.core.types import Numbers
from pyinvprop.inference.intervals.proportion import inverted, wilson
from pyinvprop.inference.level import Interval, tail_area

_DIFFERENCE_HALVINGS = 56


class NNTInterval(NamedTuple):
    """The numbers needed to treat for one more person to benefit, or to be harmed.

    All four are positive. A side that the interval rules out is NaN. When neither side is ruled
    out, both upper limits are infinite: the interval passes through "no difference".
    """

    benefit_lower: Numbers
    benefit_upper: Numbers
    harm_lower: Numbers
    harm_upper: Numbers


def mover(
    first: Numbers, around_first: Interval, second: Numbers, around_second: Interval
) -> Interval:
    """Return the interval for first - second, from an interval around each."""
    below = np.hypot(first - around_first.lower, around_second.upper - second)
    above = np.hypot(around_first.upper - first, second - around_second.lower)
    return Interval(first - second - below, first - second + above)


def newcombe(x1: Numbers, n1: Numbers, x2: Numbers, n2: Numbers, level: float) -> Interval:
    """Return Newcombe's interval for p1 - p2: `mover` on the two Wilson intervals."""
    return mover(x1 / n1, wilson(x1, n1, level), x2 / n2, wilson(x2, n2, level))


def risk_difference_limits(
    x1: Numbers, n1: Numbers, x2: Numbers, n2: Numbers, z: float
) -> Interval:
    """Return the values of p1 - p2 that the score test does not reject."""
    return Interval(_lowest_difference(x1, n1, x2, n2, z), -_lowest_difference(x2, n2, x1, n1, z))


def _lowest_difference(x1: Numbers, n1: Numbers, x2: Numbers, n2: Numbers, z: float) -> Numbers:
    observed, bound = x1 / n1 - x2 / n2, z * z * (n1 + n2) / (n1 + n2 - 1)
    lower, upper = np.full(np.shape(observed), -1.0), observed
    for _ in range(_DIFFERENCE_HALVINGS):
        middle = (lower + upper) / 2
        p2 = _control_risk_given_difference(x1, n1, x2, n2, middle)
        p1 = p2 + middle
        too_low = (observed - middle) ** 2 > bound * (p1 * (1 - p1) / n1 + p2 * (1 - p2) / n2)
        lower, upper = np.where(too_low, middle, lower), np.where(too_low, upper, middle)
    return lower


def _control_risk_given_difference(
    x1: Numbers, n1: Numbers, x2: Numbers, n2: Numbers, difference: Numbers
) -> Numbers:
    """Return the maximum-likelihood p2 given p1 - p2: the middle root of a cubic."""
    size = n1 + n2
    a = ((n1 + 2 * n2) * difference - size - x1 - x2) / (3 * size)
    b = ((n2 * difference - size - 2 * x2) * difference + x1 + x2) / size
    c = x2 * difference * (1 - difference) / size
    radius = np.sqrt(np.maximum(a * a - b / 3, 1e-200))
    angle = np.arccos(np.clip((a**3 - a * b / 2 + c / 2) / radius**3, -1, 1))
    root = 2 * radius * np.cos((np.pi + angle) / 3) - a
    return np.clip(root, np.maximum(0, -difference), np.minimum(1, 1 - difference))


def rnt_ci(
    table: tuple[Numbers, Numbers, Numbers, Numbers], level: float, method: Method, c: Numbers
) -> Interval:
    """Validate, then return the interval for theta2 - theta1."""
    tail_area(level)

    def limits(arm1: Arm, arm2: Arm) -> Interval:
        around1, around2 = (inverted(wilson(arm.x, arm.n, level)) for arm in (arm1, arm2))
        lower, upper = mover(arm2.theta, around2, arm1.theta, around1)
        # The MLE of an arm with no events is infinite. These are the limits as it grows.
        none_1, none_2 = np.isinf(arm1.theta), np.isinf(arm2.theta)
        return Interval(
            np.where(none_1, -np.inf, np.where(none_2, around2.lower - arm1.theta, lower)),
            np.where(none_2, np.inf, np.where(none_1, arm2.theta - around1.lower, upper)),
        )

    return Interval(*compare_arms(limits, table, method, c, outputs=2))


def nnt_ci(
    table: tuple[Numbers, Numbers, Numbers, Numbers],
    level: float,
    method: Method,
    c: Numbers,
    event: Event,
) -> NNTInterval:
    """Validate, then return Newcombe's interval inverted, one side of zero at a time."""
    require_choice("event", event, get_args(Event))
    tail_area(level)

    def limits(arm1: Arm, arm2: Arm) -> tuple[Numbers, ...]:
        lower, upper = newcombe(arm1.x, arm1.n, arm2.x, arm2.n, level)
        # Newcombe's centre is the raw difference: a low level or a large c can leave ours outside.
        estimate = 1 / number_needed_to_treat(arm1, arm2)[0]
        lower, upper = np.minimum(lower, estimate), np.maximum(upper, estimate)
        more, fewer = _positive_side(lower, upper), _positive_side(-upper, -lower)
        return (*more, *fewer) if event == "good" else (*fewer, *more)

    return NNTInterval(*compare_arms(limits, table, method, c, outputs=4))


def _positive_side(lower: Numbers, upper: Numbers) -> Interval:
    """Invert the positive part of an interval for a difference."""
    farthest = np.where(lower > 0, 1 / lower, np.inf)
    return Interval(np.where(upper > 0, 1 / upper, np.nan), np.where(upper > 0, farthest, np.nan))
