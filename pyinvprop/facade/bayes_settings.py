"""What the workbook's copy of `bayes` takes from the model itself, so that the two cannot part."""

from pyinvprop.inference.pooling.measure import DEFAULT_PRIORS
from pyinvprop.inference.pooling.models.bayes import FAR_INTO_PRIOR, PRIOR_DOMINATES
from pyinvprop.inference.pooling.models.raw_counts import LARGEST_ARM
from pyinvprop.inference.pooling.options import NARROWEST_PRIOR, WIDEST_PRIOR
from pyinvprop.inference.pooling.references import GUNHAN

__all__ = [
    "DEFAULT_PRIORS",
    "FAR_INTO_PRIOR",
    "GUNHAN",
    "LARGEST_ARM",
    "NARROWEST_PRIOR",
    "PRIOR_DOMINATES",
    "WIDEST_PRIOR",
]
