"""The proportion of people in one arm who have the event."""

from functools import partial

import numpy as np

from pyinvprop.core.data_kinds import ONE_ARM
from pyinvprop.core.effects import inverse_proportion
from pyinvprop.core.estimators import Method
from pyinvprop.core.study_counts import StudyCounts
from pyinvprop.core.types import Floats
from pyinvprop.inference.intervals.proportion import clopper_pearson, wilson_limits
from pyinvprop.inference.pooling import references, scales
from pyinvprop.inference.pooling.likelihoods.binomial import BinomialLikelihoods, likely_counts
from pyinvprop.inference.pooling.measure import Measure, Priors, half_for_zeros

# Studies' risks differ far more than their ratios do: tau is over 1 about half of the time.
ONE_ARM_PRIORS = Priors(effect_sd=5.0, tau_scale=1.5)
_HALF_CORRECTED = partial(
    Measure,
    added=half_for_zeros,
    methods=("cochrane", "mle"),
    default_model="bayes",
    likelihood_source=references.STIJNEN,
)


def _log_odds(counts: StudyCounts, method: Method, c: None) -> tuple[Floats, Floats]:
    (x, n), added = counts, half_for_zeros(counts, method, c)
    with np.errstate(divide="ignore"):
        return np.log((x + added) / (n - x + added)), 1 / (x + added) + 1 / (n - x + added)


def _likely_proportions(counts: StudyCounts, log_odds: float) -> tuple[StudyCounts, Floats]:
    study, events, chance = likely_counts(counts.n1, log_odds)
    return StudyCounts(events, counts.n1[study], kind=ONE_ARM), chance


PROPORTION = _HALF_CORRECTED(
    "proportion",
    "Proportion",
    "the share of people who have the event",
    in_metafor="PLO",
    kind=ONE_ARM,
    scale=scales.LOG_ODDS,
    estimates=_log_odds,
    score_limits=wilson_limits,
    score_source=references.WILSON,
    is_symmetric=True,
    outcomes=_likely_proportions,
    likelihoods=lambda counts: BinomialLikelihoods(*counts),
    likelihood_name="binomial likelihood",
    priors=lambda _: ONE_ARM_PRIORS,
    exact_limits=clopper_pearson,
    one_in=lambda counts: inverse_proportion({"xi": counts.x1, "ni": counts.n1}),
)
