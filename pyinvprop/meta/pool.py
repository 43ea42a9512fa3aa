"""From studies and options to a result: which studies count, the fit, its checks and subgroups."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from pyinvprop.core.arrays import Array, Mask
from pyinvprop.core.errors import InputError, require_choice
from pyinvprop.core.wording import Caution, counted, listed, shortened
from pyinvprop.meta import cautions, checks, diagnostics, published, rechecks
from pyinvprop.meta.fit import Fit
from pyinvprop.meta.kinds import KINDS
from pyinvprop.meta.models import (
    COMMON_REFERENCE,
    MODELS,
    RANDOM_REFERENCE,
    advised_model,
    glmm,
    model_fitted_to,
    models_of,
    require_able_model,
    under_model,
)
from pyinvprop.meta.models.raw_counts import TooLargeError
from pyinvprop.meta.models.single_study import wald_limits
from pyinvprop.meta.options import Options
from pyinvprop.meta.overlap import overlap_warnings
from pyinvprop.meta.result import UNNAMED_SUBGROUP, Refit, Result
from pyinvprop.meta.studies import Studies

# The Bayesian fit takes time for each study. A forest plot holds no more than this either.
MOST_STUDIES_COMPARED = 500
_ABOUT_THE_WHOLE = (
    cautions.UNUSABLE,
    cautions.REPEATED_STUDY,
    cautions.WHOLE_AND_PARTS,
    cautions.KNAPP_NARROWS,
    cautions.NO_WIDTH,
    cautions.IMPOSSIBLE_LIMIT,
)
_VAGUER = {
    cautions.TURNS_ON_PRIOR: cautions.PRIOR_SETS_WIDTH,
    cautions.PULLED_BY_PRIOR: cautions.BEYOND_PRIOR,
}

References = Mapping[str, Fit]  # those of another result of the same studies, measure and level


class NothingToPoolError(InputError):
    """Every study was left out."""


def options_for(studies: Studies, **asked: Any) -> Options:
    """Return a user's options, with the studies' measure, and units that suit their events."""
    asked |= {"measure": studies.measure, "kind": studies.kind}
    options = Options(**asked)
    if options.per is not None or len(studies.arms) != 1:
        return options
    (totals,) = studies.only(studies.is_complete).totals
    return replace(options, per=studies.kind.size.usual_per(*totals))


def pool(studies: Studies, options: Options, references: References | None = None) -> Result:
    """Pool the studies and each of their subgroups, with all that is to be said about them."""
    require_choice("model", options.model, MODELS)
    if MODELS[options.model].reads_counts:
        studies = studies.counts_alone()
        options = replace(options, kind=options.kind and studies.kind)
    groups = {} if options.subgroup is None else studies.table.groups(options.subgroup)
    result = _analyse(studies, options, references or {})
    notices = [*studies.table.notices, *checks.notices_about(studies, result.measure)]
    notices += result.notices
    if "yi" in studies.unused_effects:
        notices.append(cautions.YI_NOT_USED(method=options.estimator))
    warnings = [*checks.warnings_about(studies, result.measure), *result.warnings]
    result = replace(result, warnings=warnings, notices=list(dict.fromkeys(notices)))
    return _with_subgroups(result, groups) if groups else result


def refit(studies: Studies, plan: Refit, references: References | None = None) -> Refit:
    """Run a planned analysis. One that cannot be run comes back with the reason."""
    try:
        rows = studies if plan.rows is None else studies.only(plan.rows)
        return plan._replace(result=pool(rows, plan.options, references))
    except (NothingToPoolError, TooLargeError) as error:
        return plan._replace(failure=str(error))


def own_result_if_alone(result: Result) -> Result:
    """Return a lone study's own result, unless the user chose how to pool."""
    options, studies = result.options, result.studies
    is_chosen = not options.model_is_default or any(
        getattr(options, name) for name in MODELS[options.model].takes
    )
    if is_chosen or result.k > 1 or result.measure.lack_of_contrast(result.pooled_studies):
        return result
    if options.shows_own:
        return result
    own = pool(studies, replace(options, shows_own=True))
    return replace(own, plan=result.plan) if own.k == 1 else result


