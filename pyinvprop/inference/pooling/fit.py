"""What a model is given, what it returns, and how it is declared."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from pyinvprop.core.study_counts import StudyCounts
from pyinvprop.core.types import Floats, Mask
from pyinvprop.inference.level import Interval, critical_value, symmetric_limits
from pyinvprop.inference.pooling.options import Options

NO_LIMITS = Interval(math.nan, math.nan)


class Evidence(NamedTuple):
    """The studies to pool. A model that reads counts may be given infinite yi and vi."""

    counts: StudyCounts
    yi: Floats
    vi: Floats

    def only(self, keep: Mask) -> "Evidence":
        """Return the studies that `keep` selects."""
        return Evidence(self.counts.only(keep), self.yi[keep], self.vi[keep])


class QTest(NamedTuple):
    """Cochran's test of whether the studies share one effect."""

    q: float
    df: int
    i2: float  # percent

    @classmethod
    def of(cls, q: float, df: int) -> "QTest":
        """Return the test, with I² as the share of Q that chance does not explain."""
        return cls(q, df, 100 * (q - df) / q if q > df else 0.0)

    @property
    def p_value(self) -> float:
        """NaN for a single study."""
        return float(scipy.special.chdtrc(self.df, self.q)) if self.df > 0 else math.nan


@dataclass(frozen=True)
class Fit:
    """A pooled effect, on the scale of pooling. NaN where it cannot be estimated.

    Whatever the model does not have is left at its default.
    """

    effect: float = math.nan
    limits: Interval = NO_LIMITS
    se: float = math.nan
    p_value: float = math.nan
    weights: Floats | None = None  # percent
    q_test: QTest | None = None
    tau2: float | None = None
    prediction: Interval | None = None
    t_df: int | None = None  # set where the limits are Student's
    detail: str = ""  # follows the model's label
    warnings: tuple[str, ...] = ()
    notices: tuple[str, ...] = ()


def wald_fit(effect: float, se: float, level: float, t_df: int | None = None) -> Fit:
    """Return the fit whose limits and p-value follow from a standard error."""
    with np.errstate(all="ignore"):
        tail = -abs(np.float64(effect) / se)
    one_sided = scipy.special.ndtr(tail) if t_df is None else scipy.special.stdtr(t_df, tail)
    limits = symmetric_limits(effect, se, critical_value(level, t_df))
    return Fit(effect, limits, se, 2 * float(one_sided), t_df=t_df)


class Model(NamedTuple):
    """An entry of `models.MODELS`. Code asks the entry, and never compares a model's name."""

    label: str
    fit: Callable[[Evidence, Options], Fit]
    measures: tuple[str, ...]
    reads_counts: bool  # and so needs no zero correction
    random_effect: bool
    takes: tuple[str, ...] = ()  # the options that not every model has
    interval: str = "CI"

    def describe(self, fit: Fit, options: Options, decimals: int = 4) -> str:
        """Return an estimate and its interval in words."""
        if math.isnan(fit.effect):
            return "cannot be estimated"
        measure = options.measure_entry
        estimate = measure.format(measure.reported(fit.effect), decimals)
        limits = measure.format_limits(measure.reported_limits(fit.limits), decimals)
        return f"{measure.symbol} {estimate} ({100 * options.level:g}% {self.interval} {limits})"
