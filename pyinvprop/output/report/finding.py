"""The finding, in two plain sentences. A wide interval is never called "no effect"."""

import math

from pyinvprop.core.wording import counted
from pyinvprop.inference.pooling.diagnostics import AbsoluteEffect
from pyinvprop.output.report.content import Chapter, Display
from pyinvprop.output.result import PooledResult, analysis_of


def is_usable(result: PooledResult) -> bool:
    """Say whether there is an estimate that rests on some events, with an interval around it."""
    has_events = not analysis_of(result).pooled_counts.double_zero.all()
    return (
        has_events and not math.isnan(result.estimate) and result.ci.upper - result.ci.lower > 1e-12
    )


def relative_sentence(result: PooledResult, arms: tuple[str, str]) -> str:
    """Say which way the result points, and only if its whole interval does."""
    analysis = analysis_of(result)
    measure, counts = analysis.measure, analysis.pooled_counts
    people = counted(int(counts.n1.sum() + counts.n2.sum()), "person", "people")
    opening = f"In {counted(result.k, 'study', 'studies')} of {people}"
    if counts.double_zero.all():
        return f"{opening}, nobody had the event, so there is nothing to compare the arms by."
    if not is_usable(result):
        return f"{opening}, this model could not give a usable {measure.label.lower()}."
    treated, control = (f"the {arm} arm" for arm in arms)
    figures = (
        f"{measure.label.lower()} {measure.format(result.estimate, 2)}, "
        f"{100 * result.level:g}% {result.interval} interval {limits_text(result)}"
    )
    if result.ci.lower <= measure.null <= result.ci.upper:
        return (
            f"{opening}, the data leave open whether the event is less or more common in {treated} "
            f"than in {control} ({figures})."
        )
    direction = "less" if result.ci.upper < measure.null else "more"
    return (
        f"{opening}, the event was {direction} common in {treated} than in {control} ({figures})."
    )


def limits_text(result: PooledResult) -> str:
    """Return the interval, with enough decimals that no limit is rounded to no effect."""
    measure = analysis_of(result).measure
    for decimals in range(2, 7):
        if all(float(measure.format(limit, decimals)) != measure.null for limit in result.ci):
            break
    return measure.format_limits(result.ci, decimals)


def absolute_sentence(chapter: Chapter, display: Display) -> str:
    """Give the result as events per 1,000 people, or else the bare counts."""
    treated, control = (f"the {arm} arm" for arm in display.arms)
    if (effect := chapter.absolute) is None:
        x1, n1, x2, n2 = (f"{n.sum():,.0f}" for n in analysis_of(chapter.result).pooled_counts)
        return f"In all, {x1} of {n1} had the event in {treated}, and {x2} of {n2} in {control}."
    basis = f"as in {control}" if display.control_risk is None else f"assumed for {control}"
    return (
        f"Where {per_1000(effect.control, effect)} in 1,000 people have the event, {basis}, about "
        f"{per_1000(effect.treated, effect)} would in {treated}: {difference_text(effect)}."
    )


def difference_text(effect: AbsoluteEffect) -> str:
    """Return '12 fewer per 1,000 (from 20 fewer to 3 more)'."""
    estimate, lower, upper = (
        f"{per_1000(abs(events), effect)} {'fewer' if events < 0 else 'more'}"
        for events in effect[-3:]
    )
    return f"{estimate} per 1,000 (from {lower} to {upper})"


def per_1000(events: float, effect: AbsoluteEffect) -> str:
    """Round to whole people, unless that would hide a rare event."""
    if events < 1e-9 or events >= 9.95 or (events >= 0.95 and effect.control >= 9.95):
        return f"{events:,.0f}"
    return f"{events:.{max(1, -math.floor(math.log10(events)))}f}"