def warnings_for_later_pooling(studies: Studies, options: Options) -> list[Caution]:
    """Return the doubts about yi/vi that another program will pool, by a model we cannot know."""
    warnings = checks.warnings_about(studies, options.measure_entry)
    try:
        default = _analyse(studies, replace(options, model="reml"), {})
    except NothingToPoolError:
        return warnings
    if default.warnings:
        return [*warnings, *default.warnings]
    common = _analyse(studies, replace(options, model="common"), default.references)
    return warnings + [doubt.within("Under a common-effect model") for doubt in common.warnings]


def _analyse(studies: Studies, options: Options, references: References) -> Result:
    """Fit the model to the studies that it can use, and check the fit."""
    measure = options.measure_entry
    yi, vi = measure.effect_sizes(studies, options.estimator, options.c)
    studies = replace(studies, yi=yi, vi=vi)
    dropped = studies.is_complete & studies.double_zero & options.drop_double_zero
    eligible = studies.is_complete & ~dropped
    require_able_model(options)
    model = model_fitted_to(candidates := studies.only(eligible), options)
    pooled = eligible & (model.reads_counts | (np.isfinite(yi) & (vi > 0)))

    reasons = {
        f"with missing {studies.kind.figures}": ~studies.is_complete,
        "with no events": dropped,
    }
    notices = [
        cautions.LEFT_OUT(reason=reason, **_named(studies.labels[which]))
        for reason, which in reasons.items()
        if which.any()
    ]
    warnings = []
    if (unusable := eligible & ~pooled).any():
        advice = {"default": measure.default_method, "model": advised_model(measure)}
        named = _named(studies.labels[unusable])
        warnings.append(cautions.UNUSABLE(method=options.estimator, **advice, **named))
    if dropped.any() and not measure.is_ratio:
        warnings.append(cautions.DROPPED_FROM_DIFFERENCE())
    if not pooled.any():
        raise NothingToPoolError(" ".join(["There is no study to pool.", *notices, *warnings]))

    fit = model.fit(studies.only(pooled), options)
    if not measure.scale.has_null:  # models test against 0, which then means nothing
        fit = replace(fit, p_value=np.nan, probability_below_null=None)
    is_reference = model.reads_counts and model is MODELS[options.model]
    own = {options.model: fit} if is_reference else {}
    result = Result(
        studies, options, pooled, fit, own, [*warnings, *fit.warnings], [*notices, *fit.notices]
    )
    if not options.check:
        result = _telling(result, notices=[cautions.NOT_CHECKED()])
    elif studies.kind in KINDS:
        result = _counts_checked(replace(result, references={**references, **own}), candidates)
    else:
        result = _effects_checked(result, candidates)
    if not model.reads_counts:
        of_studies = wald_limits(studies, options)
        result = _telling(result, notices=checks.limits_notices(fit, of_studies, measure))
    return conclusion_checked(result) if options.check else result


def _counts_checked(result: Result, studies: Studies) -> Result:
    """Add the doubts about a result of counts. `studies` are those that it could have pooled."""
    options, fit, notices = result.options, result.fit, list[Caution]()
    doubts = [checks.total_row_warning(studies), checks.limits_warning(fit, result.measure)]
    doubts += overlap_warnings(studies)
    ceiling = rechecks.ceiling_warning(result, _unchecked)
    if not result.model.reads_counts:
        references, notices = _with_references(result.references, studies, options)
        result = replace(result, references=references)
        bias = checks.correction_warning(
            studies, result.pooled_studies.vi, fit, references, options
        )
        if bias and not ceiling and RANDOM_REFERENCE in references:
            asked = under_model(options, RANDOM_REFERENCE)
            advised = replace(result, options=asked, fit=references[RANDOM_REFERENCE])
            ceiling = rechecks.ceiling_warning(advised, _unchecked, cautions.BAYES_AT_CEILING)
        # Its advice would send the user to the model that such studies mislead most.
        doubts.append(bias.with_advice("") if bias and ceiling else bias)
    return _telling(result, list(filter(None, [*doubts, ceiling])), notices)


def conclusion_checked(
    result: Result, conclusion: rechecks.Conclusion = rechecks.clarity
) -> Result:
    """Add the first doubt about what the result seems to say. It replaces a vaguer one."""
    if any(map(result.warning, cautions.OVERRULING)):
        return result
    doubt = (
        rechecks.prior_warning(result, _unchecked, conclusion)
        or rechecks.unanimity_warning(result)
        or rechecks.pull_warning(result, _unchecked)
    )
    if not doubt:
        return result
    kept = (other for other in result.warnings if other.wording is not _VAGUER.get(doubt.wording))
    return replace(result, warnings=[*kept, doubt])


