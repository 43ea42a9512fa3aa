"""The score interval for one study's odds ratio."""

import numpy as np

from pyinvprop.core.types import Numbers
from pyinvprop.inference.intervals.ratio import lowest_ratio
from pyinvprop.inference.level import Interval


def risks_given_odds_ratio(
    x1: Numbers, n1: Numbers, x2: Numbers, n2: Numbers, ratio: Numbers
) -> tuple[Numbers, Numbers]:
    """Return the maximum-likelihood p1 and p2 given that their odds are in `ratio`."""
    # The control odds t solve a t^2 + b t = events. Each branch is the root that cannot cancel.
    events = x1 + x2
    a, b = ratio * (n1 + n2 - events), ratio * (n1 - events) + n2 - events
    root = np.sqrt(b * b + 4 * a * events)
    top, bottom = np.where(b > 0, 2 * events, root - b), np.where(b > 0, b + root, 2 * a)
    return ratio * top / (ratio * top + bottom), top / (top + bottom)


def odds_ratio_limits(x1: Numbers, n1: Numbers, x2: Numbers, n2: Numbers, z: float) -> Interval:
    """Return the odds ratios that the score test does not reject."""
    return Interval(
        _lowest_odds_ratio(x1, n1, x2, n2, z), 1 / _lowest_odds_ratio(x2, n2, x1, n1, z)
    )


def _lowest_odds_ratio(x1: Numbers, n1: Numbers, x2: Numbers, n2: Numbers, z: float) -> Numbers:
    def score(ratio: Numbers) -> tuple[Numbers, Numbers]:
        p1, p2 = risks_given_odds_ratio(x1, n1, x2, n2, ratio)
        return x1 - n1 * p1, 1 / (1 / (n1 * p1 * (1 - p1)) + 1 / (n2 * p2 * (1 - p2)))

    return np.where((x1 == 0) | (x2 == n2), 0.0, lowest_ratio(score, n1 + n2, z))
