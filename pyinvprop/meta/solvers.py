"""Searches: Newton's method on many concave functions at once, and a root between two points.

Every log-likelihood here is concave, so those searches always converge.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, Protocol, TypeVar

import numpy as np

from pyinvprop.core.arrays import Floats, Numbers

_MOST_STEPS, _USUAL_STEPS = 200, 40
_MOST_BISECTIONS = 2200  # enough to cross every floating-point number
BOTH_SIDES = np.array([[-1.0], [1.0]])  # a row below the peaks, and a row above


class Shape(NamedTuple):
    """A function's value and its first two derivatives."""

    value: Floats
    slope: Floats
    curvature: Floats


class _HasShape(Protocol):
    @property
    def value(self) -> Floats: ...
    @property
    def slope(self) -> Floats: ...
    @property
    def curvature(self) -> Floats: ...


S = TypeVar("S", bound=_HasShape)


def newton_maximum(
    function: Callable[[Floats], S], start: Floats, longest_step: Numbers, tolerance: float
) -> tuple[Floats, S]:
    """Return where each function is within `tolerance` of its peak, and its shape there."""
    x = start
    below, above = np.full(x.shape, -np.inf), np.full(x.shape, np.inf)
    for taken in range(_MOST_STEPS):
        shape = function(x)
        rising, steepness = shape.slope > 0, np.abs(shape.slope)
        below, above = np.where(rising, x, below), np.where(rising, above, x)
        newton = steepness / np.maximum(-shape.curvature, 1e-300)
        # Halving the bracket finds a corner, around which Newton's steps would only swing.
        room = np.minimum(longest_step, (above - below) / 2)
        step = np.minimum(newton, room)
        unfinished = step * steepness > tolerance
        if not unfinished.any():
            return x, shape
        if taken > _USUAL_STEPS:  # rounding error in a huge trial's curvature made them too short
            step = np.minimum(step * 2.0 ** (taken - _USUAL_STEPS), room)
        x = x + np.copysign(step, shape.slope) * unfinished
    raise ArithmeticError("the search for a likelihood's peak did not converge")


def newton_crossing(
    function: Callable[[Floats], S],
    start: Floats,
    side: Numbers,
    height: Numbers,
    longest_step: Numbers,
    tolerance: float,
) -> tuple[Floats, S]:
    """Return where each function falls to `height`, below its peak (`side` -1) or above it (1).

    A tangent lies above a concave function, so once a step is past that point, none comes back.
    """
    x = start
    for _ in range(_MOST_STEPS):
        shape = function(x)
        excess = shape.value - height
        unfinished = np.abs(excess) > tolerance
        if not unfinished.any():
            return x, shape
        falling = -side * shape.slope
        outwards = np.where(falling > 0, excess / np.maximum(falling, 1e-100), np.inf)
        x = x + side * np.minimum(outwards, longest_step) * unfinished
    raise ArithmeticError("the search for a likelihood's limit did not converge")


def quadratic_reach(curvature: Floats, drop: Numbers) -> Floats:
    """Return how far from its peak a parabola of this curvature has fallen by `drop`."""
    return np.asarray(np.sqrt(2 * drop / np.maximum(-curvature, 1e-100)))


def root_between(
    function: Callable[[float], float], first: float, second: float, rtol: float, atol: float = 0
) -> float:
    """Return where a function is 0, between two points at which its signs differ.

    This is Chandrupatla's method (1997): inverse quadratic interpolation where three points allow
    it, and otherwise bisection. scipy.optimize takes longer to load than a report's fits take.
    """
    new, far = float(first), float(second)  # the root stays between these two
    at_new, at_far = float(function(new)), float(function(far))
    if not (at_new <= 0 <= at_far or at_far <= 0 <= at_new):
        raise ArithmeticError("the search for a root was given no change of sign")
    share = at_new / (at_new - at_far) if at_new and math.isfinite(at_new - at_far) else 0.5
    for _ in range(_MOST_BISECTIONS):
        best = new if abs(at_new) < abs(at_far) else far
        least_share = (atol + rtol * abs(best) + 1e-300) / 2 / max(abs(far - new), 1e-300)
        if least_share > 0.5 or at_new == 0 or at_far == 0:
            return best
        x = new + min(max(share, least_share), 1 - least_share) * (far - new)
        value = float(function(x))
        if (value < 0) == (at_new < 0):
            old, at_old = new, at_new
        else:
            old, at_old, far, at_far = far, at_far, new, at_new
        new, at_new = x, value

        along, rise = (new - far) / (old - far), (at_new - at_far) / (at_old - at_far)
        share = 0.5
        if rise * rise < along and (1 - rise) ** 2 < 1 - along:
            share = at_new / (at_far - at_new) * at_old / (at_far - at_old)
            share += (
                (old - new) / (far - new) * at_new / (at_old - at_new) * at_far / (at_old - at_far)
            )
    raise ArithmeticError("the search for a root did not converge")