def _unchecked(studies: Studies, options: Options) -> Result | None:
    """Return the result alone, for a check to compare with. None if there is nothing to pool."""
    with suppress(NothingToPoolError):
        return _analyse(studies, replace(options, check=False), {})
    return None


def _effects_checked(result: Result, studies: Studies) -> Result:
    """Add the checks that suit published effects. Studies with counts are checked on their own."""
    doubts = [checks.limits_warning(result.fit, result.measure), *overlap_warnings(studies)]
    if not result.options.shows_own:
        pooled, tau2 = result.pooled_studies, result.fit.tau2 or 0.0
        doubts.append(published.few_events_warning(pooled, tau2, result.measure))
        doubts.append(published.skew_warning(pooled, result.measure))
    with_counts = replace(studies.only(~studies.is_given), kind=studies.kind.of_counts)
    if with_counts.k:
        with suppress(NothingToPoolError):
            alone = _analyse(with_counts, replace(result.options, kind=None), {})
            number = counted(with_counts.k, "study", "studies")
            is_all = with_counts.k == studies.k  # those with published effects have been left out
            doubts += [
                doubt if is_all else cautions.AMONG_COUNTS(studies=number, doubt=doubt)
                for doubt in alone.warnings
                if doubt.wording not in _ABOUT_THE_WHOLE
            ]
    return _telling(result, list(filter(None, doubts)))


def _with_references(
    known: References, studies: Studies, options: Options
) -> tuple[dict[str, Fit], list[Caution]]:
    """Return the fits that need no zero correction, and a notice of any that is left out."""
    fits, notices = dict(known), []
    for name in (COMMON_REFERENCE, RANDOM_REFERENCE):
        if name in fits or name not in models_of(options.measure_entry):
            continue
        if name == RANDOM_REFERENCE and studies.k > MOST_STUDIES_COMPARED:
            reason = f"to save time, as there are more than {MOST_STUDIES_COMPARED} studies"
            notices.append(cautions.NOT_COMPARED(reason=reason))
            continue
        try:
            fits[name] = MODELS[name].fit(studies, under_model(options, name))
        except TooLargeError:
            notices.append(cautions.NOT_COMPARED(reason="because an arm is too large for it"))
    return fits, notices


def _with_subgroups(result: Result, groups: Mapping[str | None, Mask]) -> Result:
    options = replace(result.options, subgroup=None)
    parts, tested, untested, warnings = [], [], [], list[Caution]()
    for name, rows in groups.items():
        part = refit(result.studies, Refit("studies", options, name or UNNAMED_SUBGROUP, rows))
        parts.append(part)
        if (
            name
            and part.result
            and (part.result.is_bound or diagnostics.is_testable(part.result.fit))
        ):
            tested.append(part.result)
        else:
            untested.append(part.label)
        if part.result and len(groups) > 1:
            scope = f"In the subgroup '{shortened(part.label)}'"
            # What is said of its rows has been said of the whole table's.
            said = checks.warnings_about(part.result.studies, result.measure)
            warnings += (doubt.within(scope) for doubt in part.result.warnings if doubt not in said)
    notices = [cautions.UNTESTED_SUBGROUPS(names=listed(untested))] if untested else []
    fits = [part.fit for part in tested]
    if any(part.is_bound for part in tested):  # it has no standard error to compare by
        counts = [part.pooled_studies for part in tested]
        fits = glmm.fits_at_fixed_tau(counts, options, result.model.random_effect)
    result = replace(result, subgroups=parts, subgroup_test=diagnostics.subgroup_test(fits))
    return _telling(result, warnings, notices)


def _telling(
    result: Result, warnings: Sequence[Caution] = (), notices: Sequence[Caution] = ()
) -> Result:
    if not (warnings or notices):
        return result
    return replace(
        result, warnings=[*result.warnings, *warnings], notices=[*result.notices, *notices]
    )


def _named(labels: Array) -> dict[str, str]:
    return {"studies": counted(labels.size, "study", "studies"), "names": listed(labels)}
