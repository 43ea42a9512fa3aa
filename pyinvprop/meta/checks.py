"""Reasons to doubt a pooled result: its zero correction, its limits, or some of its rows."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from pyinvprop.core.arrays import Array, Floats
from pyinvprop.core.wording import Caution, Wording, listed, shortened
from pyinvprop.intervals import Interval, critical_value
from pyinvprop.meta import cautions, published
from pyinvprop.meta.fit import NEGLIGIBLE_SE, Fit
from pyinvprop.meta.kinds import TWO_ARMS
from pyinvprop.meta.measures import MEASURES, OF_TWO_ARMS, Measure
from pyinvprop.meta.models import COMMON_REFERENCE, MODELS, RANDOM_REFERENCE
from pyinvprop.meta.models.raw_counts import MOST_STUDIES
from pyinvprop.meta.options import Options
from pyinvprop.meta.studies import Studies

# How far inverse-variance pooling of a method's yi/vi is biased on the design at hand.
# A corrected log RR is not unbiased, and a study's weight depends on its events, so the pooled
# value is pulled off the truth however many studies there are. Both effects are computed here,
# by exact expectation. Each study keeps its arm sizes and its total of events, which spares us
# estimating a control risk from a count of 0 or 1.

_STUDIES_PER_BLOCK = 500


def expected_effect(studies: Studies, truth: float, tau2: float, options: Options) -> float:
    """Return where the pooled yi would centre if every study's true effect were `truth`."""
    measure = options.measure_entry
    assert measure.outcomes
    weighted_effects = weights = 0.0
    with np.errstate(all="ignore"):
        for start in range(0, studies.k, _STUDIES_PER_BLOCK):
            block = studies.only(slice(start, start + _STUDIES_PER_BLOCK))
            splits, chance = measure.outcomes(block, truth)
            yi, vi = measure.effect_sizes(splits, options.estimator, options.c)
            usable = np.isfinite(yi) & (vi > 0)  # pooling leaves the MLE's infinities out too
            weight = chance[usable] / (vi[usable] + tau2)
            weighted_effects += float(weight @ yi[usable])
            weights += weight.sum()
        return float(np.float64(weighted_effects) / weights)


# In standard errors of the pooled value. A bias of 0.4 takes a 95% interval's coverage to 93%.
_TOLERATED = 0.4
# With few events the Mantel-Haenszel ratio may by chance sit where the method has no bias, so
# the ends of its interval are tried too. A bias of 1 takes coverage to 83%.
_TOLERATED_AT_LIMITS = 1.0
# On the log scale: 0.80 against 0.81. However precise the result, less changes no decision.
_NEGLIGIBLE = 0.0125
# Two sound estimates differ by more than that, so it takes 0.80 against 0.84 to part them.
NEGLIGIBLE_GAP = 0.05
_FEW = 5  # people with the event, or without it, in an arm
_SAVED_ROUNDING = 1e-3  # a table may have been saved with few decimals
_ROW_WARNINGS = (cautions.LOPSIDED_LIMITS, cautions.EFFECTS_LEFT_OUT)
_ROW_NOTICES = (
    cautions.EMPTY_ARM,
    cautions.ZERO_LIMIT,
    cautions.COUNTS_FIRST,
    cautions.EFFECTS_NOT_USED,
)


def correction_warning(
    studies: Studies, vi: Floats, fit: Fit, others: Mapping[str, Fit], options: Options
) -> Caution | None:
    """Return the first doubt that holds. `others` are fits that need no correction."""
    measure, tau2 = options.measure_entry, fit.tau2 or 0.0
    bayes = others.get(RANDOM_REFERENCE)
    common = others.get(COMMON_REFERENCE) or _of_the_totals(studies, options)
    se = math.sqrt(1 / np.sum(1 / (vi + tau2)))  # before any Knapp-Hartung scaling
    if cause := measure.lack_of_contrast(studies):
        wording = cautions.ONLY_ARM_SIZES if measure.is_ratio else cautions.ONLY_CORRECTION
        return wording(cause=cause, measure=measure.symbol)
    if measure.is_difference:
        return _difference_warning(studies, fit.effect - common.effect, se, common, options)
    if open_side := measure.open_side(studies):
        side, cause = open_side
        return cautions.SET_BY_CORRECTION(
            cause=cause,
            measure=measure.symbol,
            side=side,
            direction="upwards" if side == "lower" else "downwards",
            bayes=MODELS[RANDOM_REFERENCE].describe(bayes, options) if bayes else "an interval",
        )
    doubt = _expected_bias(studies, se, tau2, common, options)
    # That check assumes one common effect, and so misses what heterogeneity adds.
    gap = fit.effect - bayes.effect if bayes and fit.tau2 is not None else 0
    if not doubt and abs(gap) > max(_TOLERATED * se, NEGLIGIBLE_GAP):
        doubt = partial(cautions.UNLIKE_BAYES, side="higher" if gap > 0 else "lower")
    if not doubt:
        return None
    alternatives = _alternatives(
        others.get(COMMON_REFERENCE), bayes, options, _is_corrected(studies, options)
    )
    return doubt(measure=measure.symbol, method=options.estimator, alternatives=alternatives)


