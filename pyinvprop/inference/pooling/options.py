"""What a user can ask of a meta-analysis."""

from dataclasses import dataclass

import numpy as np

from pyinvprop.core.errors import InputError, require_choice
from pyinvprop.core.estimators import Method
from pyinvprop.inference.level import tail_area
from pyinvprop.inference.pooling.measures import MEASURES, Measure


@dataclass(frozen=True)
class Options:
    """How to pool. Whether they suit the model is for `models.model_for` to say."""

    method: Method = "opt"
    model: str = "reml"
    drop_double_zero: bool = False
    c: float | None = None
    level: float = 0.95
    knapp_hartung: bool = False
    measure: str = "RR"

    def __post_init__(self) -> None:
        require_choice("measure", self.measure, MEASURES)
        require_choice("method", self.method, self.measure_entry.methods)
        tail_area(self.level)
        for name in ("drop_double_zero", "knapp_hartung"):
            if not isinstance(getattr(self, name), bool | np.bool_):
                raise InputError(f"{name} must be True or False; got {getattr(self, name)!r}")
        if self.c is not None and (np.ndim(self.c) or self.c != self.c):
            raise InputError(f"c must be one number for all studies; got {self.c!r:.60}")

    @property
    def measure_entry(self) -> Measure:
        """The entry of the measure."""
        return MEASURES[self.measure]
