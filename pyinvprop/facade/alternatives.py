"""The analyses that a report sets beside the user's own. Each keeps the user's other options."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from pyinvprop.core.data_kinds import TWO_ARMS
from pyinvprop.core.types import Array
from pyinvprop.facade.choices import named_methods, nearest_corrected_model
from pyinvprop.inference.pooling.analysis import Analysis, NothingToPoolError, analyse
from pyinvprop.inference.pooling.models import (
    COMMON_REFERENCE,
    MODELS,
    RANDOM_REFERENCE,
    models_of,
    under_model,
)
from pyinvprop.inference.pooling.models.raw_counts import TooLargeError
from pyinvprop.inference.pooling.options import Options
from pyinvprop.output.report.chapter import Comparison


def alternatives(own: Analysis, labels: Array) -> list[Comparison]:
    """Return the user's analysis, then the few that most need seeing, and then the rest."""
    counts, reference_fits = own.evidence.counts, dict(own.comparisons)
    done = {_effective(own.options): Comparison(own.options, own, "nothing", True)}
    for planned in _plan(own):
        options = planned.options
        if _effective(options) in done:
            continue
        same_studies = (options.measure, options.drop_double_zero) == (
            own.options.measure,
            own.options.drop_double_zero,
        )
        with suppress(NothingToPoolError, TooLargeError):
            analysis = analyse(counts, labels, options, reference_fits if same_studies else None)
            planned = planned._replace(analysis=analysis)
            if same_studies:
                reference_fits = analysis.comparisons | reference_fits
        done[_effective(options)] = planned
    return list(done.values())


def _plan(own: Analysis) -> Iterator[Comparison]:
    asked, counts = replace(own.options, subgroup=None), own.pooled_counts
    if own.model is not MODELS[asked.model]:  # with no events, every model gives the same limit
        return
    models, is_two_arms = models_of(own.measure), counts.kind == TWO_ARMS
    for change, variant in own.model.variants(asked, counts).items():
        yield Comparison(replace(asked, **variant), None, "prior", True, change)
    second = next(name for name in (COMMON_REFERENCE, "glmm", "common") if name in models)
    for name in (RANDOM_REFERENCE, second):
        if name in models:
            yield Comparison(under_model(asked, name), None, "model", True)
    corrected = under_model(asked, nearest_corrected_model(asked.model))
    usual = replace(corrected, method="cochrane" if counts.arms else None, c=None)
    is_random = MODELS[usual.model].random_effect
    yield Comparison(usual if is_random else under_model(usual, "reml"), None, "model", True)
    if is_two_arms and own.measure.is_ratio and own.evidence.counts.double_zero.any():
        difference = replace(usual, measure="RD", drop_double_zero=False)
        yield Comparison(under_model(difference, COMMON_REFERENCE), None, "measure", True)

    yield from (Comparison(under_model(asked, name), None, "model", False) for name in models)
    if counts.has_zero_cell.any():
        for method in named_methods(asked.measure):
            yield Comparison(replace(usual, method=method), None, "zeros", False)
    if counts.double_zero.any() and counts.arms[1:]:
        yield Comparison(replace(usual, drop_double_zero=True), None, "zeros", False)
    if is_two_arms and "opt" not in own.measure.methods:
        yield Comparison(replace(usual, measure="RR", method="opt"), None, "measure", False)


def _effective(options: Options) -> Options:
    """Return the options less those that cannot change the pooled result."""
    if MODELS[options.model].reads_counts:
        return replace(options, method=None, c=None, subgroup=None)
    return replace(options, method=options.estimator, subgroup=None)