def _of_the_totals(studies: Studies, options: Options) -> Fit:
    """With one arm, adding up the studies gives the common value that Mantel-Haenszel would."""
    (effect,), (variance,) = options.measure_entry.effect_sizes(studies.added_up(), "mle")
    return Fit(effect, se=math.sqrt(variance))


def _difference_warning(
    studies: Studies, gap: float, se: float, common: Fit, options: Options
) -> Caution | None:
    """A difference's variance is least where events are fewest, so those studies dominate."""
    x1, n1, x2, n2 = studies.counts
    if np.min([x1, n1 - x1, x2, n2 - x2]) >= _FEW or abs(gap) <= _TOLERATED * se:
        return None
    described = MODELS[COMMON_REFERENCE].describe(common, options)
    return cautions.DIFFERENCE_BIASED(measure=options.measure, common=described)


def _matters(gap: float, tolerated: float) -> bool:
    return abs(gap) > max(tolerated, _NEGLIGIBLE)


def _is_corrected(studies: Studies, options: Options) -> bool:
    return bool(options.measure_entry.is_corrected(studies, options.estimator, options.c).any())


def _expected_bias(
    studies: Studies, se: float, tau2: float, reference: Fit, options: Options
) -> Callable[..., Caution] | None:
    """Take Mantel-Haenszel's result as the truth, and see where pooling would centre."""
    measure = options.measure_entry

    def bias_at(truth: float) -> tuple[float, str]:
        expected = expected_effect(studies, truth, tau2, options)
        # Enough decimals for the two to differ.
        gap = abs(measure.reported(expected) - measure.reported(truth)) * measure.per
        decimals = 2 if gap > 0.01 else 4
        gives, given = (measure.format(measure.reported(x), decimals) for x in (expected, truth))
        return (
            expected - truth,
            f"about {gives} if the true {measure.symbol} were {measure.with_units(given)}",
        )

    bias, example = bias_at(reference.effect)
    if _matters(bias, _TOLERATED * se):
        direction = "upwards" if bias > 0 else "downwards"
        return partial(cautions.BIASED, direction=direction, example=example)
    if not measure.scale.has_null:  # one arm's bias has one sign, so cannot vanish by chance
        return None
    margin = critical_value(0.95) * reference.se
    biases, examples = zip(*(bias_at(reference.effect + m) for m in (-margin, margin)), strict=True)
    if not any(_matters(bias, _TOLERATED_AT_LIMITS * se) for bias in biases):
        return None
    is_corrected = _is_corrected(studies, options)
    cause = "the zero correction" if is_corrected else "with so few events this method"
    return partial(cautions.TOO_NARROW, cause=cause, example=", and ".join(examples))


def _alternatives(
    common: Fit | None, bayes: Fit | None, options: Options, is_corrected: bool
) -> str:
    merit = "needs no zero correction" if is_corrected else "pools the raw counts"
    if bayes:
        result = f"and gives {MODELS[RANDOM_REFERENCE].describe(bayes, options)}"
    else:
        result = f"for up to {MOST_STUDIES:,} studies"
    if common is None:
        return f"Model 'bayes' {merit}, {result}."
    return (
        f"Model 'bayes' {merit}, {result}. If all studies share one effect, Mantel-Haenszel "
        f"applies too, and gives {MODELS[COMMON_REFERENCE].describe(common, options)}."
    )


