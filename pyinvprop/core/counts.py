"""What a count is. Every front validates through `faults`."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from pyinvprop.core.arrays import (
    LARGEST_EXACT_INTEGER,
    Array,
    Floats,
    Integers,
    Mask,
    Numbers,
    as_array,
    common_shape,
    refuse_where,
)
from pyinvprop.core.errors import BadValueError

MAX_COUNT = LARGEST_EXACT_INTEGER
# How far arithmetic such as 0.07 * 100 may leave a count from its whole number.
RELATIVE_ROUNDING, MOST_ROUNDING = 1e-12, 1e-3
WHOLE_NUMBER = "must be a whole number"


class Fault(NamedTuple):
    """Where one argument breaks one rule."""

    where: Mask
    values: Array
    argument: str
    rule: str


def without_rounding_error(values: Array) -> Array:
    """Return counts with each that is within rounding error of a whole number made that number."""
    if values.dtype.kind != "f":
        return values
    relative = max(RELATIVE_ROUNDING, 2 * float(np.finfo(values.dtype).eps))
    with np.errstate(invalid="ignore"):
        values = values.astype(np.promote_types(values.dtype, np.float64), copy=False)
        whole = np.rint(values) + 0.0  # never -0
        allowed = np.minimum(relative * np.maximum(np.abs(whole), 1), MOST_ROUNDING)
        return np.where(np.abs(values - whole) <= allowed, whole, values)


def faults(counts: Mapping[str, Array], is_table: bool = False) -> Iterator[Fault]:
    """Yield the broken rules of named counts, given in pairs: events, total, events, total.

    Missing values break no rule. Nor does an arm of 0 patients in a table, which leaves its study
    out. The counts have been through `without_rounding_error`.
    """
    names = list(counts)
    for events, total in zip(names[::2], names[1::2], strict=True):
        x, n = counts[events], counts[total]
        if is_table:
            n = np.where((n == 0) & ((x == 0) | np.isnan(x)), 1, n)
        yield from count_faults(x, events, least=0)
        yield from count_faults(n, total, least=1)
        with np.errstate(invalid="ignore"):
            excess = x > n
        if excess.any():
            yield Fault(excess, x, events, f"must not exceed {total}")


def time_faults(named: Mapping[str, Array]) -> Iterator[Fault]:
    """Do `faults` for pairs of events and time at risk, which may be any amount."""
    names = list(named)
    for events, time in zip(names[::2], names[1::2], strict=True):
        x, t = named[events], named[time]
        yield from count_faults(x, events, least=0)
        rules = {
            "must be a finite number that is not negative": (t < 0) | np.isinf(t),
            "must be more than 0 where there are events": (t == 0) & (x > 0),
        }
        yield from (Fault(where, t, time, rule) for rule, where in rules.items() if where.any())


def count_faults(values: Array, name: str, least: int) -> list[Fault]:
    """Return the broken rules of one count on its own."""
    with np.errstate(invalid="ignore"):
        rules = {}
        if values.dtype.kind == "f":
            values = values.astype(np.promote_types(values.dtype, np.float64), copy=False)
            rules[WHOLE_NUMBER] = (np.floor(values) < values) | np.isinf(values)
        rules[f"must be at least {least}"] = values < least
        rules["must be at most 2**53"] = values > MAX_COUNT
    return [Fault(where, values, name, rule) for rule, where in rules.items() if where.any()]


def require_counts(counts: Mapping[str, Array], is_table: bool = False) -> None:
    """Raise for the first broken rule of named (events, total) pairs."""
    common_shape(counts)
    for fault in faults(counts, is_table):
        refuse_where(*fault)


def as_count(value: Numbers, name: str, least: int) -> Floats:
    """Return one validated count as floats."""
    values = without_rounding_error(as_array(value, name))
    for fault in count_faults(values, name, least):
        refuse_where(*fault)
    return values.astype(np.float64, copy=False)


def as_single_count(value: Numbers, name: str) -> int:
    """Return a count of repetitions: one whole number, present, and at least 1."""
    count = as_count(value, name, least=1)
    if count.ndim or np.isnan(count):
        raise BadValueError(name, (), "must be a single whole number", value)
    return int(count)


def total_from_non_events(events: Floats, non_events: Floats) -> Floats:
    """Return events + non-events; a sum past 2**53 never rounds down to a valid total."""
    total = events + non_events
    return np.where(events > MAX_COUNT - non_events, np.maximum(total, MAX_COUNT + 2), total)


def plain_scalars(counts: Sequence[object]) -> list[int] | None:
    """Return the counts as ints if they are single numbers that `faults` would pass."""
    whole = []
    for count in counts:
        if type(count) is int:
            whole.append(count)
        elif isinstance(count, float | np.int64) and float(count).is_integer():
            whole.append(int(count))
        else:
            return None
    for arm in range(0, len(whole), 2):
        if not 0 <= whole[arm] <= whole[arm + 1] <= MAX_COUNT or not whole[arm + 1]:
            return None
    return whole


def plain_block(counts: Sequence[Array]) -> list[Integers] | None:
    """Return the counts as int64 if none is missing and `faults` would pass them all."""
    whole = [count.astype(np.int64, copy=False) for count in counts]
    for count, integers in zip(counts, whole, strict=True):
        if count.dtype.kind == "f" and (count != integers).any():
            return None
    for x, n in zip(whole[::2], whole[1::2], strict=True):
        # Seen as unsigned, a negative x exceeds every n: one pass tests 0 <= x <= n.
        if n.min() < 1 or n.max() > MAX_COUNT or (x.view(np.uint64) > n.view(np.uint64)).any():
            return None
    return whole
