"""The fields of a pooled result. Each is declared once, here, for every output."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import pandas as pd

from pyinvprop.core.arrays import Mask
from pyinvprop.core.estimators import ESTIMATORS, Method
from pyinvprop.intervals import Interval
from pyinvprop.io.frames import to_frame
from pyinvprop.meta.diagnostics import SmallStudyTest, SubgroupTest, harbord
from pyinvprop.meta.fit import QTest
from pyinvprop.meta.measures import Measure
from pyinvprop.meta.models import COMMON_REFERENCE, RANDOM_REFERENCE
from pyinvprop.meta.pool import Analysis
from pyinvprop.meta.studies import Studies
from pyinvprop.meta.table import Column, Table

T = TypeVar("T")


class Placement(NamedTuple):
    """Where a field goes in tables. One that holds several numbers has a name for each."""

    columns: Sequence[str]  # of `tidy`
    labels: Sequence[str]  # in a spreadsheet, with {level} and {measure} to fill in
    row: int | None  # its first label's place in a spreadsheet, if a release has fixed that
    in_table: Callable[[Any], Any] | None  # from the result, if a table shows something else
    in_sheet: Callable[[Any], Any] | None


class Field(cached_property[T]):
    """An attribute of a result that JSON and R carry under its name."""

    placement: Placement


def field(
    columns: Sequence[str] = (),
    labels: Sequence[str] = (),
    *,
    row: int | None = None,
    in_table: Callable[[Any], Any] | None = None,
    in_sheet: Callable[[Any], Any] | None = None,
) -> Callable[[Callable[[Any], T]], Field[T]]:
    """Declare a field. The arguments are those of `Placement`."""

    def declare(compute: Callable[[Any], T]) -> Field[T]:
        declared = Field(compute)
        declared.placement = Placement(columns, labels, row, in_table, in_sheet)
        return declared

    return declare


def fields_of(
    result: object, wanted: Callable[[Placement], Any] = lambda _: True
) -> Iterator[tuple[str, Placement]]:
    """Yield the `wanted` fields that a result has, in the order in which they were declared."""
    for base in reversed(type(result).__mro__):
        for name, member in vars(base).items():
            if isinstance(member, Field) and wanted(member.placement) and hasattr(result, name):
                yield name, member.placement


def table_row(result: object, columns: Sequence[str] | None = None) -> dict[str, Any]:
    """Return a result's figures by their columns: all of them, or those named."""
    row: dict[str, Any] = {}
    for name, place in fields_of(result, lambda p: {*p.columns} & {*(columns or p.columns)}):
        value = place.in_table(result) if place.in_table else getattr(result, name)
        row |= zip(place.columns, cells(value, len(place.columns)), strict=True)
    return {column: row[column] for column in columns or row}


def cells(value: Any, count: int) -> list[Any]:
    """Return a field's value as `count` single values."""
    if value is None and count > 1:
        return [math.nan] * count
    if isinstance(value, tuple):
        return [cell for part in value for cell in cells(part, 1)]
    return [value]


# The fields of a pooled result. Each is declared once, here, for every output.
# Their order is that of `tidy`'s columns, so a new field goes at the end.

_BRIEF = "k estimate lower upper p_value tau2 i2 q q_p_value interval warnings".split()
_NO_Q_TEST = QTest(math.nan, 0, math.nan)


class Estimate(NamedTuple):
    """A pooled effect and its interval."""

    estimate: float
    ci: Interval[float]


class RelativeRisk(NamedTuple):
    """A pooled relative risk and its interval."""

    rr: float
    ci: Interval[float]

    @property
    def estimate(self) -> float:
        """The same number, under the name that every measure has."""
        return self.rr


class Subgroup(NamedTuple):
    """Some rows of a table, and their result if any of them could be pooled."""

    name: str
    rows: Mask
    result: "PooledResult | None"


def describe_method(result: "PooledResult") -> str:
    """Say how each study's effect was estimated."""
    if not analysis_of(result).measure.kind.arms:
        return "as published"
    given = "" if result.c is None else f", c = {result.c:g}"
    return f"{result.method} ({ESTIMATORS[result.method].description}{given})"


def describe_model(result: "PooledResult") -> str:
    """Say how the studies were pooled, in a few words."""
    analysis = analysis_of(result)
    return analysis.model.label + analysis.fit.detail


def analysis_of(result: "PooledResult") -> Analysis:
    """Return what a result was made from, which is no part of its public fields."""
    return result._analysis


def studies_of(result: "PooledResult") -> Studies:
    """Return the user's table, which is not to be changed."""
    return result._studies


def subgroups_of(result: "PooledResult") -> Sequence[Subgroup]:
    """Return each subgroup with its own result."""
    return result._parts


def brief_row(result: "PooledResult | None") -> dict[str, Any]:
    """Return the figures of some of the studies, which may have had nothing to pool."""
    if result is None:
        return dict.fromkeys(_BRIEF, math.nan) | {"k": 0, "warnings": "There is no study to pool."}
    return table_row(result, _BRIEF)


def study_table(analysis: Analysis) -> Table:
    """Return each study's label and numbers, and then its results."""
    return analysis.studies.labelled_numbers().with_columns(study_results(analysis))


