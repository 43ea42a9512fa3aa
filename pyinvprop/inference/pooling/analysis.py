"""A whole meta-analysis on arrays: which studies count, the fit, and what to tell the user."""

import math
from dataclasses import dataclass

import numpy as np

from pyinvprop.core.effects import compare_arms, log_relative_risk
from pyinvprop.core.errors import InputError, require_choice
from pyinvprop.core.estimators import NAMED_METHODS, Method
from pyinvprop.core.options import MODELS, Model
from pyinvprop.core.study_counts import StudyCounts
from pyinvprop.core.types import Array, Floats, Mask
from pyinvprop.core.wording import counted, listed, shortened
from pyinvprop.inference.level import tail_area
from pyinvprop.inference.pooling.checks.bias import bias_warning
from pyinvprop.inference.pooling.fit import (
    RANDOM_EFFECTS,
    Fit,
    inverse_variance,
    mantel_haenszel,
)


class NothingToPoolError(InputError):
    """Every study was left out."""


@dataclass(frozen=True)
class Options:
    """How to pool."""

    method: Method = "opt"
    model: Model = "reml"
    drop_double_zero: bool = False
    c: float | None = None
    level: float = 0.95
    knapp_hartung: bool = False

    @property
    def name(self) -> str:
        """How the analysis treats zeros, in a few words."""
        how = MODELS["mh"] if self.model == "mh" else self.method
        return f"{how} without double-zero" if self.drop_double_zero else how

    def __post_init__(self) -> None:
        require_choice("model", self.model, MODELS)
        tail_area(self.level)
        for name in ("drop_double_zero", "knapp_hartung"):
            if not isinstance(getattr(self, name), bool | np.bool_):
                raise InputError(f"{name} must be True or False; got {getattr(self, name)!r}")
        if self.c is not None and (np.ndim(self.c) or self.c != self.c):
            raise InputError(f"c must be one number for all studies; got {self.c!r:.60}")
        if self.knapp_hartung and self.model not in RANDOM_EFFECTS:
            raise InputError(
                f"Knapp-Hartung needs a random-effects model ({', '.join(RANDOM_EFFECTS)}); "
                f"got {self.model!r}"
            )


@dataclass(frozen=True)
class Analysis:
    """The outcome of `analyse`. Arrays have an entry for every study, pooled or not."""

    options: Options
    yi: Floats
    vi: Floats
    pooled: Mask
    fit: Fit
    mantel_haenszel: Fit
    warnings: list[str]
    notices: list[str]


def analyse(counts: StudyCounts, labels: Array, options: Options) -> Analysis:
    """Pool the studies. `warnings` are doubts about the estimate; `notices` are routine."""
    yi, vi = compare_arms(log_relative_risk, counts, options.method, options.c, outputs=2)
    complete = ~np.isnan(sum(counts))
    dropped = complete & counts.double_zero & options.drop_double_zero
    eligible = complete & ~dropped
    unusable = eligible & ~(np.isfinite(yi) & (vi > 0)) & (options.model != "mh")
    pooled = eligible & ~unusable

    def left_out(which: Mask, reason: str) -> list[str]:
        names = labels[which]
        count = counted(names.size, "study", "studies")
        return [f"Left out {count} {reason}: {listed(names)}."] if names.size else []

    notices = left_out(~complete, "with missing counts") + left_out(dropped, "with no events")
    warnings = [
        f"{text} Leaving studies out for their zeros biases the result; "
        "use method 'opt' or model 'mh'."
        for text in left_out(unusable, f"for which '{options.method}' gives no usable estimate")
    ]
    if not pooled.any():
        raise NothingToPoolError(" ".join(["There is no study to pool.", *notices, *warnings]))

    studies = counts.only(eligible)
    reference = mantel_haenszel(studies, options.level)
    if options.model == "mh":
        fit = reference
    else:
        fit = inverse_variance(
            yi[pooled], vi[pooled], options.model, options.level, options.knapp_hartung
        )
    if options.knapp_hartung and fit.t_df is None:
        notices.append("Knapp-Hartung needs two studies, so the interval is the normal one.")
    doubts = [
        _empty_arm_warning(studies, options.model),
        _total_row_warning(studies, labels[eligible]),
        _no_spread_warning(fit),
    ]
    if options.model != "mh" and not math.isnan(reference.log_rr):
        se = math.sqrt(1 / np.sum(1 / (vi[pooled] + fit.tau2)))  # before any Knapp-Hartung scaling
        doubts.append(bias_warning(studies, se, fit.tau2, reference, options.method, options.c))
    warnings += filter(None, doubts)
    return Analysis(options, yi, vi, pooled, fit, reference, warnings, notices)


def warnings_for_later_pooling(
    counts: StudyCounts, labels: Array, method: Method, c: float | None
) -> list[str]:
    """Return the doubts about yi/vi that another program will pool, by a model we cannot know."""
    try:
        if default := analyse(counts, labels, Options(method, c=c)).warnings:
            return default
        common = analyse(counts, labels, Options(method, "common", c=c)).warnings
    except NothingToPoolError:
        return []
    return [f"Under a common-effect model: {warning}" for warning in common]


def ways_to_treat_zeros(model: Model, level: float, knapp_hartung: bool) -> list[Options]:
    """Return the analyses of a sensitivity table."""
    require_choice("model", model, [name for name in MODELS if name != "mh"])
    ways: list[tuple[Method, bool]] = [(method, False) for method in NAMED_METHODS]
    ways += [("cochrane", False), ("cochrane", True)]
    return [
        *(Options(method, model, drop, None, level, knapp_hartung) for method, drop in ways),
        Options(model="mh", level=level),
    ]


def _empty_arm_warning(studies: StudyCounts, model: Model) -> str | None:
    empty = [arm for arm, events in ((1, studies.x1), (2, studies.x2)) if not events.any()]
    if not empty:
        return None
    if len(empty) == 2:
        cause, effect = "No study has an event", "reflects the arm sizes alone"
    else:
        cause = f"No study has an event in arm {empty[0]}"
        effect = (
            f"is set by the zero correction, which pulls it {'up' if empty == [1] else 'down'}wards"
        )
    return (
        f"{cause}, so "
        + ("" if model == "mh" else f"the pooled RR {effect}, and ")
        + "Mantel-Haenszel cannot be estimated. Report the counts rather than a pooled RR."
    )


def _total_row_warning(studies: StudyCounts, labels: Array) -> str | None:
    if labels.size < 3 or studies.double_zero.all():
        return None
    is_sum = np.logical_and.reduce([2 * count == count.sum() for count in studies])
    if not is_sum.any():
        return None
    return (
        f"The counts of '{shortened(str(labels[is_sum][0]))}' are the sums of all the other rows. "
        "If it is a totals row, every patient is counted twice: remove it."
    )


def _no_spread_warning(fit: Fit) -> str | None:
    if fit.se < 1e-12 and (fit.t_df or fit.se == 0):
        return (
            "The studies show no variation, so this model's interval has no width and understates "
            "the uncertainty. Use the common-effect model."
        )
    return None
