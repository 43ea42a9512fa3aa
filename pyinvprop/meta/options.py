"""What a user can ask of a meta-analysis."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import lru_cache
from numbers import Real

import numpy as np

from pyinvprop.core.constants import LIKELIHOOD, METAFORS_METHODS
from pyinvprop.core.errors import InputError, require_choice, require_flag
from pyinvprop.core.estimators import ESTIMATORS, Method
from pyinvprop.core.wording import shortened
from pyinvprop.intervals import tail_area
from pyinvprop.meta.kinds import TIME, DataKind
from pyinvprop.meta.measures import COMPARISONS, MEASURES, Measure, symbol_of

NARROWEST_PRIOR, WIDEST_PRIOR = 0.01, 100
NOT_ASKED = ("kind", "model_is_default", "shows_own")  # the fields that are no user's to give


@dataclass(frozen=True, kw_only=True)
class Options:
    """How to pool. Whether they suit the model is for `models.require_able_model` to say."""

    method: Method | None = None
    model: str = ""  # for the measure's own
    drop_double_zero: bool = False
    c: float | None = None
    level: float = 0.95
    knapp_hartung: bool = False
    measure: str = "RR"
    effect_sd: float | None = None
    tau_scale: float | None = None
    check: bool = True
    subgroup: Hashable | None = None  # a column of the table
    per: float | None = None  # changes how one arm's result is printed, and nothing else
    time_unit: str | None = None  # likewise, such as "person-years"
    kind: DataKind | None = None  # the table's, which no user gives
    model_is_default: bool = field(default=False, compare=False)  # the user named none
    shows_own: bool = False  # a report gives one study's own result, in place of the model's

    def __post_init__(self) -> None:
        object.__setattr__(self, "measure", symbol_of(self.measure))
        self._require_units()
        if self.model in (None, ""):
            object.__setattr__(self, "model", self.measure_entry.default_model)
            object.__setattr__(self, "model_is_default", True)
        for name in ("model", "method"):  # metafor writes "REML"
            if isinstance(value := getattr(self, name), str):
                object.__setattr__(self, name, value.lower())
        if isinstance(self.method, str) and self.method in METAFORS_METHODS:
            raise InputError(
                f"method says how zeros are treated, such as 'opt'. To pool as metafor's "
                f"method={self.method.upper()!r} does, use model={METAFORS_METHODS[self.method]!r}."
            )
        if isinstance(self.method, str) and self.method == str(LIKELIHOOD):
            raise InputError(
                "method 'likelihood' makes yi and vi for another program, in escalc. To get the "
                "result that they pool to, use model 'glmm'."
            )
        require_choice("method", self.estimator, ESTIMATORS)
        measure = self.measure_entry
        if not measure.kind.arms and (self.estimator != "mle" or self.drop_double_zero is True):
            raise InputError(
                "method and drop_double_zero say how zero counts are treated, and published "
                "effects have no counts."
            )
        if self.estimator not in measure.methods:
            raise InputError(
                f"method {self.method!r} has no {measure.label.lower()}. Use method "
                f"{measure.default_method!r}, the default for this measure. The methods that "
                "estimate 1/p go with measure 'RR'."
            )
        if self.drop_double_zero is True and len(measure.kind.arms) < 2:
            raise InputError(
                f"drop_double_zero is for two arms. Leaving out studies with no events would bias "
                f"the {measure.label.lower()}."
            )
        tail_area(self.level)
        for name in ("drop_double_zero", "knapp_hartung", "check"):
            require_flag(name, getattr(self, name))
        if self.c is not None and (np.ndim(self.c) or self.c != self.c):
            raise InputError(f"c must be one number for all studies; got {self.c!r:.60}")
        for name in ("effect_sd", "tau_scale"):
            _require_prior_scale(name, getattr(self, name))

    def _require_units(self) -> None:
        if self.time_unit is not None:
            if MEASURES[self.measure].kind.size != TIME:
                raise InputError(f"time_unit is for a rate or an IRR; got measure {self.measure!r}")
            if not (isinstance(self.time_unit, str) and self.time_unit.strip()):
                raise InputError(
                    f"time_unit must be a name, such as 'person-years'; got {self.time_unit!r:.60}"
                )
        if self.per is None:
            return
        if self.measure in COMPARISONS:
            raise InputError(f"per is for a proportion or a rate; got measure {self.measure!r}")
        if (
            isinstance(self.per, bool)
            or not isinstance(self.per, Real)
            or not 0 < self.per < np.inf
        ):
            raise InputError(f"per must be a positive number, such as 1000; got {self.per!r:.60}")

    @property
    def measure_entry(self) -> Measure:
        """The entry of the measure, with the units in which it is to be printed."""
        return _entry(self.measure, self.kind, self.per or 1, self.time_unit)

    @property
    def estimator(self) -> Method:
        """The method that was asked for, or else the measure's own."""
        return self.measure_entry.default_method if self.method is None else self.method


@lru_cache
def _entry(symbol: str, kind: DataKind | None, per: float, time_unit: str | None) -> Measure:
    measure = MEASURES[symbol].for_kind(kind or MEASURES[symbol].kind)
    return measure._replace(per=per, time_unit=shortened(time_unit or measure.time_unit, 40))


def _require_prior_scale(name: str, value: object) -> None:
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    if value is not None and not (is_number and NARROWEST_PRIOR <= value <= WIDEST_PRIOR):  # type: ignore[operator]
        raise InputError(
            f"{name} must be a number from {NARROWEST_PRIOR} to {WIDEST_PRIOR}; got {value!r:.60}"
        )
