"""Effect sizes from estimated arms: 1/p, the relative risk, its logarithm, RNT and NNT."""

from collections.abc import Callable

import numpy as np

from pyinvprop.core.blockwise import evaluate
from pyinvprop.core.estimators import Arm, Method, choose
from pyinvprop.core.types import Numbers

Effect = Callable[[Arm, Arm], tuple[Numbers, ...]]


def inverse_proportion(
    counts: dict[str, Numbers], method: Method = "opt", c: Numbers = None
) -> Numbers:
    """Validate one named (events, total) pair, then return its estimate of 1/p."""
    estimator, c = choose(method, c, arms=1)
    return evaluate(lambda x, n, c=None: (estimator.arm(x, n, c).theta,), counts, c=c)[0]


def compare_arms(
    effect: Effect,
    table: tuple[Numbers, Numbers, Numbers, Numbers],
    method: Method = "opt",
    c: Numbers = None,
    outputs: int = 1,
) -> tuple[Numbers, ...]:
    """Validate (x1, n1, x2, n2), then return `effect` of its estimated arms."""
    estimator, c = choose(method, c, arms=2)
    x1, n1, x2, n2 = table
    return evaluate(
        lambda x1, n1, x2, n2, c=None: effect(*estimator.arms(x1, n1, x2, n2, c)),
        {"x1": x1, "n1": n1, "x2": x2, "n2": n2},
        outputs,
        c=c,
    )


def relative_risk(arm1: Arm, arm2: Arm) -> tuple[Numbers]:
    """RR = p1/p2: the paper's equation (21), for any estimator."""
    return (arm1.events * arm2.total / (arm2.events * arm1.total),)


def log_relative_risk(arm1: Arm, arm2: Arm) -> tuple[Numbers, Numbers]:
    """Return yi = log RR, and vi, to which each arm adds 1/x' - 1/n'."""
    x1, x2, rest1, rest2 = arm1.events, arm2.events, arm1.non_events, arm2.non_events
    n1, n2 = x1 + rest1, x2 + rest2
    excess = _excess(x1, rest1, x2, rest2)
    # log1p of the larger risk over the smaller keeps its digits when RR is close to 1.
    yi = np.copysign(np.log1p(abs(excess) / np.minimum(x1 * n2, x2 * n1)), excess)
    vi = rest1 / (x1 * n1) + rest2 / (x2 * n2)
    if np.count_nonzero(vi == 0):
        vi = np.where(vi == 0, _all_events_variance(arm1) + _all_events_variance(arm2), vi)
    return yi, vi


def reduction_in_number_to_treat(arm1: Arm, arm2: Arm) -> tuple[Numbers]:
    """RNT = 1/p2 - 1/p1 (section 6)."""
    x1, x2 = arm1.events, arm2.events
    return (_excess(x1, arm1.non_events, x2, arm2.non_events) / (x1 * x2),)


def number_needed_to_treat(arm1: Arm, arm2: Arm) -> tuple[Numbers]:
    """NNT = 1/(p1 - p2) (section 6)."""
    excess = _excess(arm1.events, arm1.non_events, arm2.events, arm2.non_events)
    return (arm1.total * arm2.total / excess,)


def _excess(x1: Numbers, rest1: Numbers, x2: Numbers, rest2: Numbers) -> Numbers:
    """(p1 - p2) n1 n2, from events and non-events, so that risks near 1 do not cancel."""
    return x1 * rest2 - x2 * rest1


def _all_events_variance(arm: Arm) -> Numbers:
    """1/(n + c) - 1/(n + 2c), for tables of nothing but events: no model can weight vi = 0."""
    return arm.c / ((arm.n + arm.c) * (arm.n + 2 * arm.c))
