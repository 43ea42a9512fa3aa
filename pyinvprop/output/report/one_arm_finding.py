"""The finding for a proportion or a rate."""

import math

from pyinvprop.core.caution import Caution, Wording, as_caution
from pyinvprop.core.wording import counted
from pyinvprop.inference.pooling.analysis import Analysis
from pyinvprop.output import one_arm

_ONE_ARM_COUNTS = Wording("counts", "In {studies}, {counts}.")
_ONE_ARM_SIZE = Wording("size", "The {label} is {estimate} ({interval} {limits}).")
_BOUND = Wording(
    "bound", "The true {label} could still be as {way} as {limit}{one_in}: the exact {level} limit."
)
_ONE_IN = Wording("one_in", "That is {text}.")
_PREDICTION = Wording(
    "prediction", "In a new study it could lie anywhere from {limits} (the prediction interval)."
)
NO_USABLE_ESTIMATE = Wording(
    "unusable", "This model cannot give a usable {label} from these counts."
)


def one_arm_finding(analysis: Analysis) -> list[Caution]:
    """Word the result."""
    measure, fit, counts = analysis.measure, analysis.fit, analysis.pooled_counts
    label, level = measure.label.lower(), f"{100 * analysis.options.level:g}%"
    totals = measure.in_words(counts.x1.sum(), counts.n1.sum())
    sentences = [_ONE_ARM_COUNTS(studies=counted(counts.k, "study", "studies"), counts=totals)]
    limits = measure.reported_limits(fit.limits)
    if math.isnan(fit.effect):
        return [*sentences, NO_USABLE_ESTIMATE(label=label)]
    if math.isinf(fit.effect):
        way, limit = ("high", limits.upper) if fit.effect < 0 else ("low", limits.lower)
        as_one_in = f", or {one_arm.one_in(limit)}" if measure.one_in else ""
        text = one_arm.in_units(analysis, limit)
        return [*sentences, _BOUND(label=label, way=way, limit=text, one_in=as_one_in, level=level)]
    size = _ONE_ARM_SIZE(
        label=label,
        estimate=one_arm.in_units(analysis, measure.reported(fit.effect)),
        interval=f"{level} {'credible' if analysis.model.credible else 'confidence'} interval",
        limits=measure.format_limits(limits, 2),
    )
    sentences.append(size)
    if one_in := one_arm.as_one_in(analysis):
        sentences.append(_ONE_IN(text=one_in))
    if fit.prediction and counts.k > 1:
        reach = measure.format_limits(measure.reported_limits(fit.prediction), 2)
        sentences.append(_PREDICTION(limits=f"{reach} {measure.units}"))
    return sentences + list(map(as_caution, one_arm.why_they_differ(analysis)))
