"""The profile likelihood of a study's log relative risk."""

from typing import NamedTuple

import numpy as np

from pyinvprop.core.study_counts import StudyCounts
from pyinvprop.core.types import Floats, Integers
from pyinvprop.inference.intervals.ratio import control_risk_given_ratio
from pyinvprop.inference.pooling.likelihoods.binomial import binomial_peak
from pyinvprop.inference.pooling.likelihoods.concave import Shape
from pyinvprop.inference.pooling.likelihoods.study import STRAIGHT_FROM, Approximation

_BELOW_1 = 1 - 2.0**-52


class ProfileLikelihoods:
    """Two binomials, with the control risk at its best value for each ratio."""

    def __init__(self, counts: StudyCounts) -> None:
        self.informative = ~counts.double_zero
        x1, n1, x2, n2 = counts = counts.only(self.informative)
        self.has_corner = bool(counts.only_events.any())
        events1, events2 = np.maximum(x1, 0.5), np.maximum(x2, 0.5)
        self.approximation = Approximation.of(
            centre=np.log(events1 / n1 * n2 / events2),
            variance=(n1 - x1 + 0.5) / (n1 * events1) + (n2 - x2 + 0.5) / (n2 * events2),
            bend=np.log((n2 + x1) / (n1 + x2)),  # where the control risk's formula changes branch
            open_below=x1 == 0,
            open_above=x2 == 0,
        )
        self._columns = np.array([*counts, binomial_peak(x1, n1) + binomial_peak(x2, n2)])

    def take(self, studies: Integers) -> "_ProfileCurves":
        """Return the curves of some studies."""
        return _ProfileCurves(*self._columns[:, studies])


class _ProfileCurves(NamedTuple):
    x1: Floats
    n1: Floats
    x2: Floats
    n2: Floats
    peak: Floats

    def value(self, theta: Floats) -> Floats:
        return self._value_and_risks(theta)[0]

    def shape(self, theta: Floats) -> Shape:
        x1, n1, x2, n2, _ = self
        value, p1, p2 = self._value_and_risks(theta)
        q1, q2 = 1 - p1, 1 - p2
        # Either arm's score is the slope, until its risk reaches 1. Their blend always is.
        slope = (x1 - n1 * p1 - x2 + n2 * p2) / (q1 + q2)
        # An arm of only events adds no curvature, or all of the other's once its risk is 1.
        spread1 = q1 * q1 / (np.maximum(n1 - x1, 1e-14) * p1)
        spread2 = q2 * q2 / (np.maximum(n2 - x2, 1e-14) * p2)
        is_curved = x1 + x2 < n1 + n2
        return Shape(value, slope, is_curved / -(spread1 + spread2))

    def _value_and_risks(self, theta: Floats) -> tuple[Floats, Floats, Floats]:
        x1, n1, x2, n2, peak = self
        curved_part = np.minimum(theta, STRAIGHT_FROM)
        ratio = np.exp(np.maximum(curved_part, -STRAIGHT_FROM))
        p2 = np.minimum(control_risk_given_ratio(x1, n1, x2, n2, ratio), _BELOW_1)
        p1 = np.minimum(ratio * p2, _BELOW_1)
        events = x1 * curved_part - x2 * (theta - curved_part) + (x1 + x2) * np.log(p2)
        return events + (n1 - x1) * np.log1p(-p1) + (n2 - x2) * np.log1p(-p2) - peak, p1, p2
