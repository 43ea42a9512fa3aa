"""Survey totals for designs whose inclusion probabilities have to be simulated."""

from collections.abc import Callable, Hashable, Iterable

import numpy as np

from pyinvprop.core import horvitz_thompson as survey
from pyinvprop.core.counts import as_single_count
from pyinvprop.core.estimators import Method
from pyinvprop.core.types import Integers, Numbers
from pyinvprop.facade.labelled import checks_labels


@checks_labels
def horvitz_thompson(
    values: Numbers, hits: Numbers, draws: Numbers, method: Method = "opt", c: Numbers = None
) -> float:
    """Estimate a population total: the sum of each sampled value times its estimated 1/p.

    Parameters
    ----------
    values : array or Series
        What was observed on each sampled unit.
    hits : array or Series
        In how many simulated samples each of those units appeared; see `inclusion_hits`.
    draws : int
        How many samples were simulated.
    method, c
        As in `inverse_proportion`.

    Returns
    -------
    float
        The total. It is NaN if anything is missing: a unit is never dropped silently.

    References
    ----------
    Wei, He and Tong (2020), arXiv:2009.00827, equation (12).

    Examples
    --------
    >>> import pyinvprop as ip
    >>> ip.horvitz_thompson([12.0, 30.0], hits=[249, 499], draws=999)
    108.0
    """
    return survey.total(values, hits, draws, method, c)


def inclusion_hits(
    draw_sample: Callable[["np.random.Generator"], Iterable[Hashable]],
    units: Iterable[Hashable],
    draws: int,
    *,
    seed: Numbers,
    progress: bool = True,
) -> Integers:
    """Count how often each unit is included when a sampling design is run many times.

    Parameters
    ----------
    draw_sample : callable
        Takes a ``numpy.random.Generator``, and returns the units of one sample under the design.
        A unit that appears twice in a sample is one hit.
    units : iterable
        The units of the real sample, named as `draw_sample` names them.
    draws : int
        How many samples to simulate. Memory does not grow with it.
    seed : int or numpy.random.Generator
    progress : bool, default True
        Show a progress bar on standard error once a run has lasted two seconds.

    Returns
    -------
    array of int
        The hits of each of `units`, in their order.

    Warns
    -----
    EstimateWarning
        If a unit was never drawn: its weight then depends on `draws` alone.

    References
    ----------
    Fattorini (2006), Biometrika 93, 269-278.

    Examples
    --------
    >>> import pyinvprop as ip
    >>> def unit_0_and_another(rng):
    ...     return [0, rng.integers(1, 5)]
    >>> hits = ip.inclusion_hits(unit_0_and_another, units=[0, 3], draws=10_000, seed=1)
    >>> int(hits[0]), bool(2_300 < hits[1] < 2_700)
    (10000, True)
    """
    from tqdm import tqdm

    generator = np.random.default_rng(seed)
    rounds = range(as_single_count(draws, "draws"))
    with tqdm(rounds, unit="draw", delay=2, disable=not progress) as bar:
        return survey.count_hits((draw_sample(generator) for _ in bar), list(units))
