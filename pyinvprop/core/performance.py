"""Relative bias and Stein loss of an estimator of 1/p, exactly or by simulation (section 4)."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pyinvprop.core.arrays import (
    Floats,
    Integers,
    Numbers,
    as_floats,
    common_shape,
    refuse_where,
    unwrap_scalar,
)
from pyinvprop.core.binomial import lattice, log_pmf
from pyinvprop.core.counts import as_count
from pyinvprop.core.errors import InputError
from pyinvprop.core.estimators import Method, choose, shifted
from pyinvprop.core.shrinkage import as_threshold, threshold_c

# Given n and p: outcomes of X, and their probabilities.
Distribution = Callable[[float, float], tuple[Integers, Floats]]

# Enough to visit every outcome that carries weight up to n = 1e6.
_MOST_OUTCOMES = 12_200
_SIMULATION_BLOCK = 1_000_000


class Performance(NamedTuple):
    """How an estimator of theta = 1/p does on average. A relative bias of -0.8 is -80%."""

    relative_bias: Numbers
    stein_loss: Numbers


def relative_error(estimate: Floats, theta: float) -> Floats:
    """The summand of the relative bias, equation (19)."""
    return estimate / theta - 1


def stein_loss(estimate: Floats, theta: float) -> Floats:
    """The summand of the Stein loss, equation (15)."""
    ratio = estimate / theta
    return np.where(np.isinf(ratio), np.inf, ratio - 1 - np.log(ratio))


def exact_distribution(n: float, p: float) -> tuple[Integers, Floats]:
    """Return the outcomes that carry weight, and zero, where an estimate can be huge."""
    reach = 12 * np.sqrt(n * p * (1 - p)) + 40
    lowest, highest = max(np.floor(n * p - reach), 0), min(np.ceil(n * p + reach), n)
    size = int(min(highest - lowest + 1, _MOST_OUTCOMES))
    outcomes, inside = lattice(np.array([lowest]), np.array([highest]), size)
    x = outcomes[inside]
    chance = np.exp(log_pmf(x, n, p))
    chance /= chance.sum()
    if lowest > 0:
        x, chance = np.append(0, x), np.append(np.exp(log_pmf(np.float64(0), n, p)), chance)
    if p < 1:
        # Zero stays possible even when its chance underflows: the MLE's risk is infinite.
        chance[0] = max(chance[0], np.finfo(np.float64).smallest_subnormal)
    return x.astype(np.int64), chance


def simulated_distribution(replicates: int, seed: Numbers) -> Distribution:
    """Return a seeded sampler that gives the outcomes seen in `replicates` draws."""
    generator = np.random.default_rng(seed)

    def simulate(n: float, p: float) -> tuple[Integers, Floats]:
        outcomes, times = [], []
        for done in range(0, replicates, _SIMULATION_BLOCK):
            draws = generator.binomial(int(n), p, min(_SIMULATION_BLOCK, replicates - done))
            x, seen = np.unique(draws, return_counts=True)
            outcomes.append(x)
            times.append(seen)
        return np.concatenate(outcomes), np.concatenate(times) / replicates

    return simulate


def performance(
    distribution: Distribution,
    n: Numbers,
    theta: Numbers,
    method: Method,
    c: Numbers,
    alpha: Numbers,
) -> Performance:
    """Validate, then average both losses over `distribution` at each setting."""
    estimator, c = choose(method, c, arms=1)
    theta = as_floats(theta, "theta")
    refuse_where((theta < 1) | np.isinf(theta), theta, "theta", "must be finite and at least 1")
    settings = {"n": as_count(n, "n", least=1), "theta": theta}
    if alpha is not None:
        if method != "opt":
            raise InputError(f"alpha is the threshold of method 'opt', not of {method!r}")
        settings["alpha"] = as_threshold(alpha)
    elif c is not None:
        settings["c"] = c

    def estimate(x: Integers, size: np.int64, parameter: float | None = None) -> Floats:
        if alpha is None:
            return np.asarray(estimator.arm(x, size, parameter).theta)
        plug_in = threshold_c(x, size, parameter)
        if np.any(plug_in <= 0):
            raise InputError(f"alpha = {parameter} is too small for n = {size}: c is not positive")
        return np.asarray(shifted(x, size, plug_in).theta)

    shape = common_shape(settings)
    bias, loss = np.full(shape, np.nan), np.full(shape, np.nan)
    with np.errstate(all="ignore"):
        for index, setting in enumerate(np.broadcast(*settings.values())):
            if np.isnan(setting).any():
                continue
            size, truth, *parameter = setting
            x, chance = distribution(size, 1 / truth)
            x, chance = x[chance > 0], chance[chance > 0]
            estimates = estimate(x, np.int64(size), *parameter)
            bias.flat[index] = np.sum(chance * relative_error(estimates, truth))
            loss.flat[index] = np.sum(chance * stein_loss(estimates, truth))
    return Performance(unwrap_scalar(bias), unwrap_scalar(loss))
