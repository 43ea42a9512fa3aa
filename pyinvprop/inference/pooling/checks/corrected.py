"""Whether a result that rests on a zero correction can be trusted, and what to report if not."""

import math
from collections.abc import Mapping

import numpy as np

from pyinvprop.core.study_counts import StudyCounts
from pyinvprop.core.types import Floats
from pyinvprop.inference.level import critical_value
from pyinvprop.inference.pooling.checks.bias import expected_effect
from pyinvprop.inference.pooling.fit import Fit
from pyinvprop.inference.pooling.models import MODELS
from pyinvprop.inference.pooling.models.raw_counts import MOST_STUDIES
from pyinvprop.inference.pooling.options import Options

# In standard errors of the pooled value. A bias of 0.4 takes a 95% interval's coverage to 93%.
_TOLERATED = 0.4
# With few events the Mantel-Haenszel ratio may by chance sit where the method has no bias, so
# the ends of its interval are tried too. A bias of 1 takes coverage to 83%.
_TOLERATED_AT_LIMITS = 1.0
# On the log scale: 0.80 against 0.81. However precise the result, less changes no decision.
_NEGLIGIBLE = 0.0125
_FEW = 5  # people with the event, or without it, in an arm


def correction_warning(
    counts: StudyCounts, vi: Floats, fit: Fit, others: Mapping[str, Fit], options: Options
) -> str | None:
    """Return the first doubt that holds. `others` are fits that need no correction."""
    tau2 = fit.tau2 or 0.0
    se = math.sqrt(1 / np.sum(1 / (vi + tau2)))  # before any Knapp-Hartung scaling
    if not options.measure_entry.is_ratio:
        return _difference_warning(counts, fit.effect, se, others["mh"], options)
    if cause := counts.lack_of_events:
        return _empty_arm(cause, counts, others, options)
    doubt = None
    if math.isfinite(others["mh"].effect):
        doubt = _expected_bias(counts, se, tau2, others["mh"], options)
    if not doubt and fit.tau2 is not None and "bayes" in others:
        doubt = _disagreement(fit.effect - others["bayes"].effect, se, options)
    return doubt and f"{doubt} {_alternatives(others, options)}"


def _difference_warning(
    counts: StudyCounts, effect: float, se: float, reference: Fit, options: Options
) -> str | None:
    """A difference's variance is least where events are fewest, so those studies dominate."""
    pooled = f"pooled {options.measure}"
    if counts.double_zero.all():
        return (
            f"No study has an event, so the {pooled} and its interval come from the zero "
            "correction and the arm sizes alone. Report the counts."
        )
    x1, n1, x2, n2 = counts
    if (
        np.min([x1, n1 - x1, x2, n2 - x2]) >= _FEW
        or abs(effect - reference.effect) <= _TOLERATED * se
    ):
        return None
    return (
        f"The {pooled} may be biased, because inverse-variance pooling gives most weight to the "
        "studies with fewest events. Mantel-Haenszel weighs them by size, needs no zero "
        f"correction, and gives {MODELS['mh'].describe(reference, options)} if all studies share "
        "one effect. Report that result beside this one."
    )


def _matters(gap: float, tolerated: float) -> bool:
    return abs(gap) > max(tolerated, _NEGLIGIBLE)


def _expected_bias(
    counts: StudyCounts, se: float, tau2: float, reference: Fit, options: Options
) -> str | None:
    """Take Mantel-Haenszel's result as the truth, and see where pooling would centre."""
    measure = options.measure_entry

    def bias_at(truth: float) -> tuple[float, str]:
        expected = expected_effect(counts, truth, tau2, options)
        # Enough decimals for the two to differ.
        gap = abs(measure.reported(expected) - measure.reported(truth))
        decimals = 2 if gap > 0.01 else 4
        gives, given = (measure.format(measure.reported(x), decimals) for x in (expected, truth))
        return expected - truth, f"about {gives} if the true {measure.symbol} were {given}"

    pooling = (
        "With these arm sizes and numbers of events, inverse-variance pooling of "
        f"'{options.estimator}' estimates would give"
    )
    bias, example = bias_at(reference.effect)
    if _matters(bias, _TOLERATED * se):
        direction = "upwards" if bias > 0 else "downwards"
        return f"The pooled {measure.symbol} is likely biased {direction}. {pooling} {example}."
    margin = critical_value(0.95) * reference.se
    biases, examples = zip(*(bias_at(reference.effect + m) for m in (-margin, margin)), strict=True)
    if any(_matters(bias, _TOLERATED_AT_LIMITS * se) for bias in biases):
        return (
            f"The pooled {measure.symbol}'s interval is likely too narrow, because the zero "
            f"correction hides real effects. {pooling} {', and '.join(examples)}. "
            "The data allow both."
        )
    return None


def _disagreement(gap: float, se: float, options: Options) -> str | None:
    """The check above assumes one common effect, and so misses what heterogeneity adds."""
    if not _matters(gap, _TOLERATED * se):
        return None
    return (
        f"The pooled {options.measure} is {'higher' if gap > 0 else 'lower'} than the Bayesian "
        "one, by enough to matter. Inverse-variance pooling can go wrong when events are few, or "
        "when there are too few studies to show how much they differ."
    )


def _alternatives(others: Mapping[str, Fit], options: Options) -> str:
    bayes, common = (
        MODELS[name].describe(others[name], options) if name in others else None
        for name in ("bayes", "mh")
    )
    return (
        "Model 'bayes' needs no zero correction"
        + (f", and gives {bayes}. " if bayes else f", for up to {MOST_STUDIES:,} studies. ")
        + f"If all studies share one effect, Mantel-Haenszel applies too, and gives {common}. "
        "Report the Bayesian result beside this one."
    )


def _empty_arm(cause: str, counts: StudyCounts, others: Mapping[str, Fit], options: Options) -> str:
    pooled = f"pooled {options.measure}"
    if counts.double_zero.all():
        return (
            f"{cause}, so the {pooled} reflects the arm sizes alone, and Mantel-Haenszel cannot be "
            f"estimated. Report the counts rather than a {pooled}."
        )
    direction, side = ("downwards", "upper") if counts.x1.any() else ("upwards", "lower")
    bayes = (
        MODELS["bayes"].describe(others["bayes"], options) if "bayes" in others else "an interval"
    )
    return (
        f"{cause}, so the {pooled} is set by the zero correction, which pulls it {direction}, and "
        f"Mantel-Haenszel cannot be estimated. Model 'bayes' gives {bayes}, though its prior sets "
        f"the {side} limit. Report the counts with that result."
    )
