"""The likelihood of a log odds, from one binomial count."""

from typing import NamedTuple

import numpy as np
import scipy

from pyinvprop.core.binomial import lattice, log_pmf
from pyinvprop.core.types import Floats, Integers, Numbers
from pyinvprop.inference.pooling.likelihoods.concave import Shape
from pyinvprop.inference.pooling.likelihoods.study import Approximation
from pyinvprop.inference.pooling.splits import OUTCOMES, REACH


class BinomialLikelihoods:
    """x out of n, where the log odds are the effect plus `offset`."""

    has_corner = False

    def __init__(self, x: Floats, n: Floats, offset: Numbers = 0.0) -> None:
        self.informative = n > 0
        x, n, offset = (column[self.informative] for column in np.broadcast_arrays(x, n, offset))
        events, others = np.maximum(x, 0.5), np.maximum(n - x, 0.5)
        centre = np.log(events / others) - offset
        self.approximation = Approximation.of(centre, 1 / events + 1 / others, None, x == 0, x == n)
        self._columns = np.array([x, n, offset, binomial_peak(x, n)])

    def take(self, studies: Integers) -> "_BinomialCurves":
        """Return the curves of some studies."""
        return _BinomialCurves(*self._columns[:, studies])


class _BinomialCurves(NamedTuple):
    x: Floats
    n: Floats
    offset: Floats
    peak: Floats

    def value(self, theta: Floats) -> Floats:
        x, n, offset, peak = self
        odds = theta + offset
        return np.asarray(x * odds - n * np.logaddexp(0, odds) - peak)

    def shape(self, theta: Floats) -> Shape:
        x, n, offset, _ = self
        p, q = scipy.special.expit(theta + offset), scipy.special.expit(-theta - offset)
        return Shape(self.value(theta), x * q - (n - x) * p, -n * p * q)


def binomial_peak(x: Floats, n: Floats) -> Floats:
    """Return the log likelihood of x out of n at its highest, where the risk is x/n."""
    return np.asarray(scipy.special.xlogy(x, x / n) + scipy.special.xlog1py(n - x, -x / n))


def likely_range(n: Floats, p: Numbers, reach: float) -> tuple[Floats, Floats]:
    """Return the counts that lie `reach` standard deviations either side of the mean."""
    margin = reach * (np.sqrt(n * p * (1 - p)) + 1)  # a small count has a longer tail
    return np.maximum(np.floor(n * p - margin), 0), np.minimum(np.ceil(n * p + margin), n)


def likely_counts(n: Floats, log_odds: Numbers) -> tuple[Integers, Floats, Floats]:
    """Return counts that the studies could have had: whose each is, the count, and its chance."""
    p = np.clip(scipy.special.expit(log_odds + 0 * n), 1e-30, 1 - 1e-15)
    x, is_used = lattice(*likely_range(n, p, REACH), OUTCOMES)
    logs = np.where(is_used, log_pmf(x, n[:, None], p[:, None]), -np.inf)
    return np.nonzero(is_used)[0], x[is_used], scipy.special.softmax(logs, axis=1)[is_used]
