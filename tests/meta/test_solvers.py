"""The root finder, against scipy's."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize

from pyinvprop.meta.solvers import root_between
from tests.support.files import close

SHAPES = {
    "straight": lambda gap: gap,
    "steep": lambda gap: math.expm1(20 * gap),
    "flat at its root": lambda gap: gap**3,
    "a step": lambda gap: math.copysign(1, gap),
    "endless at an end": lambda gap: gap if gap > -2 else -math.inf,
}


@given(st.sampled_from(list(SHAPES)), st.floats(-0.9, 4.9), st.sampled_from([1, -1]))
def test_the_root_is_found_to_the_precision_asked(shape, root, sign):
    found = root_between(lambda x: sign * SHAPES[shape](x - root), -1, 5, 1e-12, 1e-12)
    assert abs(found - root) <= 1e-12 * abs(root) + 1e-12


@pytest.mark.parametrize("target", [1e-9, 0.3, 40])
def test_it_takes_no_more_steps_than_scipys(target):
    calls = []

    def excess(x):
        calls.append(x)
        return 1 / (target + x) - 0.5 / target

    theirs = optimize.brentq(excess, 0, 100, xtol=1e-300, rtol=1e-13)
    steps = len(calls)
    assert root_between(excess, 0, 100, 1e-13) == close(theirs, 1e-12)
    assert len(calls) - steps <= steps + 1


def test_a_root_at_an_end_and_none_at_all():
    assert (root_between(math.sin, 0, 2, 1e-9), root_between(math.sin, -2, 0, 1e-9)) == (0, 0)
    with pytest.raises(ArithmeticError, match="no change of sign"):
        root_between(math.exp, 0, 2, 1e-9)
