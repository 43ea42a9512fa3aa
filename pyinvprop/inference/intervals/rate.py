"""Intervals for events by time at risk."""

import numpy as np
import scipy

from pyinvprop.core.types import Numbers
from pyinvprop.inference.intervals.proportion import wilson_limits
from pyinvprop.inference.level import Interval, tail_area


def rate_limits(x: Numbers, time: Numbers, z: float) -> Interval:
    """Return the score interval for a Poisson rate."""
    outer = x + z * z / 2 + z * np.sqrt(x + z * z / 4)
    return Interval(x * x / outer / time, outer / time)


def garwood(x: Numbers, time: Numbers, level: float) -> Interval:
    """Return Garwood's interval for a Poisson rate."""
    tail = tail_area(level)
    lower = np.where(x == 0, 0.0, scipy.special.gammaincinv(x, tail))
    return Interval(lower / time, scipy.special.gammainccinv(x + 1, tail) / time)


def rate_ratio_limits(x1: Numbers, t1: Numbers, x2: Numbers, t2: Numbers, z: float) -> Interval:
    """Return the score interval for a ratio of rates, from each arm's share of the events."""
    first, second = (wilson_limits(x, x1 + x2, z) for x in (x1, x2))
    return Interval(first.lower / second.upper * t2 / t1, first.upper / second.lower * t2 / t1)
