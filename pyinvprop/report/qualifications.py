"""What a reader must know beside the average. Each sentence is there only when it matters."""

import math
from collections.abc import Iterator

import numpy as np

from pyinvprop.core.wording import Caution, Wording, describe_p
from pyinvprop.meta.pool import Analysis
from pyinvprop.report.content import Chapter
from pyinvprop.report.finding import is_usable, judge, limits_text

_DISAGREEMENT_P, _DISAGREEMENT_I2, _SMALL_STUDY_P = 0.05, 50, 0.1
_FEW_STUDIES = 5

_DISAGREE = Wording(
    "disagreement",
    "The studies disagree by more than chance would explain (I² = {i2:.0f}%){range}.",
    "{consequence}",
)
_PREDICTION = Wording(
    "prediction",
    "The average may not hold everywhere: {model}the true {label} in a new study could lie "
    "anywhere from {limits} (the prediction interval).",
    "{basis}",
)
_MODELS_PART = Wording(
    "models_part",
    "The choice of model matters: the {label} is {common} if all studies share one effect, and "
    "{random} if their effects may differ, which gives small studies more weight.",
)
_TOTALS_MISLEAD = Wording(
    "totals_mislead",
    "The totals alone point the other way, but they mix studies with different risks and arm "
    "sizes.",
)
_SMALL_STUDIES = Wording(
    "small_studies",
    "Small studies found {side} ratios than large ones ({p}), which can be a sign that some are "
    "unpublished.",
)
_PRIOR = Wording(
    "prior",
    "{opening} with {change}, the {label} is {result}, and the interval {verb} no difference.",
)


def qualifications(chapter: Chapter, margin: float) -> Iterator[Caution]:
    """Yield the sentences that hold. They apply under any model."""
    own = chapter.analysis
    if not is_usable(own):
        return
    common, random = (chapter.under(random_effect) for random_effect in (False, True))
    if not own.measure.scale.has_null:
        yield from _disagreement(own)
        return
    if not own.measure.kind.is_published:
        x1, n1, x2, n2 = (count.sum() for count in own.pooled_counts)
        if np.sign(x1 / n1 - x2 / n2) * np.clip(own.fit.effect, -1e9, 1e9) < -margin:
            yield _TOTALS_MISLEAD()
    yield from _disagreement(own)
    if random and is_usable(random) and chapter.result.k > 1:
        yield from _prediction(own, random, margin)
        if common and is_usable(common):
            yield from _models_part(common, random, margin)
    if (test := chapter.result.small_study_test) and test.p_value < _SMALL_STUDY_P:
        side = "lower" if test.intercept < 0 else "higher"
        yield _SMALL_STUDIES(side=side, p=f"Harbord's test, {describe_p(test.p_value)}")
    direction = judge(own.fit, margin).shown_direction
    opening = "The conclusion depends on what was assumed beforehand:"
    for other in chapter.comparisons:
        analysis = other.analysis
        if (
            other.varies == "prior"
            and analysis
            and judge(analysis.fit, margin).shown_direction != direction
        ):
            verb = "then includes" if direction else "no longer includes"
            label = own.measure.label.lower()
            yield _PRIOR(
                change=other.change,
                label=label,
                result=_result(analysis),
                verb=verb,
                opening=opening,
            )
            opening = "Likewise,"


def _result(analysis: Analysis) -> str:
    measure = analysis.measure
    return f"{measure.format(measure.reported(analysis.fit.effect), 2)} ({limits_text(analysis)})"


def _disagreement(analysis: Analysis) -> Iterator[Caution]:
    test, measure = analysis.heterogeneity_test(), analysis.measure
    if not (test.p_value < _DISAGREEMENT_P and test.i2 >= _DISAGREEMENT_I2):
        return
    plain = measure.plain_estimates(analysis.pooled_counts)
    ends = float(np.nanmin(plain)), float(np.nanmax(plain))
    has_range = not measure.is_ratio or (ends[0] > 0 and ends[1] < math.inf)
    spread = (
        f": their own results run from {measure.format_limits(ends, 2)} {measure.units}".rstrip()
        if has_range
        else ""
    )
    too_narrow = "This model assumes that they share one effect, so its interval is too narrow."
    yield _DISAGREE(
        i2=test.i2, range=spread, consequence="" if analysis.model.random_effect else too_narrow
    )


def _prediction(own: Analysis, random: Analysis, margin: float) -> Iterator[Caution]:
    """Speak if a new study could see an important effect that the finding has ruled out."""
    if random.fit.prediction is None:
        return
    judgement, (lower, upper) = judge(own.fit, margin), random.fit.prediction
    is_other_story = {
        -1: upper > margin,
        1: lower < -margin,
        0: judgement.verdict == "little_or_none" and max(-lower, upper) > margin,
    }
    limits = random.measure.reported_limits(random.fit.prediction)
    if not is_other_story[judgement.shown_direction] or not random.measure.is_possible(limits):
        return
    is_from_prior = random.fit.priors and random.pooled.sum() < _FEW_STUDIES
    if is_from_prior and own is not random:  # the user chose no prior, and it would say it all
        return
    yield _PREDICTION(
        model="" if own is random else "if the studies' effects may differ, ",
        label=own.measure.label.lower(),
        limits=random.measure.format_limits(limits, 2),
        basis="With so few studies, that range rests largely on the prior."
        if is_from_prior
        else "",
    )


def _models_part(common: Analysis, random: Analysis, margin: float) -> Iterator[Caution]:
    """The random-effects estimate must be outside the other's interval, and by more than a hair."""
    lower, upper = common.fit.limits
    is_outside = not lower <= random.fit.effect <= upper
    if is_outside and margin / 2 < abs(random.fit.effect - common.fit.effect) < math.inf:
        label = common.measure.label.lower()
        yield _MODELS_PART(label=label, common=_result(common), random=_result(random))
