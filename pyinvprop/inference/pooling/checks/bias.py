"""How far inverse-variance pooling of a method's yi/vi is biased on the design at hand.

A corrected log RR is not unbiased, and a study's weight depends on its events, so the pooled
value is pulled off the truth however many studies there are. Both effects are computed here,
by exact expectation. Each study keeps its arm sizes and its total of events, which spares us
estimating a control risk from a count of 0 or 1.
"""

import numpy as np
import scipy

from pyinvprop.core.binomial import lattice, log_pmf
from pyinvprop.core.study_counts import StudyCounts
from pyinvprop.core.types import Floats
from pyinvprop.inference.pooling.options import Options
from pyinvprop.inference.pooling.splits import likely_events_in_arm1

_OUTCOMES, _REACH = 32, 6
_STUDIES_PER_BLOCK = 500


def expected_effect(counts: StudyCounts, truth: float, tau2: float, options: Options) -> float:
    """Return where the pooled yi would centre if every study's true effect were `truth`."""
    measure = options.measure_entry
    assert measure.risks
    weighted_effects = weights = 0.0
    with np.errstate(all="ignore"):
        for start in range(0, counts.x1.size, _STUDIES_PER_BLOCK):
            block = counts.only(slice(start, start + _STUDIES_PER_BLOCK))
            splits, chance = _splits_of_events(
                block, measure.risks(*block, measure.reported(truth))
            )
            yi, vi = measure.effect_sizes(splits, options.estimator, options.c)
            usable = np.isfinite(yi) & (vi > 0)  # pooling leaves the MLE's infinities out too
            weight = chance[usable] / (vi[usable] + tau2)
            weighted_effects += float(weight @ yi[usable])
            weights += weight.sum()
        return float(np.float64(weighted_effects) / weights)


def _splits_of_events(
    counts: StudyCounts, risks: tuple[Floats, Floats]
) -> tuple[StudyCounts, Floats]:
    """Return the ways each study's events could have fallen between its arms, with chances."""
    # A fitted risk of exactly 0 or 1 would leave no split possible.
    p1, p2 = (np.clip(p, 1e-30, 1 - 1e-15) for p in risks)
    in_arm1, is_used = lattice(*likely_events_in_arm1(counts, p1, p2, _REACH), _OUTCOMES)

    study = np.nonzero(is_used)[0]
    x1, n1, x2, n2 = (count[study] for count in counts)
    moved = in_arm1[is_used] - x1
    splits = StudyCounts(x1 + moved, n1, x2 - moved, n2)
    log_chance = np.full(is_used.shape, -np.inf)  # a row for each study
    log_chance[is_used] = log_pmf(splits.x1, n1, p1[study]) + log_pmf(splits.x2, n2, p2[study])
    return splits, scipy.special.softmax(log_chance, axis=1)[is_used]
