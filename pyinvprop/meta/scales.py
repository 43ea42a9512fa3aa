"""The scales on which effects are pooled, and how each leads back to what people read."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy

from pyinvprop.core.arrays import Numbers


class Scale(NamedTuple):
    """Where there is such a thing as no effect, it is 0 on the scale of pooling."""

    prefix: str  # as in "log RR"
    inverse: Callable[[Numbers], Numbers]  # of the link
    link: Callable[[Numbers], Numbers]
    lowest: float  # of what is reported
    highest: float
    has_null: bool

    def mean(self, centre: float, variance: float) -> float:
        """Return the mean of what is reported, where the effects are normal."""
        z = np.linspace(-1, 1, 2001) * (10 + math.sqrt(variance))
        with np.errstate(over="ignore"):
            values = self.inverse(centre + math.sqrt(variance) * z)
        return float(np.average(values, weights=np.exp(-z * z / 2) + 1e-300))


RATIO = Scale("log ", np.exp, np.log, 0, math.inf, has_null=True)
LOG = RATIO._replace(has_null=False)
LOG_ODDS = Scale(
    "log odds of the ",
    lambda effect: scipy.special.expit(effect),
    lambda value: scipy.special.logit(value),
    0,
    1,
    has_null=False,
)
DIFFERENCE = Scale("", np.positive, np.positive, -1, 1, has_null=True)
