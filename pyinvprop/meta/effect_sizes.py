"""yi and vi that another program pools to `glmm`'s result, with no zero correction's bias.

At the fitted mu and tau, a study's log-likelihood has some slope g and curvature h in mu. A normal
study with yi = mu - g/h and vi = -1/h - tau^2 has the same, and so the same slope in tau^2 too.
Pooled by maximum likelihood, such studies therefore peak where the counts do.
"""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pyinvprop.core.arrays import Floats, Integers
from pyinvprop.core.errors import InputError
from pyinvprop.core.wording import Caution, counted
from pyinvprop.meta import cautions
from pyinvprop.meta.marginal import each_study
from pyinvprop.meta.models import RANDOM_REFERENCE, models_of
from pyinvprop.meta.options import Options
from pyinvprop.meta.pool import NothingToPoolError, options_for, pool
from pyinvprop.meta.result import Result
from pyinvprop.meta.studies import Studies

_LEAST_CURVATURE = 1e-7  # a flatter likelihood is a straight line, to the integral's accuracy
_STARTS, _MOST_STEPS, _CLOSE = 12, 60, 2e-4  # metafor gives up after 100 steps
_EVENING = (0, 0.01, 0.03, 0.1, 0.3, 0.6, 1)  # shares of the way to equal weights
# These speak of our own interval, which another program does not give.
_ABOUT_OUR_INTERVAL = (
    cautions.ONE_STUDY,
    cautions.PRIOR_SETS_WIDTH,
    cautions.SPREAD_BEYOND_PRIOR,
    cautions.TURNS_ON_PRIOR,
    cautions.UNANIMOUS,
    cautions.NOT_INFORMATIVE,
)


class WorkingValues(NamedTuple):
    """Each study's yi and vi, or NaN where it has none, and what is to be said of them."""

    yi: Floats
    vi: Floats
    warnings: list[Caution]
    notices: list[Caution]


def working_values(studies: Studies, check: bool = True) -> WorkingValues:
    """Return the values at `glmm`'s fit, or else at `bayes`'s."""
    options = options_for(studies, model="glmm", check=check)
    measure = options.measure_entry
    if "glmm" not in models_of(measure):
        what = "published effects" if studies.kind.effects else f"the {measure.label.lower()}"
        raise InputError(
            f"method 'likelihood' needs the counts of every study, and a measure that model 'glmm' "
            f"pools, so it does not go with {what}."
        )
    values = np.full((2, studies.k), np.nan)
    try:
        result = pool(studies, options)
    except NothingToPoolError:
        return WorkingValues(values[0], values[1], [], [])
    if cause := measure.lack_of_contrast(result.pooled_studies):
        return WorkingValues(values[0], values[1], [cautions.NO_WORKING_VALUES(cause=cause)], [])

    notices = [cautions.WORKING_VALUES()]
    if is_from_bayes := math.isnan(result.fit.se):
        result = pool(studies, replace(options, model=RANDOM_REFERENCE))
        bayes = result.model.describe(result.fit, result.options)
        notices.append(cautions.WORKING_FROM_BAYES(bayes=bayes))
    mu, tau2 = result.fit.effect, result.fit.tau2 or 0.0
    rows, residuals, weights = _normal_studies(result)
    if not (is_from_bayes or _has_one_peak(residuals, weights, tau2)):
        residuals, weights = _evened_out(residuals, weights, tau2)
        notices.append(cautions.EVENED_OUT())
    values[:, rows] = mu + residuals, 1 / weights - tau2
    if flat := result.k - rows.size:
        notices.append(cautions.NO_WORKING_VALUE(studies=counted(flat, "study", "studies")))
    warnings = [doubt for doubt in result.warnings if doubt.wording not in _ABOUT_OUR_INTERVAL]
    return WorkingValues(values[0], values[1], warnings, notices)


def naming_the_cure(doubts: Iterable[Caution], options: Options) -> list[Caution]:
    """Return doubts about yi and vi for another program, with the advice that suits those."""
    can_cure = "glmm" in models_of(options.measure_entry)
    return [
        doubt.with_advice(cautions.CURE)
        if can_cure and doubt.wording in cautions.CURED_BY_LIKELIHOOD
        else doubt
        for doubt in doubts
    ]


def _normal_studies(result: Result) -> tuple[Integers, Floats, Floats]:
    """Return the rows that have a curvature, and for each its yi - mu and its 1/(vi + tau^2)."""
    fit, measure = result.fit, result.measure
    assert measure.likelihoods
    likelihoods = measure.likelihoods(result.pooled_studies)
    _, slope, curvature = each_study(likelihoods, np.array(fit.effect), np.sqrt([fit.tau2 or 0]))
    is_curved = curvature < -_LEAST_CURVATURE
    rows = np.flatnonzero(result.pooled)[likelihoods.informative][is_curved]
    return rows, -slope[is_curved] / curvature[is_curved], -curvature[is_curved]


def _has_one_peak(residuals: Floats, weights: Floats, tau2: float) -> bool:
    """Say whether Fisher scoring, which metafor uses, comes to mu and tau^2 from any start."""
    vi = 1 / weights - tau2
    found = np.append(0, np.geomspace(vi.min() / 4, vi.max() + np.ptp(residuals) ** 2, _STARTS))
    for _ in range(_MOST_STEPS):
        w = 1 / (vi + found[:, None])
        means = w @ residuals / w.sum(axis=1)
        if max(np.abs(found - tau2).max(), np.abs(means).max()) < _CLOSE:
            return True
        slopes = w * (residuals - means[:, None])
        found = np.maximum(found + (slopes**2 - w).sum(axis=1) / (w * w).sum(axis=1), 0)
    return False


def _evened_out(residuals: Floats, weights: Floats, tau2: float) -> tuple[Floats, Floats]:
    """Bring the weights closer together until there is one peak, as with equal ones there must be.

    Their total stays, and so the standard error. The residuals move to keep mu and tau^2.
    """
    for share in _EVENING:
        even = weights + share * (weights.mean() - weights)
        moved = residuals - even @ residuals / even.sum()
        spread = np.sum((even * moved) ** 2) / even.sum()  # 1 at a peak, or up to 1 at tau = 0
        if spread > (0 if tau2 else 1):
            moved /= math.sqrt(spread)
        if _has_one_peak(moved, even, tau2):
            break
    return moved, even
