"""The result of a meta-analysis."""

import math
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from pyinvprop.inference.intervals.ratio import wald
from pyinvprop.inference.level import Interval, critical_value
from pyinvprop.inference.pooling.analysis import Analysis
from pyinvprop.inference.pooling.fit import RANDOM_EFFECTS
from pyinvprop.output import summary
from pyinvprop.tables.atomic import PathLike
from pyinvprop.tables.frame import COUNT_COLUMNS, Studies, notices_of, with_columns

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Estimate(NamedTuple):
    """A pooled relative risk and its confidence interval."""

    rr: float
    ci: Interval


class MetaAnalysis:
    """A pooled relative risk, as `meta_analysis` returns it. Printing it gives a summary.

    Attributes
    ----------
    rr, ci : float, (lower, upper)
        The pooled relative risk of arm 1 over arm 2. NaN if the model cannot be estimated.
    log_rr, se, p_value : float
        Its logarithm, the standard error of that, and the two-sided test of RR = 1.
    prediction_interval : (lower, upper) or None
        For a new study's true RR, under a random-effects model.
    tau2, i2, q, q_p_value : float
        Heterogeneity. ``i2`` is a percentage, as in metafor.
    k : int
        How many studies were pooled.
    mantel_haenszel : (rr, ci)
        The result that needs no zero correction, for comparison.
    studies : DataFrame
        ``study, ai, n1i, ci, n2i, yi, vi, rr, rr_lower, rr_upper, weight_percent``, for each row
        of the input and with its index. Limits are Wald's. A study left out has no weight.
    warnings : list of str
        Doubts about the estimate.
    notices : list of str
        Routine remarks, such as which studies were left out.
    method, c, model, drop_double_zero, level, knapp_hartung
        What was asked for.
    """

    def __init__(self, studies: Studies, analysis: Analysis) -> None:
        options, fit, reference = analysis.options, analysis.fit, analysis.mantel_haenszel
        self.method, self.c, self.model = options.method, options.c, options.model
        self.level, self.drop_double_zero = options.level, bool(options.drop_double_zero)
        self.knapp_hartung = fit.t_df is not None
        self.rr, self.ci, self.p_value = fit.rr, fit.ci, fit.p_value
        self.log_rr, self.se = fit.log_rr, fit.se
        self.prediction_interval = fit.prediction_interval if self.model in RANDOM_EFFECTS else None
        self.tau2, self.i2, self.q, self.q_p_value = fit.tau2, fit.i2, fit.q, fit.q_p_value
        self.k = int(analysis.pooled.sum())
        self.mantel_haenszel = Estimate(reference.rr, reference.ci)
        self.warnings = analysis.warnings
        self.notices = notices_of(studies.frame) + analysis.notices
        if "yi" in studies.frame:
            self.notices.append(
                f"The table's own yi was not used: '{self.method}' was applied to its counts."
            )
        self._name = options.name

        weights = np.full(analysis.yi.shape, np.nan)
        weights[analysis.pooled] = fit.weights
        lower, upper = wald(analysis.yi, analysis.vi, critical_value(self.level))
        counts = dict(zip(COUNT_COLUMNS, studies.counts, strict=True))
        table = pd.DataFrame(counts, index=studies.frame.index).astype("Int64")
        table.insert(0, "study", studies.labels.tolist())
        effects = {"yi": analysis.yi, "vi": analysis.vi, "rr": np.exp(analysis.yi)}
        self.studies = with_columns(
            table, {**effects, "rr_lower": lower, "rr_upper": upper, "weight_percent": weights}
        )

    @property
    def weights(self) -> "pd.Series[float]":
        """Each study's weight, in percent."""
        return self.studies["weight_percent"]

    def tidy(self) -> pd.DataFrame:
        """Return the pooled result as a table of one row, with its warnings."""
        prediction = self.prediction_interval or (math.nan, math.nan)
        row = {
            "analysis": self._name,
            "method": None if self.model == "mh" else self.method,
            "model": self.model,
            "drop_double_zero": self.drop_double_zero,
            "k": self.k,
            "rr": self.rr,
            "lower": self.ci.lower,
            "upper": self.ci.upper,
            "level": self.level,
            **{name: getattr(self, name) for name in ("p_value", "tau2", "i2", "q", "q_p_value")},
            "prediction_lower": prediction[0],
            "prediction_upper": prediction[1],
            "warnings": " ".join(self.warnings),
        }
        return pd.DataFrame([row])

    def forest(
        self,
        path: PathLike | None = None,
        *,
        title: str | None = None,
        arms: tuple[str, str] = ("Treated", "Control"),
    ) -> "Figure":
        """Draw the forest plot, and save it if `path` (.png, .svg or .pdf) is given.

        `arms` are the headings of arm 1 and arm 2.
        """
        from pyinvprop.output.plots.forest import forest

        return forest(self, path, title, arms)

    def __repr__(self) -> str:
        return summary.as_text(self)

    def _repr_html_(self) -> Any:
        return summary.as_html(self)
