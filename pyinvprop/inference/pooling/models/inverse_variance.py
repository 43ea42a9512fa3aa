"""Pool each study's yi, weighted by the inverse of its variance."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from pyinvprop.core.types import Floats
from pyinvprop.inference.level import critical_value, symmetric_limits
from pyinvprop.inference.pooling import cautions, references
from pyinvprop.inference.pooling.fit import (
    NEGLIGIBLE_SE,
    Evidence,
    Fit,
    MethodsWriter,
    Model,
    QTest,
    wald_fit,
)
from pyinvprop.inference.pooling.measures import MEASURES
from pyinvprop.inference.pooling.models import tau2 as between
from pyinvprop.inference.pooling.options import Options

Tau2Estimator = Callable[[Floats, Floats], float]


def common_effect(evidence: Evidence, options: Options) -> Fit:
    """Fit the model in which every study has the same true effect."""
    _, yi, vi = evidence
    weights = 1 / vi
    fit = wald_fit(between.weighted_mean(yi, weights), math.sqrt(1 / weights.sum()), options.level)
    return replace(fit, weights=100 * weights / weights.sum(), q_test=_q_test(yi, vi))


def random_effects(estimate_tau2: Tau2Estimator, evidence: Evidence, options: Options) -> Fit:
    """Fit the model in which the studies' true effects vary, with variance tau^2."""
    _, yi, vi = evidence
    df = yi.size - 1
    tau2 = estimate_tau2(yi, vi) if df else 0.0
    weights = 1 / (vi + tau2)
    variance = 1 / weights.sum()
    unadjusted_se = math.sqrt(variance)
    usual_half_width = critical_value(options.level) * unadjusted_se
    t_df = df if options.knapp_hartung and df else None
    if t_df:
        variance *= between.cochran_q(yi, weights) / df
    fit = wald_fit(between.weighted_mean(yi, weights), math.sqrt(variance), options.level, t_df)

    typical_vi = df / between.residual_trace(1 / vi) if df else np.inf
    critical = critical_value(options.level, t_df)
    is_narrowed = fit.se >= NEGLIGIBLE_SE and critical * fit.se < usual_half_width and bool(t_df)
    return replace(
        fit,
        weights=100 * weights / weights.sum(),
        q_test=_q_test(yi, vi)._replace(i2=100 * tau2 / (tau2 + typical_vi)),
        tau2=tau2,
        tau2_limits=partial(between.q_profile, yi, vi, options.level) if df else None,
        prediction_limits=partial(
            symmetric_limits, fit.effect, math.sqrt(variance + tau2), critical
        ),
        detail=", Knapp-Hartung" if t_df else "",
        unadjusted_se=unadjusted_se,
        warnings=(cautions.KNAPP_NARROWS(),) if is_narrowed else (),
        notices=(cautions.KNAPP_NEEDS_TWO(),) if options.knapp_hartung and not t_df else (),
    )


def _q_test(yi: Floats, vi: Floats) -> QTest:
    return QTest.of(between.cochran_q(yi, 1 / vi) if yi.size > 1 else 0.0, yi.size - 1)


def methods(how: str, source: references.Reference | None, writer: MethodsWriter) -> Iterator[str]:
    """Yield the sentences of a methods paragraph."""
    fit, cite = writer.fit, writer.cite
    yield writer.pooled(f"by inverse variance in a {how}", source)
    yield from writer.studies_that(
        writer.counts.double_zero, writer.counts.kind.without_events, "kept"
    )
    if fit.t_df:
        adjustment = f"the Knapp-Hartung adjustment{cite(references.KNAPP)}"
        yield f"We give a {writer.level} confidence interval with {adjustment}."
    else:
        yield f"We give a {writer.level} Wald confidence interval."
    if writer.has_spread:
        yield (
            f"We also give the between-study variance (τ²) with its Q-profile interval"
            f"{cite(references.VIECHTBAUER_2007)}, and a prediction interval for the true effect "
            "in a new study."
        )


def _random_effects_by(
    name: str, estimate_tau2: Tau2Estimator, source: references.Reference
) -> Model:
    return Model(
        f"random effects, {name}",
        partial(random_effects, estimate_tau2),
        tuple(MEASURES),
        reads_counts=False,
        random_effect=True,
        takes=("knapp_hartung",),
        plain_name=f"Random effects by inverse variance ({name})",
        methods=partial(
            methods,
            f"random-effects model, with the between-study variance estimated by the {name} method",
            source,
        ),
    )


COMMON = Model(
    "common effect",
    common_effect,
    tuple(MEASURES),
    reads_counts=False,
    random_effect=False,
    plain_name="One effect for all studies, by inverse variance",
    methods=partial(methods, "common-effect model", None),
)
DERSIMONIAN_LAIRD = _random_effects_by(
    "DerSimonian-Laird", between.dersimonian_laird, references.DERSIMONIAN
)
PAULE_MANDEL = _random_effects_by("Paule-Mandel", between.paule_mandel, references.PAULE)
REML = _random_effects_by("REML", between.reml, references.VIECHTBAUER_2005)
