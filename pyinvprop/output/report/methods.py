"""A methods paragraph for a manuscript. Each sentence is there only if it is true of the result."""

import platform
from collections.abc import Callable, Iterator
from importlib import metadata

import numpy as np

from pyinvprop._version import __version__
from pyinvprop.core.estimators import ESTIMATORS
from pyinvprop.core.wording import counted
from pyinvprop.inference.pooling import references
from pyinvprop.inference.pooling.fit import DEFAULT_PRIORS
from pyinvprop.inference.pooling.references import Reference
from pyinvprop.output.report.content import Chapter, Display
from pyinvprop.output.report.finding import per_1000
from pyinvprop.output.result import PooledResult, analysis_of

Cite = Callable[[Reference | None], str]  # gives " (Author year)", or nothing

_ESTIMATORS = {
    "opt": "the optimal shrinkage estimator",
    "cochrane": "0.5 added to each cell of any table with a zero cell",
    "mle": "no correction",
}


def methods(chapter: Chapter, display: Display) -> tuple[str, list[str]]:
    """Return the paragraph, and the references that it cites."""
    cited: set[str] = set()

    def cite(reference: Reference | None) -> str:
        if reference is None:
            return ""
        cited.add(reference.full)
        return f" ({reference.short})"

    result = chapter.result
    sentences = [
        *_pooling(result, cite),
        _estimates_of_studies(result, cite),
        *_fates_of_studies(result),
        *_further_analyses(chapter, display, cite),
        f"We used pyinvprop {__version__}, with Python {platform.python_version()}, "
        f"NumPy {metadata.version('numpy')} and SciPy {metadata.version('scipy')}.",
    ]
    return " ".join(sentences), sorted(cited)


def _pooling(result: PooledResult, cite: Cite) -> Iterator[str]:
    analysis = analysis_of(result)
    model, measure, priors = analysis.model, analysis.measure, analysis.fit.priors
    studies, how = counted(result.k, "study", "studies"), model.account or f"by {model.label}"
    yield f"We pooled the {measure.label.lower()} from {studies} {how}{cite(model.source)}."
    if model.score_intervals:
        likelihood = measure.likelihood_name + cite(measure.likelihood_source)
        yield f"Each study contributed its {likelihood}."
    if priors:
        published = cite(references.GUNHAN if priors == DEFAULT_PRIORS else None)
        yield (
            f"The priors were normal with mean 0 and SD {priors.effect_sd:g} for the mean log "
            f"{result.measure}, and half-normal with scale {priors.tau_scale:g} for the "
            f"between-study SD{published}."
        )
    level = f"{100 * result.level:g}%"
    if result.knapp_hartung:
        adjustment = f"the Knapp-Hartung adjustment{cite(references.KNAPP)}"
        yield f"We give a {level} confidence interval with {adjustment}."
    elif not np.isnan(result.ci.lower):
        yield model.interval_account.format(level=level)
    if not np.isnan(result.q_p_value):
        described = f"We described heterogeneity by Cochran's Q and I²{cite(references.HIGGINS)}"
        if result.tau2_ci:
            described += f", and by τ² with its Q-profile interval{cite(references.Q_PROFILE)}"
        yield f"{described}."


def _estimates_of_studies(result: PooledResult, cite: Cite) -> str:
    model = analysis_of(result).model
    how = _ESTIMATORS.get(result.method, f"the estimator {ESTIMATORS[result.method].description}")
    how += cite(references.WEI if result.method.startswith("opt") else None)
    how += "" if result.c is None else f", with c = {result.c:g}"
    if not model.reads_counts:
        return f"Each study's estimate and variance used {how}."
    kind = "score" if model.score_intervals else "Wald"
    return (
        "No continuity correction entered the pooled estimate. For display, each study's estimate "
        f"used {how}, and is shown with its {kind} interval."
    )


def _fates_of_studies(result: PooledResult) -> Iterator[str]:
    analysis = analysis_of(result)
    counts, pooled = analysis.evidence.counts, analysis.pooled
    incomplete = np.isnan(sum(counts))
    no_events = counts.double_zero & ~incomplete
    is_flat = analysis.model.reads_counts and analysis.measure.is_ratio
    kept = "kept, and did not affect the estimate" if is_flat else "kept"
    for which, what, fate in (
        (no_events & pooled, "no events in either arm", kept),
        (no_events & ~pooled, "no events in either arm", "left out"),
        (incomplete, "missing counts", "left out"),
        (~pooled & ~no_events & ~incomplete, "no usable estimate", "left out"),
    ):
        if (number := int(which.sum())) == 1:
            yield f"The one study with {what} was {fate}."
        elif number:
            yield f"The {number:,} studies with {what} were {fate}."


def _further_analyses(chapter: Chapter, display: Display, cite: Cite) -> Iterator[str]:
    result = chapter.result
    if result.subgroups is not None:
        column = analysis_of(result).options.subgroup
        figures = "posterior medians and SDs" if result.priors else "estimates and standard errors"
        test = f", and compared them by a chi-squared test on their {figures}"
        fitted = f"We fitted the model separately in each subgroup of “{column}”"
        yield f"{fitted}{test if result.subgroup_test else ''}."
    if result.small_study_test:
        test = f"Harbord's test on the odds-ratio scale{cite(references.HARBORD)}"
        yield f"We looked for small-study effects with {test}."
    if effect := chapter.absolute:
        basis = "an assumed value" if display.control_risk else "that of all control arms together"
        risk = per_1000(effect.control, effect)
        yield f"The absolute effect is at a control risk of {risk} per 1,000, {basis}."
    each = ", and without each study in turn" if chapter.left_out is not None else ""
    yield f"As sensitivity analyses, we pooled under other models and zero corrections{each}."
    if result.warnings:
        yield f"The software gave {counted(len(result.warnings), 'warning')} about this result."
