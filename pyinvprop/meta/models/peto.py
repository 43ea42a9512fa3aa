"""Peto's one-step odds ratio, which assumes one common effect."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pyinvprop.core.arrays import Floats
from pyinvprop.core.wording import Caution
from pyinvprop.meta import cautions, references
from pyinvprop.meta.fit import Evidence, Fit, MethodsWriter, Model, QTest, wald_fit
from pyinvprop.meta.likelihoods import score_at_no_effect
from pyinvprop.meta.models import raw_counts
from pyinvprop.meta.models.inverse_variance import cochran_q
from pyinvprop.meta.options import Options
from pyinvprop.meta.studies import StudyCounts

# The method is an approximation around no effect. Past these, we say that it may be biased.
_RARE, _BALANCED, _MODEST = 0.05, 1.5, 2.0


def fit(evidence: Evidence, options: Options) -> Fit:
    """Fit the model. A study with no events, or only events, has no weight."""
    counts = evidence.counts
    score, variance = score_at_no_effect(counts)
    informative = variance > 0
    if not informative.any():
        return Fit(warnings=raw_counts.no_information(counts, options))
    effect = score.sum() / variance.sum()
    weights = variance[informative]
    q = cochran_q(score[informative] / weights, weights) if weights.size > 1 else 0.0
    return replace(
        wald_fit(float(effect), variance.sum() ** -0.5, options.level),
        weights=100 * variance / variance.sum(),
        q_test=QTest.of(q, weights.size - 1),
        warnings=_unmet_conditions(counts, variance, effect),
    )


def _unmet_conditions(counts: StudyCounts, weights: Floats, effect: float) -> tuple[Caution, ...]:
    x1, n1, x2, n2 = counts
    risk = np.average((x1 + x2) / (n1 + n2), weights=weights)
    imbalance = math.exp(np.average(np.abs(np.log(n1 / n2)), weights=weights))
    conditions = {
        f"the event is not rare ({risk:.0%} of people had it)": _RARE < risk < 1 - _RARE,
        f"one arm is typically {imbalance:.1f} times the size of the other": imbalance > _BALANCED,
        "the effect is large": abs(effect) > math.log(_MODEST),
    }
    unmet = ", and ".join(words for words, fails in conditions.items() if fails)
    return (cautions.PETO_UNSUITED(unmet=unmet),) if unmet else ()


def methods(writer: MethodsWriter) -> Iterator[str]:
    """Yield the sentences of a methods paragraph."""
    yield writer.pooled("by Peto's method, which assumes a common effect", references.PETO)
    yield from raw_counts.uncorrected(writer)
    if writer.has_interval:
        yield f"We give a {writer.level} Wald confidence interval."


MODEL = Model(
    "Peto",
    fit,
    ("OR",),
    reads_counts=True,
    random_effect=False,
    plain_name="One effect for all studies (Peto)",
    methods=methods,
    wald_columns=("OR",),
)
