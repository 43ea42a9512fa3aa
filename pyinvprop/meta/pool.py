"""A whole meta-analysis on arrays: which studies count, the fit, and what to tell the user."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from pyinvprop.core.arrays import Array, Floats, Mask
from pyinvprop.core.effects import compare_arms, correction_misleads
from pyinvprop.core.errors import InputError
from pyinvprop.core.wording import Caution, counted, listed
from pyinvprop.intervals import Interval, critical_value, symmetric_limits
from pyinvprop.meta import cautions
from pyinvprop.meta.checks import (
    correction_warning,
    limits_notices,
    limits_warning,
    total_row_warning,
)
from pyinvprop.meta.fit import Fit, Model, QTest
from pyinvprop.meta.kinds import TWO_ARMS
from pyinvprop.meta.measures import Measure, Priors
from pyinvprop.meta.models import (
    COMMON_REFERENCE,
    MODELS,
    RANDOM_REFERENCE,
    advised_model,
    exact,
    model_for,
    models_of,
    under_model,
)
from pyinvprop.meta.models.mantel_haenszel import q_test
from pyinvprop.meta.models.raw_counts import TooLargeError
from pyinvprop.meta.options import Options
from pyinvprop.meta.overlap import overlap_warnings
from pyinvprop.meta.studies import Studies

# The Bayesian fit takes time for each study. A forest plot holds no more than this either.
MOST_STUDIES_COMPARED = 500

_ABOUT_THE_WHOLE = (
    cautions.UNUSABLE,
    cautions.REPEATED_STUDY,
    cautions.KNAPP_NARROWS,
    cautions.NO_WIDTH,
    cautions.IMPOSSIBLE_LIMIT,
)


class NothingToPoolError(InputError):
    """Every study was left out."""


class ShownStudies(NamedTuple):
    """Each study's estimate and interval, as they are reported. NaN where it has none."""

    estimates: Floats
    limits: Interval
    is_corrected: Mask
    is_misleading: Mask  # the correction made or reversed the difference