def limits_warning(fit: Fit, measure: Measure) -> Caution | None:
    """Say that the pooled interval has shrunk to a point, or holds impossible values."""
    if fit.t_df and fit.se < NEGLIGIBLE_SE:
        cause, remedy = "The studies show no variation", "Leave out Knapp-Hartung."
    elif fit.se == 0:
        cause, remedy = "In each arm, nobody or everybody had the event", "Report the counts."
    else:
        return (
            None
            if measure.is_possible(measure.reported_limits(fit.limits))
            else cautions.IMPOSSIBLE_LIMIT()
        )
    return cautions.NO_WIDTH(cause=cause, remedy=remedy)


def limits_notices(fit: Fit, of_studies: Interval, measure: Measure) -> list[Caution]:
    """Say which other intervals hold impossible values."""
    prediction = fit.prediction and measure.reported_limits(fit.prediction)
    others = {"the prediction interval": prediction, "some study's own interval": of_studies}
    return [
        cautions.IMPOSSIBLE_ELSEWHERE(which=which)
        for which, limits in others.items()
        if limits and not measure.is_possible(limits)
    ]


def total_row_warning(studies: Studies) -> Caution | None:
    """Say that one row is the sum of the others."""
    if studies.k < 3 or studies.double_zero.all() or studies.only_events.all():
        return None
    table = np.transpose(studies.counts)
    is_sum = (np.abs(2 * table - table.sum(axis=0)) <= studies.kind.slack(table)).all(axis=1)
    names = studies.labels[is_sum]
    return cautions.TOTALS_ROW(name=shortened(str(names[0]))) if names.size else None


def notices_about(studies: Studies, measure: Measure) -> list[Caution]:
    """Return the routine remarks that these rows call for."""
    notices = repeated_labels(studies.labels) + _flagged(studies, measure, _ROW_NOTICES)
    if studies.is_given.any():
        notices.append(published.effects_taken(studies, measure))
    return notices


def repeated_labels(labels: Array) -> list[Caution]:
    """Return a notice if several rows have one label."""
    repeated = [label for label, times in Counter(labels.tolist()).items() if times > 1]
    return [cautions.REPEATED_LABELS(names=listed(repeated))] if repeated else []


def warnings_about(studies: Studies, measure: Measure) -> list[Caution]:
    """Return the doubts about how the table was read, and about these rows."""
    warnings = [*studies.table.warnings, *_flagged(studies, measure, _ROW_WARNINGS)]
    if studies.is_given.any() and (studies.is_complete & ~studies.is_given).any():
        warnings.append(cautions.EFFECTS_MIXED())
    stated = published.stated_measures(studies.table) if studies.kind.effects else []
    if others := [symbol for symbol in stated if symbol != measure.symbol]:
        warnings.append(cautions.OTHER_MEASURE(theirs=listed(others), asked=measure.symbol))
    return list(dict.fromkeys(filter(None, [*warnings, studies.measure_doubt])))


def with_measure_doubt(studies: Studies) -> Studies:
    """Note it if a table's own yi shows that its user means another measure than the default."""
    if studies.kind != TWO_ARMS or studies.table.names.count("yi") != 1:
        return studies
    own = studies.table.column("yi").numbers()
    known = np.isfinite(own) & studies.is_complete

    def distance(measure: Measure) -> float:
        ours = [measure.effect_sizes(studies, method)[0] for method in measure.named_methods]
        gaps = np.abs(np.nan_to_num(np.array(ours)[:, known], nan=np.inf) - own[known])
        return float(gaps.max(axis=1, initial=0).min())

    gaps = {measure.symbol: distance(measure) for measure in OF_TWO_ARMS}
    if studies.working_measure in gaps:
        gaps[studies.working_measure] = -1
    nearest = min(gaps, key=gaps.__getitem__)
    if gaps[nearest] > min(_SAVED_ROUNDING, gaps[studies.measure] - 1e-9):
        return studies
    doubt = cautions.YI_OF_OTHER_MEASURE(theirs=MEASURES[nearest].label.lower(), symbol=nearest)
    return replace(studies, measure_doubt=doubt)


def _flagged(studies: Studies, measure: Measure, wordings: Iterable[Wording]) -> list[Caution]:
    words = {
        "empty": studies.kind.size.empty,
        "used": "compared" if len(studies.arms) == 2 else "used",
        "scale": ", on the log scale," if measure.is_ratio else "",
    }
    return [
        wording(names=listed(studies.labels[rows]), **words)
        for wording in wordings
        if (rows := studies.flagged.get(wording)) is not None and rows.any()
    ]
