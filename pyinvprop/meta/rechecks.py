"""Right numbers that mislead. Most checks pool again, to see if the conclusion holds."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pyinvprop.core.constants import RATIO_THAT_MATTERS
from pyinvprop.core.wording import Caution, Wording, counted
from pyinvprop.meta import cautions
from pyinvprop.meta.checks import NEGLIGIBLE_GAP
from pyinvprop.meta.kinds import TWO_ARMS
from pyinvprop.meta.models import COMMON_REFERENCE, bayes, under_model
from pyinvprop.meta.options import WIDEST_PRIOR, Options
from pyinvprop.meta.result import Result
from pyinvprop.meta.studies import Studies

Again = Callable[[Studies, Options], Result | None]  # pools with no checks
Conclusion = Callable[[Result], str | None]  # completes "there is ... difference"

CEILING = 0.9  # the share with the event, in each arm
_SHIFT = 0.1  # of the interval's width, which is about 0.4 standard errors
_WIDENING = math.sqrt(2)  # half of the information is gone
_ENOUGH_EVENTS = 10


def ceiling_warning(
    result: Result, again: Again, wording: Wording = cautions.CEILING
) -> Caution | None:
    """Say that a relative risk rests on studies in which nearly everybody had the event.

    Such a study's ratio is near 1 and very precise, so it outweighs all the others.
    """
    studies, options = result.pooled_studies, result.options
    if (options.measure, studies.kind) != ("RR", TWO_ARMS) or not result.is_usable:
        return None
    is_high = np.all([x / n >= CEILING for x, n in studies.arms], axis=0)
    if not is_high.any():
        return None
    rest = None if is_high.all() else again(studies.only(~is_high), options)
    others = []
    if rest and rest.is_usable:
        width, other_width = (np.ptp(each.fit.limits) for each in (result, rest))
        shift = abs(rest.fit.effect - result.fit.effect)
        if shift <= max(_SHIFT * width, NEGLIGIBLE_GAP) and other_width <= _WIDENING * width:
            return None
        them = "that study" if is_high.sum() == 1 else "them"
        others.append(f"without {them} it is {rest.in_brief}")
    odds = again(studies, replace(options, measure="OR", method=None, c=None))
    has_odds = bool(odds and odds.is_usable)
    if odds and has_odds:
        which = " of all the studies" if others else ""
        others.append(f"the odds ratio{which} is {odds.in_brief}")
    return wording(
        studies=counted(int(is_high.sum()), "study", "studies"),
        share=CEILING,
        others=f": {', and '.join(others)}" if others else "",
        instead="the odds ratio (measure='OR' or --measure OR)" if has_odds else "the counts",
    )


def prior_warning(result: Result, again: Again, conclusion: Conclusion) -> Caution | None:
    """Say that the conclusion is the prior's, as a few studies cannot show how much they differ.

    A narrower prior and a common effect must agree on another `conclusion`.
    """
    studies, options = result.pooled_studies, result.options
    if not result.fit.priors or result.side is None or result.k < 2:
        return None
    name = COMMON_REFERENCE if result.pools_counts else "common"
    common = again(studies, under_model(options, name))
    then = conclusion(common) if common and common.is_usable else None
    if not (common and then) or then == conclusion(result):
        return None
    if result.heterogeneity_test.shows_disagreement:  # the data refute a narrower prior
        return None
    scale = bayes.narrower(result.fit.priors.tau_scale)
    other = again(studies, replace(options, tau_scale=scale))
    if not other or conclusion(other) != then:
        return None
    label = result.measure.label.lower()
    return cautions.TURNS_ON_PRIOR(tau_scale=scale, then=then, label=label, common=common.in_brief)


def unanimity_warning(result: Result) -> Caution | None:
    """Say that an interval holds no difference, though every study's own shows the same one."""
    if result.side != 0 or not result.model.random_effect:
        return None
    null, counts = result.measure.scale.null, result.pooled & ~result.studies.double_zero
    plain = result.measure.plain_estimates(result.studies)[counts]
    if result.pools_counts and not ((plain > null).all() or (plain < null).all()):
        return None  # which saves the search for each study's limits
    lower, upper = (limit[counts] for limit in result.own_estimates.limits)
    if lower.size < 2 or not ((lower > null).all() or (upper < null).all()):
        return None
    side, way = (1, "more") if lower[0] > null else (-1, "less")
    return cautions.UNANIMOUS(side=side, claim=f"the event is {way} common in the treated arm")


def pull_warning(result: Result, again: Again) -> Caution | None:
    """Say that the prior drags one arm's very rare, or very common, event towards its centre."""
    fit, measure = result.fit, result.measure
    if not fit.priors or measure.scale.has_null:
        return None
    gap = fit.effect - fit.priors.centre
    events, size = result.pooled_studies.counts
    rarer = np.fmin(events, measure.kind.size.most_events(size) - events)
    # With few events a flat prior errs the other way, and the pull is about half an event's worth.
    if abs(gap) <= fit.priors.effect_sd or rarer.sum() < _ENOUGH_EVENTS or not np.median(rarer):
        return None
    flat = again(result.pooled_studies, replace(result.options, effect_sd=WIDEST_PRIOR))
    assert flat
    nearer = int(gap < 0)  # few events leave the farther limit to any prior
    shifts = flat.fit.effect - fit.effect, flat.fit.limits[nearer] - fit.limits[nearer]
    if max(map(abs, shifts)) <= math.log(RATIO_THAT_MATTERS):
        return None
    return cautions.PULLED_BY_PRIOR(
        label=measure.label.lower(),
        centre=fit.priors.centre_text(measure),
        effect_sd=fit.priors.effect_sd,
        way="upwards" if gap < 0 else "downwards",
        flat=measure.with_units(flat.in_brief),
        widest=WIDEST_PRIOR,
    )


def clarity(result: Result) -> str:
    """Say whether an interval shows a difference."""
    return "a clear" if result.side else "no clear"
