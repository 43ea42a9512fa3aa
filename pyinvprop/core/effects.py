"""Effect sizes from estimated arms: 1/p, RR, the odds ratio, the risk difference, RNT and NNT."""

from collections.abc import Callable, Sequence

import numpy as np

from pyinvprop.core.arrays import Numbers
from pyinvprop.core.blockwise import evaluate
from pyinvprop.core.constants import RATIO_THAT_MATTERS
from pyinvprop.core.estimators import Arm, Method, choose

Effect = Callable[[Arm, Arm], tuple[Numbers, ...]]

_VERY_PRECISE = 1e-4  # a vi that takes some 10,000 events, or arms of almost nothing but events


def inverse_proportion(
    counts: dict[str, Numbers], method: Method = "opt", c: Numbers = None
) -> Numbers:
    """Validate one named (events, total) pair, then return its estimate of 1/p."""
    estimator, c = choose(method, c, arms=1)
    return evaluate(lambda x, n, c=None: (estimator.arm(x, n, c).theta,), counts, c=c)[0]


def compare_arms(
    effect: Effect,
    table: Sequence[Numbers],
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


def added_to_table(table: Sequence[Numbers], method: Method, c: Numbers) -> Numbers:
    """Return what a method adds to the events of both arms together."""
    return compare_arms(lambda a, b: (a.c + b.c + 0.0 * a.x,), table, method, c)[0]


def relative_risk(arm1: Arm, arm2: Arm) -> tuple[Numbers]:
    """RR = p1/p2: the paper's equation (21), for any estimator."""
    return (arm1.events * arm2.total / (arm2.events * arm1.total),)


def log_relative_risk(arm1: Arm, arm2: Arm) -> tuple[Numbers, Numbers]:
    """Return yi = log RR, and its variance vi. This is the hot path, so it works in place."""
    events1, total1, vi = _risk_and_variance(arm1)
    events2, total2, variance2 = _risk_and_variance(arm2)
    vi += variance2
    denominator = _product_in_place(events2, total1)
    ratio = _product_in_place(events1, total2)
    ratio /= denominator
    yi = np.log(ratio)
    if not (vi.min() if vi.ndim else vi) >= _VERY_PRECISE:  # a missing c makes the minimum NaN
        # The rounding of a ratio near 1 could here be a fair part of a standard error.
        near_1 = np.log1p(_risk_gap(arm1, arm2) / denominator)
        yi = np.where((vi < _VERY_PRECISE) & (abs(yi) < 0.5), near_1, yi)
        vi = np.where(vi == 0, _all_events_variance(arm1) + _all_events_variance(arm2), vi)
    return yi, vi


def log_odds_ratio(arm1: Arm, arm2: Arm) -> tuple[Numbers, Numbers]:
    """Return yi = log OR, and Woolf's variance vi."""
    a, b, c, d = arm1.events, arm1.non_events, arm2.events, arm2.non_events
    return np.log(a * d / (b * c)), 1 / a + 1 / b + 1 / c + 1 / d


def risk_difference(arm1: Arm, arm2: Arm) -> tuple[Numbers, Numbers]:
    """Return yi = p1 - p2, and its variance vi."""
    variances = [arm.events * arm.non_events / arm.total**3 for arm in (arm1, arm2)]
    return _risk_gap(arm1, arm2) / (arm1.total * arm2.total), variances[0] + variances[1]


def reduction_in_number_to_treat(arm1: Arm, arm2: Arm) -> tuple[Numbers]:
    """RNT = 1/p2 - 1/p1 (section 6)."""
    return (_risk_gap(arm1, arm2) / (arm1.events * arm2.events),)


def number_needed_to_treat(arm1: Arm, arm2: Arm) -> tuple[Numbers]:
    """NNT = 1/(p1 - p2) (section 6)."""
    return (arm1.total * arm2.total / _risk_gap(arm1, arm2),)


def correction_misleads(arm1: Arm, arm2: Arm, by_odds: bool = False) -> tuple[Numbers]:
    """1 where the estimator creates or reverses a difference that matters, and otherwise 0.

    It adds about one event to each arm, which raises the smaller arm's risk the more.
    """
    estimated = log_odds_ratio(arm1, arm2)[0] if by_odds else np.log(relative_risk(arm1, arm2)[0])
    base1, base2 = (arm.n - by_odds * arm.x for arm in (arm1, arm2))
    observed = np.log(np.float64(arm1.x) * base2 / (np.float64(arm2.x) * base1))
    observed = np.where(np.isnan(observed), 0, observed)  # no events in either arm
    same_way, matters = np.sign(estimated) * observed, np.log(RATIO_THAT_MATTERS)
    is_created = (abs(estimated) > matters) & (same_way < matters)
    return ((abs(estimated - observed) > matters) & (is_created | (same_way < 0)),)


def _risk_and_variance(arm: Arm) -> tuple[Numbers, Numbers, Numbers]:
    """x', n', and the arm's share of vi: 1/x' - 1/n', as (n' - x')/x'/n', which cannot cancel."""
    events, variance = arm.events, arm.non_events
    total = events + variance
    variance /= events
    variance /= total
    return events, total, variance


def _product_in_place(spent: Numbers, factor: Numbers) -> Numbers:
    """spent * factor, in the memory of `spent`, which the caller must not read again."""
    spent *= factor
    return spent


def _risk_gap(arm1: Arm, arm2: Arm) -> Numbers:
    """(p1 - p2) n1' n2', from events and non-events, so that risks near 1 do not cancel."""
    return arm1.events * arm2.non_events - arm2.events * arm1.non_events


def _all_events_variance(arm: Arm) -> Numbers:
    """1/(n + c) - 1/(n + 2c), for tables of nothing but events: no model can weight vi = 0."""
    return arm.c / ((arm.n + arm.c) * (arm.n + 2 * arm.c))