def study_results(analysis: Analysis) -> list[Column]:
    """Return the columns that pooling adds to a table."""
    studies, measure, limits = analysis.studies, analysis.measure, analysis.column_limits()
    name = measure.symbol.lower()
    results = {"yi": studies.yi, "vi": studies.vi, name: measure.reported(studies.yi)}
    results |= {f"{name}_lower": limits.lower, f"{name}_upper": limits.upper}
    results["weight_percent"] = analysis.study_weights()
    if measure.one_in:
        results["one_in"] = measure.one_in(studies)
    return [Column(name, values) for name, values in results.items()]


def _method_if_pooled_by_it(result: "PooledResult") -> str | None:
    analysis = analysis_of(result)
    return result.method if analysis.measure.kind.arms and not analysis.pools_counts else None


class PooledResult:
    """The figures of one analysis of a table of studies."""

    def __init__(
        self,
        studies: Studies,
        analysis: Analysis,
        parts: Sequence[Subgroup] = (),
        test_of_parts: SubgroupTest | None = None,
    ) -> None:
        self._parts, self._test_of_parts = parts, test_of_parts
        self._studies, self._analysis = studies, analysis
        self._options, self._fit = analysis.options, analysis.fit

    @property
    def _measure(self) -> Measure:
        return self._analysis.measure  # not stored, because its functions cannot be pickled

    def _require(self, has_it: bool, name: str) -> None:
        if not has_it:
            raise AttributeError(
                f"this result is the {self._measure.label.lower()}, so it has no {name}. "
                "Use .estimate."
            )

    def _compared(self, model: str) -> RelativeRisk | Estimate | None:
        if (fit := self._analysis.compared(model)) is None:
            return None
        kind = RelativeRisk if self.measure == "RR" else Estimate
        return kind(
            float(self._measure.reported(fit.effect)), self._measure.reported_limits(fit.limits)
        )

    @field(
        ["method"], ["Method"], row=15, in_table=_method_if_pooled_by_it, in_sheet=describe_method
    )
    def method(self) -> Method:
        """How each study's zeros were treated."""
        return self._options.estimator

    @field()
    def c(self) -> float | None:
        """The c that was given to a family of methods."""
        return self._options.c

    @field(["model"], ["Model"], row=16, in_sheet=describe_model)
    def model(self) -> str:
        """How the studies were pooled."""
        return self._options.model

    @field(["drop_double_zero"])
    def drop_double_zero(self) -> bool:
        """Whether studies with no events were left out."""
        return bool(self._options.drop_double_zero)

    @field(["k"], ["Studies used"], row=4)
    def k(self) -> int:
        """How many studies were pooled."""
        return int(self._analysis.pooled.sum())

    @field(["rr"])
    def rr(self) -> float:
        """The pooled relative risk. A result of another measure has no such field."""
        self._require(self.measure == "RR", "rr")
        return self.estimate

    @field()
    def log_rr(self) -> float:
        """The logarithm of the pooled relative risk."""
        self._require(self.measure == "RR", "log_rr")
        return self._fit.effect

    @field(["lower", "upper"], ["Lower {level} {limit}", "Upper {level} {limit}"], row=2)
    def ci(self) -> Interval[float]:
        """The limits of the estimate: a confidence interval, or for "bayes" a credible one."""
        return self._measure.reported_limits(self._fit.limits)

    @field(["level"])
    def level(self) -> float:
        """The level of every interval."""
        return self._options.level

    @field()
    def se(self) -> float:
        """The standard error, or for "bayes" the posterior SD. For a ratio, of its logarithm."""
        return self._fit.se

    @field(["p_value"], ["p-value"], row=6)
    def p_value(self) -> float:
        """The two-sided test of no effect. NaN for "bayes", which has none."""
        return self._fit.p_value

    @field()
    def knapp_hartung(self) -> bool:
        """Whether the interval is Knapp and Hartung's."""
        return self._fit.t_df is not None

    @field(["tau2"], ["tau²"], row=7)
    def tau2(self) -> float:
        """The variance of the studies' true effects. A common-effect model takes it to be 0."""
        return 0.0 if self._fit.tau2 is None else self._fit.tau2

    @field(["i2"], ["I² (%)"], row=8)
    def i2(self) -> float:
        """The percentage of the studies' variation that is more than chance, as in metafor."""
        return (self._fit.q_test or _NO_Q_TEST).i2

    @field(["q"], ["Q"], row=9)
    def q(self) -> float:
        """Cochran's measure of how much the studies differ."""
        return (self._fit.q_test or _NO_Q_TEST).q

    @field(["q_p_value"])
    def q_p_value(self) -> float:
        """The test of whether the studies share one effect."""
        return (self._fit.q_test or _NO_Q_TEST).p_value

    @field(
        ["prediction_lower", "prediction_upper"], ["Prediction lower", "Prediction upper"], row=10
    )
    def prediction_interval(self) -> Interval[float] | None:
        """Where a new study's true effect should lie, under a random-effects model."""
        limits = self._fit.prediction
        return limits and self._measure.reported_limits(limits)

    @field(
        labels=["Mantel-Haenszel {measure}", "Mantel-Haenszel lower", "Mantel-Haenszel upper"],
        row=12,
    )
    def mantel_haenszel(self) -> RelativeRisk | Estimate | None:
        """The common-effect result that needs no zero correction. None with ``check=False``."""
        return self._compared(COMMON_REFERENCE)

    @field(
        ["warnings"],
        ["Warnings"],
        row=5,
        in_table=lambda result: " ".join(result.warnings),
        in_sheet=lambda result: len(result.warnings),
    )
    def warnings(self) -> list[str]:
        """Doubts about the estimate."""
        return list(map(str, self._analysis.warnings))

    @field()
    def notices(self) -> list[str]:
        """Routine remarks, such as which studies were left out."""
        return list(map(str, self._analysis.notices))

    @field()
    def studies(self) -> pd.DataFrame:
        """A row for each row of the input, with its index.

        The columns are ``study, ai, n1i, ci, n2i, yi, vi, rr, rr_lower, rr_upper,
        weight_percent``, with ``or`` in place of ``rr`` for an odds ratio. That column is the
        method's estimate, even where a plot shows the plain one. The limits are Wald's, or score
        limits for a Mantel-Haenszel risk difference and for "bayes", "glmm" and "exact". Those
        three models give no weights, and nor does a study that was left out.
        """
        return to_frame(study_table(self._analysis))

    @field(["measure"])
    def measure(self) -> str:
        """What was pooled, such as "RR"."""
        return self._options.measure

    @field(["estimate"], ["Pooled {measure}"], row=1)
    def estimate(self) -> float:
        """The pooled effect of arm 1 against arm 2. NaN if the model cannot be estimated."""
        return float(self._measure.reported(self._fit.effect))

    @field(["priors"])
    def priors(self) -> str | None:
        """The priors of a Bayesian result, in words."""
        return self._fit.priors and self._fit.priors.describe(self._measure)

    @field(["interval"])
    def interval(self) -> str:
        """What kind of interval `ci` is: "confidence" or "credible"."""
        return "credible" if self._analysis.model.credible else "confidence"

    @field(["tau2_lower", "tau2_upper"], ["tau² lower", "tau² upper"])
    def tau2_ci(self) -> Interval[float] | None:
        """The limits of `tau2`: by Q-profile, by profile likelihood ("glmm"), or credible."""
        return self._fit.tau2_limits() if self._fit.tau2_limits else None

    @field(["probability_below_1"], ["Probability that the {measure} is below 1"])
    def probability_below_1(self) -> float | None:
        """For "bayes", the probability that the event is less likely in arm 1."""
        return self._fit.probability_below_null

    @field(
        labels=[
            "Bayesian {measure}",
            "Bayesian lower credible limit",
            "Bayesian upper credible limit",
        ]
    )
    def bayes(self) -> RelativeRisk | Estimate | None:
        """The Bayesian result that an inverse-variance one is compared with, or else None."""
        return None if self._analysis.model.credible else self._compared(RANDOM_REFERENCE)

    @field(labels=["Prior SD of the {scale}{measure}"])
    def effect_sd(self) -> float | None:
        """The SD of the normal prior on the log ratio, in this result or in `bayes`."""
        priors = self._analysis.priors
        return priors and priors.effect_sd

    @field(labels=["Prior scale of tau"])
    def tau_scale(self) -> float | None:
        """The scale of the half-normal prior on tau, in this result or in `bayes`."""
        priors = self._analysis.priors
        return priors and priors.tau_scale

    @field()
    def subgroups(self) -> pd.DataFrame | None:
        """A row for each subgroup: ``subgroup, k, estimate, lower, upper`` and more."""
        rows = [{"subgroup": part.name, **brief_row(part.result)} for part in self._parts]
        return pd.DataFrame(rows) if rows else None

    @field(
        ["subgroup_q", "subgroup_df", "subgroup_p_value"],
        ["Between subgroups: Q", "Between subgroups: df", "Between subgroups: p-value"],
    )
    def subgroup_test(self) -> SubgroupTest | None:
        """The test of whether the subgroups differ, as ``(q, df, p_value)``."""
        return self._test_of_parts

    @field()
    def small_study_test(self) -> SmallStudyTest | None:
        """Harbord's test, as ``(intercept, se, df, p_value)``. It needs 10 studies with events."""
        return harbord(self._analysis.pooled_studies)

    @field(["mean"], ["Mean {measure}"])
    def mean(self) -> float | None:
        """For one arm with random effects, the studies' mean. `estimate` is their median."""
        self._require(not self._measure.scale.has_null, "mean")
        return self._analysis.mean

    @field(["one_in"], ["1 in"])
    def one_in(self) -> float:
        """The N for which the pooled proportion is 1 in N. `studies` has the paper's, for each."""
        self._require(bool(self._measure.one_in), "one_in")
        return 1 / self.estimate if self.estimate else math.inf

    @field()
    def per(self) -> float:
        """How many people, or units of time, one arm's result is printed for. Fields are per 1."""
        self._require(not self._measure.scale.has_null, "per")
        return self._measure.per
