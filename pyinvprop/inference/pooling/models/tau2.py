"""Estimators of the between-study variance tau^2. Each is linear in the number of studies."""

from collections.abc import Callable

import numpy as np
import scipy

from pyinvprop.core.types import Floats
from pyinvprop.inference.level import Interval, tail_area


def weighted_mean(yi: Floats, weights: Floats) -> float:
    """Return the weighted mean of the effects."""
    return float(weights @ yi / weights.sum())


def cochran_q(yi: Floats, weights: Floats, centre: float | None = None) -> float:
    """Return the weighted sum of squares about `centre`, by default the weighted mean."""
    residuals = yi - (weighted_mean(yi, weights) if centre is None else centre)
    return float(weights @ (residuals * residuals))


def residual_trace(weights: Floats) -> float:
    """Return sum(w) - sum(w^2)/sum(w), by a sum that one dominant study cannot cancel."""
    running = np.cumsum(weights)
    return float(2 * (weights[1:] @ running[:-1]) / running[-1])


def dersimonian_laird(yi: Floats, vi: Floats) -> float:
    """Return the moment estimate."""
    return max(0.0, (cochran_q(yi, 1 / vi) - (yi.size - 1)) / residual_trace(1 / vi))


def paule_mandel(yi: Floats, vi: Floats) -> float:
    """Return the tau^2 at which Q falls to its degrees of freedom."""
    return _where_q_falls_to(yi.size - 1, yi, vi)


def q_profile(yi: Floats, vi: Floats, level: float) -> Interval:
    """Return the values of tau^2 under which Q is not surprising (Viechtbauer, 2007)."""
    tail = tail_area(level)
    quantiles = scipy.special.chdtri(yi.size - 1, [tail, 1 - tail])
    return Interval(*(_where_q_falls_to(quantile, yi, vi) for quantile in quantiles))


def _where_q_falls_to(target: float, yi: Floats, vi: Floats) -> float:
    def excess(tau2: float) -> float:
        return cochran_q(yi, 1 / (vi + tau2)) - target

    # Q is below sum((y - mean)^2)/tau^2, which bounds the root.
    beyond = 2 * float(np.var(yi)) * yi.size / target
    return _root(excess, 0.0, beyond) if excess(0.0) > 0 else 0.0


def reml(yi: Floats, vi: Floats) -> float:
    """Return the restricted maximum-likelihood estimate.

    The likelihood can have several peaks, so its slope is scanned for all of them.
    """

    def slope(tau2: float) -> float:
        weights = 1 / (vi + tau2)
        return cochran_q(yi, weights * weights, weighted_mean(yi, weights)) - residual_trace(
            weights
        )

    def deviance(tau2: float) -> float:
        weights = 1 / (vi + tau2)
        return float(np.log(weights.sum()) - np.log(weights).sum() + cochran_q(yi, weights))

    # Past `highest`, the weights are within a factor of 2 and the slope is negative.
    lowest, highest = float(vi.min()) / 4, float(vi.max() + 4 * np.var(yi, ddof=1))
    grid = np.append(0.0, lowest * 2.0 ** np.arange(np.log2(highest / lowest) + 1))
    rising = np.array([slope(tau2) > 0 for tau2 in grid])
    peaks = [_root(slope, grid[i], grid[i + 1]) for i in np.flatnonzero(rising[:-1] & ~rising[1:])]
    if not rising[0]:
        peaks.append(0.0)
    return peaks[0] if len(peaks) == 1 else min(peaks, key=deviance)


def _root(function: Callable[[float], float], lower: float, upper: float) -> float:
    return float(
        scipy.optimize.brentq(function, lower, upper, xtol=1e-300, rtol=1e-13, maxiter=1000)
    )
