"""The rate of events by time at risk, and the ratio of two arms' rates."""

import math
from collections.abc import Iterator

import numpy as np
import scipy

from pyinvprop.core.data_kinds import ONE_TIME, TWO_TIMES
from pyinvprop.core.estimators import Method
from pyinvprop.core.study_counts import StudyCounts
from pyinvprop.core.types import Floats
from pyinvprop.inference.intervals import rate
from pyinvprop.inference.pooling import references, scales
from pyinvprop.inference.pooling.likelihoods.binomial import (
    BinomialLikelihoods,
    likely_counts,
    likely_range,
)
from pyinvprop.inference.pooling.measure import Priors, half_for_zeros
from pyinvprop.inference.pooling.measures.one_arm import _HALF_CORRECTED, ONE_ARM_PRIORS
from pyinvprop.inference.pooling.splits import REACH_OF_TAILS

# A Poisson count is a binomial one out of very many tries. With these, they agree to 8 digits.
_TRIES_AN_EVENT = 1e8


def _log_rates(counts: StudyCounts, method: Method, c: None) -> tuple[Floats, Floats]:
    """Return the log of one arm's rate, or of the first arm's over the second's."""
    added = half_for_zeros(counts, method, c)
    with np.errstate(all="ignore"):
        first, *second = (np.log((x + added) / time) for x, time in counts.arms)
        variance = np.sum([1 / (x + added) for x, _ in counts.arms], axis=0)
        return first - sum(second), np.where(counts.is_complete, variance, np.nan)


def _as_binomial(counts: StudyCounts) -> tuple[Floats, Floats, Floats]:
    """Return a count, its tries, and what its log odds are when the effect is 0."""
    if counts.kind == TWO_TIMES:  # given their total, arm 1's events are binomial
        return counts.x1, counts.x1 + counts.x2, np.log(counts.n1 / counts.n2)
    tries = _TRIES_AN_EVENT * (counts.x1 + 1)
    return counts.x1, tries, np.log(counts.n1 / tries)


def _likely_rates(counts: StudyCounts, effect: float) -> tuple[StudyCounts, Floats]:
    _, tries, offset = _as_binomial(counts)
    study, events, chance = likely_counts(tries, effect + offset)
    columns = [events, counts.n1[study]]
    if counts.kind == TWO_TIMES:
        columns += [tries[study] - events, counts.n2[study]]
    return StudyCounts(*columns, kind=counts.kind), chance


def _chances_of_splits(counts: StudyCounts, effect: float) -> Iterator[tuple[float, Floats]]:
    for x, n, offset in zip(*_as_binomial(counts), strict=True):
        least, most = likely_range(n, scipy.special.expit(effect + offset), REACH_OF_TAILS)
        events = np.arange(float(least), float(most) + 1)
        ways = -scipy.special.gammaln(events + 1) - scipy.special.gammaln(n - events + 1)
        yield events[0] - x, scipy.special.softmax(ways + (effect + offset) * (events - x))


def _about_the_crude_rate(counts: StudyCounts) -> Priors:
    """A prior with a fixed centre would make the unit of time matter."""
    events, time = (np.nansum(column) for column in counts)
    return ONE_ARM_PRIORS._replace(centre=math.log(max(events, 0.5) / time))


RATE = _HALF_CORRECTED(
    "rate",
    "Rate",
    "the number of events, divided by the time for which people were at risk",
    in_metafor="IRLN",
    kind=ONE_TIME,
    scale=scales.LOG,
    estimates=_log_rates,
    score_limits=rate.rate_limits,
    outcomes=_likely_rates,
    likelihoods=lambda counts: BinomialLikelihoods(*_as_binomial(counts)),
    likelihood_name="Poisson likelihood",
    priors=_about_the_crude_rate,
    exact_limits=rate.garwood,
)
RATE_RATIO = _HALF_CORRECTED(
    "IRR",
    "Rate ratio",
    "the events for each unit of time at risk in the first arm, divided by those in the second",
    kind=TWO_TIMES,
    scale=scales.RATIO,
    estimates=_log_rates,
    score_limits=rate.rate_ratio_limits,
    score_source=references.MIETTINEN,
    outcomes=_likely_rates,
    likelihoods=RATE.likelihoods,
    likelihood_name="Poisson likelihood, given its total of events",
    exact_chances=_chances_of_splits,
)