@dataclass(frozen=True)
class Analysis:
    """The outcome of `analyse`. Arrays have an entry for every study, pooled or not."""

    options: Options
    studies: Studies  # with their yi and vi
    pooled: Mask
    fit: Fit
    comparisons: dict[str, Fit]  # by the name of the model
    warnings: list[Caution]
    notices: list[Caution]

    @property
    def model(self) -> Model:
        """The entry of the model that was fitted."""
        return _model(self.options, self.pooled_studies)

    @property
    def measure(self) -> Measure:
        """The entry of the measure."""
        return self.options.measure_entry

    @property
    def pools_counts(self) -> bool:
        """Whether the fit rests on raw counts, and not on each study's yi and vi."""
        return self.model.reads_counts and not self.studies.is_given.any()

    @cached_property
    def pooled_studies(self) -> Studies:
        """The counts of the studies that were pooled."""
        return self.studies.only(self.pooled)

    @property
    def priors(self) -> Priors | None:
        """The priors of the fit, or else of the Bayesian one that it is compared with."""
        fits = (self.fit, *self.comparisons.values())
        return next((fit.priors for fit in fits if fit.priors), None)

    @property
    def mean(self) -> float | None:
        """The mean of the studies' true values, at the estimates of a random-effects model."""
        fit = self.fit
        is_known = fit.tau2 is not None and np.isfinite([fit.effect, fit.tau2]).all()
        return self.measure.scale.mean(fit.effect, fit.tau2 or 0.0) if is_known else None

    def compared(self, model: str) -> Fit | None:
        """Return a fit to set beside this one. One that no check needed is made only now."""
        if self.options.check and self.pools_counts and model == COMMON_REFERENCE:
            _add_common(self.comparisons, self.pooled_studies, self.options)
        return self.comparisons.get(model)

    def heterogeneity_test(self) -> QTest:
        """Return the model's own Q, or else that of the studies' usual estimates."""
        return self.fit.q_test or q_test(self.pooled_studies, self.measure)

    def wald_limits(self) -> Interval:
        """Return each study's interval from its yi and vi."""
        yi, vi = self.studies.yi, self.studies.vi
        limits = symmetric_limits(yi, np.sqrt(vi), critical_value(self.options.level))
        return Interval(*map(self.measure.reported, limits))

    @cached_property
    def score_limits(self) -> Interval:
        """Each study's score interval."""
        counts = self.studies
        assert self.measure.score_limits
        with np.errstate(all="ignore"):
            limits = self.measure.score_limits(*counts.counts, critical_value(self.options.level))
        return Interval(*(np.where(~counts.is_complete, np.nan, limit) for limit in limits))

    def column_limits(self) -> Interval:
        """Return the limits that go in the columns of a result's studies."""
        is_score = self.pools_counts and self.options.measure not in self.model.wald_columns
        return self.score_limits if is_score else self.wald_limits()

    @cached_property
    def shown_studies(self) -> "ShownStudies":
        """What to print and draw for each study. A model of the raw counts pools no estimate."""
        counts, yi, measure, options = self.studies, self.studies.yi, self.measure, self.options
        estimates = np.asarray(measure.reported(yi))
        is_corrected = measure.is_corrected(counts, options.estimator, options.c)
        if self.pools_counts:
            plain = measure.plain_estimates(counts)
            is_flat = measure.has_no_contrast(counts) & measure.is_ratio
            is_corrected &= ~is_flat & measure.is_ratio & ((plain == 0) | np.isinf(plain))
            estimates = np.where(is_flat, np.nan, np.where(is_corrected, estimates, plain))
            limits = Interval(*(np.where(is_flat, np.nan, limit) for limit in self.score_limits))
        else:
            limits = self.wald_limits()
        is_misleading = np.zeros_like(is_corrected)
        if counts.kind == TWO_ARMS:
            misleads = partial(correction_misleads, by_odds=measure.is_symmetric)
            is_misleading = (
                compare_arms(misleads, counts.counts, options.estimator, options.c)[0] == 1
            )
        return ShownStudies(estimates, limits, is_corrected, is_corrected & is_misleading)

    def study_weights(self) -> Floats:
        """Return each study's weight in percent, or NaN where it has none."""
        weights = np.full(self.pooled.shape, np.nan)
        if self.fit.weights is not None:
            weights[self.pooled] = self.fit.weights
        return weights


def analyse(
    studies: Studies, options: Options, reference_fits: Mapping[str, Fit] | None = None
) -> Analysis:
    """Pool the studies. `warnings` are doubts about the estimate; `notices` are routine.

    `reference_fits` are the `comparisons` of another analysis of these counts, measure and level.
    """
    measure = options.measure_entry
    yi, vi = measure.effect_sizes(studies, options.estimator, options.c)
    counts = everything = replace(studies, yi=yi, vi=vi)
    labels = studies.labels
    complete = counts.is_complete
    dropped = complete & counts.double_zero & options.drop_double_zero
    eligible = complete & ~dropped
    model_for(options)
    model = _model(options, counts.only(eligible))
    pooled = eligible & (model.reads_counts | (np.isfinite(yi) & (vi > 0)))

    reasons = {f"with missing {counts.kind.figures}": ~complete, "with no events": dropped}
    notices = [
        cautions.LEFT_OUT(reason=reason, **_named(labels[which]))
        for reason, which in reasons.items()
        if which.any()
    ]
    warnings = []
    if (unusable := eligible & ~pooled).any():
        advice = {"default": measure.default_method, "model": advised_model(measure)}
        named = _named(labels[unusable])
        warnings.append(cautions.UNUSABLE(method=options.estimator, **advice, **named))
    if dropped.any() and not measure.is_ratio:
        warnings.append(cautions.DROPPED_FROM_DIFFERENCE())
    if not pooled.any():
        raise NothingToPoolError(" ".join(["There is no study to pool.", *notices, *warnings]))

    fit = model.fit(everything.only(pooled), options)
    if not measure.scale.has_null:
        fit = replace(fit, p_value=np.nan)
    warnings += fit.warnings
    notices += fit.notices
    comparisons = (
        {options.model: fit} if model.reads_counts and model is MODELS[options.model] else {}
    )
    if options.check and counts.kind.effects:
        warnings += filter(None, [limits_warning(fit, measure)])
        warnings += _published_doubts(counts.only(eligible), options)
    elif options.check:
        studies = everything.only(eligible)
        comparisons = {**(reference_fits or {}), **comparisons}
        if not model.reads_counts:
            _add_common(comparisons, studies, options)
            notices += _add_bayes(comparisons, studies, options)
        doubts = [total_row_warning(studies), limits_warning(fit, measure)]
        doubts += overlap_warnings(studies)
        if not model.reads_counts:
            doubts.append(correction_warning(studies, vi[pooled], fit, comparisons, options))
        warnings += filter(None, doubts)
    else:
        notices.append(cautions.NOT_CHECKED())
    analysis = Analysis(options, everything, pooled, fit, comparisons, warnings, notices)
    if not model.reads_counts:
        notices += limits_notices(fit, analysis.wald_limits(), measure)
    return analysis


