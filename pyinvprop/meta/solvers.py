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

    This is Brent's method (1973): interpolation while its steps shrink fast enough, and otherwise
    bisection. scipy.optimize, which has it too, takes longer to load than a report's fits take.
    """
    last, best = (_Point(float(x), float(function(float(x)))) for x in (first, second))
    if not (last.y <= 0 <= best.y or best.y <= 0 <= last.y):
        raise ArithmeticError("the search for a root was given no change of sign")
    across = last  # the root stays between this and the best
    step = step_before = best.x - last.x
    for _ in range(_MOST_BISECTIONS):
        if abs(across.y) < abs(best.y):
            last, best, across = best, across, best
        least_step = (atol + rtol * abs(best.x) + 1e-300) / 2
        halfway = (across.x - best.x) / 2
        if best.y == 0 or abs(halfway) < least_step:
            return best.x

        is_gaining = abs(step_before) > least_step and abs(best.y) < abs(last.y)
        trial = _interpolated_step(best, last, across) if is_gaining else math.inf
        if 2 * abs(trial) < min(abs(step_before), 3 * abs(halfway) - least_step):
            step_before, step = step, trial
        else:
            step_before = step = halfway
        x = best.x + (step if abs(step) > least_step else math.copysign(least_step, halfway))
        last, best = best, _Point(x, float(function(x)))
        if (best.y < 0) != (last.y < 0):
            across = last
            step = step_before = best.x - last.x
    raise ArithmeticError("the search for a root did not converge")


class _Point(NamedTuple):
    x: float
    y: float


def _interpolated_step(best: _Point, last: _Point, across: _Point) -> float:
    """Return the way from `best` to y = 0, along a line or a parabola in y through the points."""
    slope = (last.x - best.x) / (last.y - best.y)
    if across.y == last.y:
        return -best.y * slope
    bend = ((across.x - last.x) / (across.y - last.y) - slope) / (across.y - best.y)
    return best.y * (last.y * bend - slope)
