"""A whole meta-analysis on arrays: which studies count, the fit, and what to tell the user."""

import math
from dataclasses import dataclass, replace

import numpy as np

from pyinvprop.core.errors import InputError
from pyinvprop.core.study_counts import StudyCounts
from pyinvprop.core.types import Array, Floats, Mask
from pyinvprop.core.wording import counted, listed
from pyinvprop.inference.level import Interval, critical_value, symmetric_limits
from pyinvprop.inference.pooling.checks.bias import bias_warning
from pyinvprop.inference.pooling.checks.counts import empty_arm_warning, total_row_warning
from pyinvprop.inference.pooling.checks.width import no_width_warning
from pyinvprop.inference.pooling.fit import Evidence, Fit, Model
from pyinvprop.inference.pooling.measures import Measure
from pyinvprop.inference.pooling.models import MODELS, model_for
from pyinvprop.inference.pooling.options import Options


class NothingToPoolError(InputError):
    """Every study was left out."""


@dataclass(frozen=True)
class Analysis:
    """The outcome of `analyse`. Arrays have an entry for every study, pooled or not."""

    options: Options
    evidence: Evidence
    pooled: Mask
    fit: Fit
    comparisons: dict[str, Fit]  # by the name of the model
    warnings: list[str]
    notices: list[str]

    @property
    def model(self) -> Model:
        """The entry of the model."""
        return MODELS[self.options.model]

    @property
    def measure(self) -> Measure:
        """The entry of the measure."""
        return self.options.measure_entry

    def study_limits(self) -> Interval:
        """Return each study's own interval, as it is reported."""
        _, yi, vi = self.evidence
        limits = symmetric_limits(yi, np.sqrt(vi), critical_value(self.options.level))
        return Interval(*map(self.measure.reported, limits))

    def study_weights(self) -> Floats:
        """Return each study's weight in percent, or NaN where it has none."""
        weights = np.full(self.pooled.shape, np.nan)
        if self.fit.weights is not None:
            weights[self.pooled] = self.fit.weights
        return weights


def analyse(counts: StudyCounts, labels: Array, options: Options) -> Analysis:
    """Pool the studies. `warnings` are doubts about the estimate; `notices` are routine."""
    model = model_for(options)
    yi, vi = options.measure_entry.effect_sizes(counts, options.method, options.c)
    everything = Evidence(counts, yi, vi)
    complete = ~np.isnan(sum(counts))
    dropped = complete & counts.double_zero & options.drop_double_zero
    eligible = complete & ~dropped
    pooled = eligible & (model.reads_counts | (np.isfinite(yi) & (vi > 0)))

    notices = _left_out(labels[~complete], "with missing counts")
    notices += _left_out(labels[dropped], "with no events")
    unusable = f"for which '{options.method}' gives no usable estimate"
    warnings = [
        f"{text} Leaving studies out for their zeros biases the result; "
        "use method 'opt' or model 'mh'."
        for text in _left_out(labels[eligible & ~pooled], unusable)
    ]
    if not pooled.any():
        raise NothingToPoolError(" ".join(["There is no study to pool.", *notices, *warnings]))

    fit = model.fit(everything.only(pooled), options)
    studies = everything.only(eligible)
    comparisons = {"mh": MODELS["mh"].fit(studies, options)}
    doubts = [
        *fit.warnings,
        total_row_warning(studies.counts, labels[eligible]),
        no_width_warning(fit),
    ]
    if not model.reads_counts:
        doubts.insert(0, empty_arm_warning(studies.counts, options.measure))
        if not math.isnan(comparisons["mh"].effect):
            tau2 = fit.tau2 or 0.0
            se = math.sqrt(1 / np.sum(1 / (vi[pooled] + tau2)))  # before Knapp-Hartung's scaling
            doubts.append(bias_warning(studies.counts, se, tau2, comparisons["mh"], options))
    warnings += filter(None, doubts)
    return Analysis(
        options, everything, pooled, fit, comparisons, warnings, notices + list(fit.notices)
    )


def analysis_name(options: Options) -> str:
    """Say how an analysis treats zeros, in a few words."""
    model = MODELS[options.model]
    how = model.label if model.reads_counts else options.method
    return f"{how} without double-zero" if options.drop_double_zero else how


def warnings_for_later_pooling(counts: StudyCounts, labels: Array, options: Options) -> list[str]:
    """Return the doubts about yi/vi that another program will pool, by a model we cannot know."""
    try:
        if default := analyse(counts, labels, options).warnings:
            return default
        common = analyse(counts, labels, replace(options, model="common")).warnings
    except NothingToPoolError:
        return []
    return [f"Under a common-effect model: {warning}" for warning in common]


def _left_out(names: Array, reason: str) -> list[str]:
    count = counted(names.size, "study", "studies")
    return [f"Left out {count} {reason}: {listed(names)}."] if names.size else []
