"""Pool the raw counts by Mantel and Haenszel's method, which assumes one common effect."""

import math
from dataclasses import replace

from pyinvprop.core.study_counts import StudyCounts
from pyinvprop.inference.pooling.fit import Evidence, Fit, Model, QTest, wald_fit
from pyinvprop.inference.pooling.measures import Measure
from pyinvprop.inference.pooling.models.tau2 import cochran_q
from pyinvprop.inference.pooling.options import Options


def fit(evidence: Evidence, options: Options) -> Fit:
    """Fit the ratio, with the variance of Greenland and Robins (1985).

    It needs no zero correction, but it does need an event in each arm of some study.
    """
    counts = x1, n1, x2, n2 = evidence.counts
    if cause := counts.lack_of_events:
        advice = f"Report the counts rather than a pooled {options.measure}."
        return Fit(warnings=(f"{cause}, so Mantel-Haenszel cannot be estimated. {advice}",))
    size = n1 + n2
    treated, control = x1 * n2 / size, x2 * n1 / size
    spread = (x1 * n1 * (n2 - x2) + x2 * n2 * (n1 - x1)) / (size * size)
    effect = math.log(treated.sum() / control.sum())
    se = math.sqrt(spread.sum() / (treated.sum() * control.sum()))
    return replace(
        wald_fit(effect, se, options.level),
        weights=100 * control / control.sum(),
        q_test=_q_test(counts, options.measure_entry, effect),
    )


def _q_test(counts: StudyCounts, measure: Measure, effect: float) -> QTest:
    """Q needs an effect for each study. These are the ones that metafor's rma.mh uses."""
    informative = counts.only(~counts.double_zero & ~counts.only_events)
    yi, vi = measure.effect_sizes(informative, "cochrane")
    df = max(yi.size - 1, 0)
    return QTest.of(cochran_q(yi, 1 / vi, effect) if df else 0.0, df)


MODEL = Model("Mantel-Haenszel", fit, ("RR",), reads_counts=True, random_effect=False)
