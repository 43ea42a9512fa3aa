"""How far inverse-variance pooling of a method's yi/vi is biased on the design at hand.

A corrected log RR is not unbiased, and a study's weight depends on its events, so the pooled
value is pulled off the truth however many studies there are. Both effects are computed here,
by exact expectation, taking the Mantel-Haenszel ratio as the truth. Each study keeps its arm
sizes and its total of events, which spares us estimating a control risk from a count of 0 or 1.
"""

import math

import numpy as np
import scipy

from pyinvprop.core.binomial import lattice, log_pmf
from pyinvprop.core.effects import compare_arms, log_relative_risk
from pyinvprop.core.estimators import Method
from pyinvprop.core.study_counts import StudyCounts
from pyinvprop.core.types import Floats
from pyinvprop.core.wording import format_ratio
from pyinvprop.inference.intervals.ratio import restricted_control_risk
from pyinvprop.inference.level import critical_value
from pyinvprop.inference.pooling.fit import Fit
from pyinvprop.inference.pooling.models import MODELS
from pyinvprop.inference.pooling.options import Options
from pyinvprop.inference.pooling.splits import likely_events_in_arm1

_OUTCOMES, _REACH = 32, 6
_STUDIES_PER_BLOCK = 500

# In standard errors of the pooled value. A bias of 0.4 takes a 95% interval's coverage to 93%.
_TOLERATED_AT_ESTIMATE = 0.4
# With few events the Mantel-Haenszel ratio may by chance sit where the method has no bias, so
# the ends of its interval are tried too. A bias of 1 takes coverage to 83%.
_TOLERATED_AT_LIMITS = 1.0

_ADVICE = "Report that result beside this one or in its place, and run a sensitivity analysis."


def bias_warning(
    counts: StudyCounts, se: float, tau2: float, reference: Fit, options: Options
) -> str | None:
    """Say how the pooled result is biased, if that matters. `reference` is Mantel-Haenszel's."""
    method, c = options.method, options.c
    margin = critical_value(0.95) * reference.se
    found = []
    for shift, tolerated in [
        (0.0, _TOLERATED_AT_ESTIMATE),
        (-margin, _TOLERATED_AT_LIMITS),
        (margin, _TOLERATED_AT_LIMITS),
    ]:
        truth = reference.effect + shift
        expected = expected_log_rr(counts, math.exp(truth), tau2, method, c)
        if abs(expected - truth) > tolerated * se:
            found.append((abs(expected - truth), truth, expected))
            if not shift:
                break
    if not found:
        return None
    _, truth, expected = max(found)
    certain = truth == reference.effect
    return (
        f"The pooled RR {'is likely' if certain else 'may be'} biased "
        f"{'upwards' if expected > truth else 'downwards'}. With these arm sizes and numbers of "
        f"events, inverse-variance pooling of '{method}' estimates would give about "
        f"{format_ratio(math.exp(expected), 2)} if the true RR were "
        f"{format_ratio(math.exp(truth), 2)}{'' if certain else ', which the data allow'}. "
        f"Mantel-Haenszel, which needs no zero correction, gives "
        f"{MODELS['mh'].describe(reference, options)}. {_ADVICE}"
    )


def expected_log_rr(
    counts: StudyCounts, ratio: float, tau2: float, method: Method, c: float | None
) -> float:
    """Return where the pooled log RR would centre if every study's true RR were `ratio`."""
    weighted_effects = weights = 0.0
    with np.errstate(all="ignore"):
        for start in range(0, counts.x1.size, _STUDIES_PER_BLOCK):
            block = counts.only(slice(start, start + _STUDIES_PER_BLOCK))
            possible, chance = _splits_of_events(block, ratio)
            yi, vi = compare_arms(log_relative_risk, possible, method, c, outputs=2)
            usable = np.isfinite(yi) & (vi > 0)  # pooling leaves the MLE's infinities out too
            weight = chance[usable] / (vi[usable] + tau2)
            weighted_effects += weight @ yi[usable]
            weights += weight.sum()
        return float(np.float64(weighted_effects) / weights)


def _splits_of_events(counts: StudyCounts, ratio: float) -> tuple[StudyCounts, Floats]:
    """Return the ways each study's events could have fallen between its arms, with chances."""
    p2 = restricted_control_risk(*counts, ratio)
    # A fitted risk of exactly 0 or 1 would leave no split possible.
    p1, p2 = (np.clip(p, 1e-30, 1 - 1e-15) for p in (ratio * p2, p2))
    in_arm1, is_used = lattice(*likely_events_in_arm1(counts, p1, p2, _REACH), _OUTCOMES)

    study = np.nonzero(is_used)[0]
    x1, n1, x2, n2 = (count[study] for count in counts)
    moved = in_arm1[is_used] - x1
    splits = StudyCounts(x1 + moved, n1, x2 - moved, n2)
    log_chance = np.full(is_used.shape, -np.inf)  # a row for each study
    log_chance[is_used] = log_pmf(splits.x1, n1, p1[study]) + log_pmf(splits.x2, n2, p2[study])
    return splits, scipy.special.softmax(log_chance, axis=1)[is_used]