def _model(options: Options, counts: Studies) -> Model:
    measure = options.measure_entry
    is_bound = measure.exact_limits and counts.k and measure.lack_of_contrast(counts)
    return exact.LIMIT_OF_TOTAL if is_bound else MODELS[options.model]


def _published_doubts(counts: Studies, options: Options) -> list[Caution]:
    """Look for studies that recur, and check those with counts as if they stood alone."""
    doubts = overlap_warnings(counts)
    if (rows := ~counts.is_given).any():
        with suppress(NothingToPoolError):
            with_counts = replace(counts.only(rows), kind=counts.kind.of_counts)
            alone = analyse(with_counts, replace(options, kind=None))
            studies = counted(int(rows.sum()), "study", "studies")
            doubts += [
                cautions.AMONG_COUNTS(studies=studies, text=doubt, brief=doubt.brief)
                for doubt in alone.warnings
                if doubt.wording not in _ABOUT_THE_WHOLE
            ]
    return doubts


def _add_common(fits: dict[str, Fit], studies: Studies, options: Options) -> None:
    if COMMON_REFERENCE not in fits and COMMON_REFERENCE in models_of(options.measure_entry):
        fits[COMMON_REFERENCE] = MODELS[COMMON_REFERENCE].fit(studies, options)


def _add_bayes(fits: dict[str, Fit], studies: Studies, options: Options) -> list[Caution]:
    """Add the Bayesian fit, or return a notice of why it is left out."""
    bayes = MODELS[RANDOM_REFERENCE]
    if RANDOM_REFERENCE in fits or RANDOM_REFERENCE not in models_of(options.measure_entry):
        return []
    reason = f"to save time, as there are more than {MOST_STUDIES_COMPARED} studies"
    if studies.yi.size <= MOST_STUDIES_COMPARED:
        try:
            fits[RANDOM_REFERENCE] = bayes.fit(studies, under_model(options, RANDOM_REFERENCE))
        except TooLargeError:
            reason = "because an arm is too large for it"
        else:
            return []
    return [cautions.NOT_COMPARED(reason=reason)]


def analysis_name(options: Options) -> str:
    """Say how an analysis treats zeros, in a few words."""
    model = MODELS[options.model]
    how = (
        model.label
        if model.reads_counts or not options.measure_entry.kind.arms
        else options.estimator
    )
    return f"{how} without double-zero" if options.drop_double_zero else how


def warnings_for_later_pooling(studies: Studies, options: Options) -> list[Caution]:
    """Return the doubts about yi/vi that another program will pool, by a model we cannot know."""
    try:
        default = analyse(studies, replace(options, model="reml"))
    except NothingToPoolError:
        return []
    if default.warnings:
        return default.warnings
    common = analyse(studies, replace(options, model="common"), default.comparisons)
    return [warning.within("Under a common-effect model") for warning in common.warnings]


def _named(labels: Array) -> dict[str, str]:
    return {"studies": counted(labels.size, "study", "studies"), "names": listed(labels)}
