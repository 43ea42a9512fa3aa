"""The likelihood of a study's log odds ratio, given its total of events.

That is Fisher's noncentral hypergeometric distribution. Each value is a sum over the ways to split
the events, so it is worked out once at some knots, and joined by cubics that share its slopes.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy

from pyinvprop.core.binomial import lattice
from pyinvprop.core.study_counts import StudyCounts
from pyinvprop.core.types import Floats, Integers, Numbers
from pyinvprop.inference.intervals.odds import risks_given_odds_ratio
from pyinvprop.inference.pooling.likelihoods.concave import Shape
from pyinvprop.inference.pooling.likelihoods.study import STRAIGHT_FROM, Approximation
from pyinvprop.inference.pooling.splits import (
    REACH_OF_TAILS,
    likely_events_in_arm1,
    possible_events_in_arm1,
)

_PIECES_A_SIDE = 64
_MOST_SPLITS_IN_FULL = 200
_SPLITS_A_KNOT, _REACH = 48, 8  # for a larger study: evenly spaced, over this many SDs each way


class ConditionalLikelihoods:
    """Knots lie at centre + scale * sinh(step * j): close near the peak, and far apart far out."""

    has_corner = False

    def __init__(self, counts: StudyCounts) -> None:
        self.informative = ~counts.double_zero & ~counts.only_events
        x1, n1, x2, n2 = counts = counts.only(self.informative)
        cells = np.maximum([x1, n1 - x1, x2, n2 - x2], 0.5)
        centre, variance = [1, -1, -1, 1] @ np.log(cells), (1 / cells).sum(axis=0)
        fewest, most = possible_events_in_arm1(counts)
        open_below, open_above = x1 == fewest, x1 == most
        self.approximation = Approximation.of(centre, variance, None, open_below, open_above)

        scale = np.minimum(np.sqrt(variance), 1)
        step = np.arcsinh(STRAIGHT_FROM / scale) / _PIECES_A_SIDE
        places = np.arange(-_PIECES_A_SIDE, _PIECES_A_SIDE + 1)
        knots = centre[:, None] + scale[:, None] * np.sinh(step[:, None] * places)
        value, slope = np.empty((2, *knots.shape))
        for study, theta in enumerate(knots):
            value[study], slope[study] = _exact(counts.only(slice(study, study + 1)), theta)
        self._spacing = np.array([centre, scale, step])
        self._pieces = _cubic_pieces(knots, value, slope)

    def take(self, studies: Integers) -> "_ConditionalCurves":
        """Return the curves of some studies."""
        centre, scale, step = self._spacing[:, studies]
        middle = studies * (2 * _PIECES_A_SIDE + 2) + _PIECES_A_SIDE + 1
        return _ConditionalCurves(centre, scale, step, middle, self._pieces)


class _ConditionalCurves(NamedTuple):
    centre: Floats
    scale: Floats
    step: Floats
    middle: Integers  # the piece that starts at the centre
    pieces: Floats  # rows: the knot at which each piece starts, then its four coefficients

    def value(self, theta: Floats) -> Floats:
        knot, c0, c1, c2, c3 = self._piece_at(theta)
        d = theta - knot
        return np.asarray(c0 + d * (c1 + d * (c2 + d * c3)))

    def shape(self, theta: Floats) -> Shape:
        knot, c0, c1, c2, c3 = self._piece_at(theta)
        d = theta - knot
        value = c0 + d * (c1 + d * (c2 + d * c3))
        return Shape(value, c1 + d * (2 * c2 + 3 * d * c3), np.minimum(2 * c2 + 6 * d * c3, 0))

    def _piece_at(self, theta: Floats) -> Floats:
        place = np.arcsinh((theta - self.centre) / self.scale) / self.step
        place = np.minimum(np.maximum(place, -_PIECES_A_SIDE - 1), _PIECES_A_SIDE)
        piece = (place + self.middle).astype(np.intp)
        return self.pieces.take(piece, axis=1)


def chances_of_splits(counts: StudyCounts, theta: float) -> Iterator[tuple[float, Floats]]:
    """Yield the chances of each study's events in arm 1, after the least as an excess over x1."""
    ends = _likely_events(counts, theta, REACH_OF_TAILS)
    for x1, n1, x2, n2, least, most in zip(*counts, *ends, strict=True):
        moved = np.arange(least, most + 1) - x1
        log_odds = _log_ways(x1 + moved, n1, x2 - moved, n2) + theta * moved
        yield moved[0], scipy.special.softmax(log_odds)


def _likely_events(counts: StudyCounts, theta: Numbers, reach: float) -> tuple[Floats, Floats]:
    x1, n1, x2, n2 = counts
    risks = risks_given_odds_ratio(x1, n1, x2, n2, np.exp(theta))
    p1, p2 = (np.clip(risk, 1e-100, 1 - 1e-15) for risk in risks)
    return likely_events_in_arm1(counts, p1, p2, reach)


def _exact(study: StudyCounts, theta: Floats) -> tuple[Floats, Floats]:
    """Return one study's log-likelihood and its slope."""
    fewest, most = possible_events_in_arm1(study)
    if most[0] - fewest[0] < _MOST_SPLITS_IN_FULL:
        in_arm1 = np.arange(fewest[0], most[0] + 1)
        log_share = np.zeros(in_arm1.shape)
    else:
        in_arm1, is_used = lattice(*_likely_events(study, theta, _REACH), _SPLITS_A_KNOT)
        stride = in_arm1[:, 1:2] - in_arm1[:, :1]
        log_share = np.where(is_used, np.log(stride), -np.inf)

    x1, n1, x2, n2 = study
    moved = in_arm1 - x1
    log_ways = _log_ways(x1 + moved, n1, x2 - moved, n2) - _log_ways(*study) + log_share
    log_odds = log_ways + moved * theta[:, None]  # of each split against the observed one
    likeliest = log_odds.max(axis=1)
    odds = np.exp(np.maximum(log_odds - likeliest[:, None], -100))  # underflow is slow
    total = odds.sum(axis=1)
    return -likeliest - np.log(total), -(odds * moved).sum(axis=1) / total


def _log_ways(x1: Floats, n1: Floats, x2: Floats, n2: Floats) -> Floats:
    """log of C(n1, x1) C(n2, x2), apart from a constant."""
    cells = np.array([x1, n1 - x1, x2, n2 - x2])
    return np.asarray(-scipy.special.gammaln(cells + 1).sum(axis=0))


def _cubic_pieces(knots: Floats, value: Floats, slope: Floats) -> Floats:
    """Return Hermite's cubics between the knots, and a straight line beyond each end."""
    width = np.diff(knots)
    chord = np.diff(value) / width
    left, right = slope[:, :-1], slope[:, 1:]
    pieces = np.zeros((5, len(knots), knots.shape[1] + 1))
    pieces[:3, :, 1:] = knots, value, slope
    pieces[:3, :, 0] = pieces[:3, :, 1]
    pieces[3, :, 1:-1] = (3 * chord - 2 * left - right) / width
    pieces[4, :, 1:-1] = (left + right - 2 * chord) / width**2
    return pieces.reshape(5, -1)
