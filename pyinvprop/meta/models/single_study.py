"""Each study's own estimate and interval, which is also what a report gives for a lone study."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from pyinvprop.core.arrays import Floats, Mask
from pyinvprop.core.effects import compare_arms, correction_misleads
from pyinvprop.core.wording import capitalised
from pyinvprop.intervals import Interval, critical_value, symmetric_limits
from pyinvprop.meta import cautions, published
from pyinvprop.meta.fit import Fit, MethodsWriter, Model
from pyinvprop.meta.kinds import TWO_ARMS
from pyinvprop.meta.models import raw_counts
from pyinvprop.meta.options import Options
from pyinvprop.meta.studies import Studies


class OwnEstimates(NamedTuple):
    """Each study's estimate and interval, as they are reported. NaN where it has none."""

    estimates: Floats
    limits: Interval
    is_corrected: Mask
    is_misleading: Mask  # the correction made or reversed the difference


def wald_limits(studies: Studies, options: Options) -> Interval:
    """Return each study's interval from its yi and vi."""
    limits = symmetric_limits(studies.yi, np.sqrt(studies.vi), critical_value(options.level))
    return Interval(*map(options.measure_entry.reported, limits))


def score_limits(studies: Studies, options: Options) -> Interval:
    """Return each study's score interval, from its counts."""
    measure = options.measure_entry
    assert measure.score_limits
    with np.errstate(all="ignore"):
        limits = measure.score_limits(*studies.counts, critical_value(options.level))
    return Interval(*(np.where(studies.is_complete, limit, np.nan) for limit in limits))


def own_estimates(studies: Studies, options: Options, from_counts: bool) -> OwnEstimates:
    """Return what to print and draw for each study: from its raw counts, or its yi and vi."""
    measure, method, c = options.measure_entry, options.estimator, options.c
    estimates = np.asarray(measure.reported(studies.yi))
    is_corrected = measure.is_corrected(studies, method, c)
    if from_counts:
        plain = measure.plain_estimates(studies)
        is_flat = measure.has_no_contrast(studies) & measure.is_ratio
        is_corrected &= ~is_flat & measure.is_ratio & ((plain == 0) | np.isinf(plain))
        estimates = np.where(is_flat, np.nan, np.where(is_corrected, estimates, plain))
        limits = Interval(*(np.where(is_flat, np.nan, x) for x in score_limits(studies, options)))
    else:
        given = published.given_limits(studies, measure, options.level)
        limits = Interval(*np.where(studies.has_limits, given, wald_limits(studies, options)))
    is_misleading = np.zeros_like(is_corrected)
    if studies.kind == TWO_ARMS:
        misleads = partial(correction_misleads, by_odds=measure.is_symmetric)
        is_misleading = compare_arms(misleads, studies.counts, method, c)[0] == 1
    return OwnEstimates(estimates, limits, is_corrected, is_corrected & is_misleading)


def fit(studies: Studies, options: Options) -> Fit:
    """Return the one study's result, as a forest plot shows it."""
    measure = options.measure_entry
    own = own_estimates(studies, options, from_counts=not studies.is_given.any())
    estimate, (lower, upper) = own.estimates[0], (limit[0] for limit in own.limits)
    warnings = raw_counts.endless_estimate(studies, options) if measure.is_ratio else ()
    if own.is_corrected[0] and (own.is_misleading[0] or not lower < estimate < upper):
        estimate = measure.plain_estimates(studies)[0]
    elif own.is_corrected[0]:
        warnings = tuple(cautions.CORRECTED_ESTIMATE(**doubt.values) for doubt in warnings)
    with np.errstate(divide="ignore"):
        effect, *limits = (float(measure.scale.link(x)) for x in (estimate, lower, upper))
    return Fit(effect, Interval(*limits), warnings=warnings)


def interval_of(studies: Studies, options: Options) -> str:
    """Return a lone study's interval, for a sentence."""
    measure, limits = options.measure_entry, fit(studies, options).limits
    return measure.with_units(measure.format_limits(measure.reported_limits(limits), 2))


def methods(writer: MethodsWriter) -> Iterator[str]:
    """Yield the sentence of a methods paragraph."""
    there = f"{capitalised(writer.scope)} there" if writer.scope else "There"
    yield f"{there} was one study, so we pooled nothing, and give that study's own result."


OWN_RESULT = Model(
    "a lone study's own result",
    fit,
    (),
    reads_counts=True,
    random_effect=False,
    plain_name="the study's own result",
    methods=methods,
)
