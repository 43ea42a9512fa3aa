"""Confidence levels, and the pair of limits that most intervals are."""

from numbers import Real
from typing import NamedTuple

from scipy import special

from pyinvprop.core.errors import InputError
from pyinvprop.core.types import Numbers


class Interval(NamedTuple):
    """The limits of an interval."""

    lower: Numbers
    upper: Numbers


def tail_area(level: Numbers) -> float:
    """Return the probability beyond each limit of a two-sided interval."""
    if not isinstance(level, Real) or not 0 < float(level) < 1:
        raise InputError(f"level must be between 0 and 1, such as 0.95; got {level!r}")
    return (1 - float(level)) / 2


def critical_value(level: float, df: int | None = None) -> float:
    """Return the normal quantile for `level`, or Student's with `df` degrees of freedom."""
    tail = tail_area(level)
    return -float(special.ndtri(tail) if df is None else special.stdtrit(df, tail))
