"""The measures that compare the people of two arms."""

import operator
from functools import partial

from pyinvprop.core import effects
from pyinvprop.core.data_kinds import TWO_ARMS
from pyinvprop.core.estimators import BOTH_CELL_METHODS, TWO_ARM_METHODS
from pyinvprop.inference.intervals import difference, odds, ratio
from pyinvprop.inference.pooling import references, scales
from pyinvprop.inference.pooling.likelihoods.odds_ratio import (
    ConditionalLikelihoods,
    chances_of_splits,
)
from pyinvprop.inference.pooling.likelihoods.relative_risk import ProfileLikelihoods
from pyinvprop.inference.pooling.measure import Measure
from pyinvprop.inference.pooling.splits import likely_splits

_BY_ESTIMATOR = partial(
    Measure, kind=TWO_ARMS, added=effects.added_to_table, score_source=references.MIETTINEN
)

OF_TWO_ARMS = (
    _BY_ESTIMATOR(
        "RR",
        "Relative risk",
        "the risk of the event in the first arm, divided by that in the second",
        scale=scales.RATIO,
        estimates=partial(effects.compare_arms, effects.log_relative_risk, outputs=2),
        default_method="opt",
        methods=TWO_ARM_METHODS,
        treated_risk=operator.mul,
        score_limits=ratio.risk_ratio_limits,
        outcomes=partial(likely_splits, ratio.risks_given_risk_ratio),
        likelihoods=ProfileLikelihoods,
        likelihood_name="binomial likelihood, with the control risk profiled out",
    ),
    _BY_ESTIMATOR(
        "OR",
        "Odds ratio",
        "the odds of the event in the first arm, divided by those in the second; odds are "
        "the people with the event for each person without it",
        scale=scales.RATIO,
        estimates=partial(effects.compare_arms, effects.log_odds_ratio, outputs=2),
        methods=BOTH_CELL_METHODS,
        treated_risk=lambda risk, odds_ratio: 1 - (1 - risk) / (1 - risk + risk * odds_ratio),
        score_limits=odds.odds_ratio_limits,
        is_symmetric=True,
        outcomes=partial(likely_splits, odds.risks_given_odds_ratio),
        likelihoods=ConditionalLikelihoods,
        likelihood_name="exact conditional (noncentral hypergeometric) likelihood",
        likelihood_source=references.STIJNEN,
        exact_chances=chances_of_splits,
    ),
    _BY_ESTIMATOR(
        "RD",
        "Risk difference",
        "the risk of the event in the first arm, less that in the second",
        scale=scales.DIFFERENCE,
        estimates=partial(effects.compare_arms, effects.risk_difference, outputs=2),
        methods=BOTH_CELL_METHODS,
        treated_risk=operator.add,
        score_limits=difference.risk_difference_limits,
        is_symmetric=True,
    ),
)
