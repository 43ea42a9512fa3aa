"""Pool log relative risks by inverse variance, or 2x2 tables by Mantel-Haenszel."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from pyinvprop.core.effects import compare_arms, log_relative_risk
from pyinvprop.core.errors import InputError
from pyinvprop.core.options import Model
from pyinvprop.core.study_counts import StudyCounts
from pyinvprop.core.types import Floats
from pyinvprop.core.wording import describe_ratio
from pyinvprop.inference.intervals.ratio import wald
from pyinvprop.inference.level import Interval, critical_value
from pyinvprop.inference.pooling import tau2 as between

RANDOM_EFFECTS: dict[Model, Callable[[Floats, Floats], float]] = {
    "dl": between.dersimonian_laird,
    "pm": between.paule_mandel,
    "reml": between.reml,
}


@dataclass(frozen=True)
class Fit:
    """A pooled log relative risk. It is NaN where the model cannot be estimated."""

    log_rr: float
    se: float
    level: float
    weights: Floats  # percent
    q: float
    q_df: int
    i2: float  # percent
    tau2: float = 0.0
    t_df: int | None = None  # set by Knapp-Hartung

    @property
    def rr(self) -> float:
        """The pooled relative risk."""
        return math.exp(self.log_rr)

    @property
    def ci(self) -> Interval:
        """The confidence interval for the pooled relative risk."""
        return self._interval(self.se**2)

    @property
    def prediction_interval(self) -> Interval:
        """Where a new study's true relative risk should lie."""
        return self._interval(self.se**2 + self.tau2)

    @property
    def p_value(self) -> float:
        """The two-sided test of RR = 1."""
        with np.errstate(all="ignore"):
            tail = -abs(np.float64(self.log_rr) / self.se)
        return 2 * float(
            special.ndtr(tail) if self.t_df is None else special.stdtr(self.t_df, tail)
        )

    @property
    def q_p_value(self) -> float:
        """The test of no heterogeneity."""
        return float(special.chdtrc(self.q_df, self.q)) if self.q_df > 0 else math.nan

    def describe(self) -> str:
        """Return the estimate and its interval in words."""
        return describe_ratio(self.rr, self.ci, self.level)

    def _interval(self, variance: float) -> Interval:
        return Interval(
            *map(float, wald(self.log_rr, variance, critical_value(self.level, self.t_df)))
        )


def inverse_variance(
    yi: Floats, vi: Floats, model: Model, level: float = 0.95, knapp_hartung: bool = False
) -> Fit:
    """Fit the common-effect model or a random-effects one."""
    if not (yi.size and np.isfinite(yi).all() and 0 < vi.min() <= vi.max() < np.inf):
        raise InputError("pooling needs at least one study, with finite yi and positive vi")
    df = yi.size - 1
    random = model in RANDOM_EFFECTS and df > 0
    tau2 = RANDOM_EFFECTS[model](yi, vi) if random else 0.0
    weights = 1 / (vi + tau2)
    variance = 1 / weights.sum()
    q = between.cochran_q(yi, 1 / vi) if df else 0.0
    i2 = 100 * tau2 / (tau2 + df / between.residual_trace(1 / vi)) if random else _i2(q, df)
    t_df = df if knapp_hartung and df else None
    scale = between.cochran_q(yi, weights) / df if t_df else 1.0
    log_rr, se = between.weighted_mean(yi, weights), math.sqrt(variance * scale)
    return Fit(log_rr, se, level, 100 * weights * variance, q, df, i2, tau2, t_df)


def mantel_haenszel(counts: StudyCounts, level: float = 0.95) -> Fit:
    """Fit the Mantel-Haenszel ratio, with the variance of Greenland and Robins (1985).

    It needs no zero correction, but it does need an event in each arm of some study.
    """
    x1, n1, x2, n2 = counts
    size = n1 + n2
    treated, control = x1 * n2 / size, x2 * n1 / size
    if not (treated.any() and control.any()):
        return Fit(math.nan, math.nan, level, np.full(size.shape, np.nan), math.nan, 0, math.nan)
    spread = (x1 * n1 * (n2 - x2) + x2 * n2 * (n1 - x1)) / (size * size)
    log_rr = math.log(treated.sum() / control.sum())
    se = math.sqrt(spread.sum() / (treated.sum() * control.sum()))

    # Q needs an effect for each study. These are the ones that metafor's rma.mh uses.
    informative = counts.only(~counts.double_zero & (x1 + x2 < size))
    yi, vi = compare_arms(log_relative_risk, informative, "cochrane", outputs=2)
    df = max(yi.size - 1, 0)
    q = between.cochran_q(yi, 1 / vi, log_rr) if df else 0.0
    return Fit(log_rr, se, level, 100 * control / control.sum(), q, df, _i2(q, df))


def _i2(q: float, df: int) -> float:
    return 100 * (q - df) / q if q > df else 0.0
