"""The Horvitz-Thompson total with simulated inclusion probabilities (section 2.2)."""

from collections.abc import Hashable, Iterable, Sequence

import numpy as np

from pyinvprop.core.arrays import Integers, Numbers, as_floats, refuse_where
from pyinvprop.core.effects import inverse_proportion
from pyinvprop.core.errors import InputError, warn
from pyinvprop.core.estimators import Method
from pyinvprop.core.wording import listed


def total(values: Numbers, hits: Numbers, draws: Numbers, method: Method, c: Numbers) -> float:
    """Validate, then return the sum of value * theta over the sampled units: equation (12)."""
    values = as_floats(values, "values")
    refuse_where(np.isinf(values), values, "values", "must be finite")
    theta = inverse_proportion({"hits": hits, "draws": draws}, method, c)
    if values.ndim > 1 or values.shape != np.shape(theta):
        raise InputError(
            "values and hits must each hold one number for each sampled unit; "
            f"got shapes {values.shape} and {np.shape(theta)}"
        )
    with np.errstate(invalid="ignore"):  # a zero value times the MLE's infinity
        return float(np.sum(values * theta))


def count_hits(samples: Iterable[Iterable[Hashable]], units: Sequence[Hashable]) -> Integers:
    """Return how many of `samples` contain each of `units`, holding one sample at a time."""
    hits = dict.fromkeys(units, 0)
    if len(hits) < len(units):
        raise InputError("units must name each sampled unit once, but some are repeated")
    for number, sample in enumerate(samples, start=1):
        for unit in hits.keys() & _unit_set(sample, number):
            hits[unit] += 1
    if never := [unit for unit, count in hits.items() if not count]:
        warn(
            f"These units were never drawn, so the number of draws alone sets their weights: "
            f"{listed(never)}. Check that draw_sample names units the same way, or use more draws."
        )
    return np.array(list(hits.values()), dtype=np.int64)


def _unit_set(sample: Numbers, number: int) -> set[Hashable]:
    advice = f"draw_sample must return the units of one sample, but draw {number} gave"
    try:
        members = set(sample.tolist() if hasattr(sample, "tolist") else sample)
    except TypeError:
        raise InputError(f"{advice} {sample!r:.60}") from None
    if isinstance(sample, str):
        raise InputError(f"{advice} the text {sample!r:.60}")
    # A mask would be counted as the units 0 and 1.
    if len(members) <= 2 and any(isinstance(member, bool | np.bool_) for member in members):
        raise InputError(f"{advice} booleans; numpy.flatnonzero turns a mask into units")
    return members
