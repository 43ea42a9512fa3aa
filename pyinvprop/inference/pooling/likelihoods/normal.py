"""The likelihood of a study's true effect, from a published estimate and its variance."""

from typing import NamedTuple

import numpy as np

from pyinvprop.core.types import Floats, Integers
from pyinvprop.inference.pooling.likelihoods.concave import Shape
from pyinvprop.inference.pooling.likelihoods.study import Approximation


class NormalLikelihoods:
    """Each estimate is normal about its study's true effect."""

    has_corner = False

    def __init__(self, yi: Floats, vi: Floats) -> None:
        self.informative = np.ones(yi.shape, dtype=bool)
        self.approximation = Approximation.of(yi, vi, None, ~self.informative, ~self.informative)

    def take(self, studies: Integers) -> "_NormalCurves":
        """Return the curves of some studies."""
        return _NormalCurves(
            self.approximation.centre[studies], self.approximation.variance[studies]
        )


class _NormalCurves(NamedTuple):
    yi: Floats
    vi: Floats

    def value(self, theta: Floats) -> Floats:
        return -((theta - self.yi) ** 2) / self.vi / 2

    def shape(self, theta: Floats) -> Shape:
        return Shape(self.value(theta), (self.yi - theta) / self.vi, 0 * theta - 1 / self.vi)
