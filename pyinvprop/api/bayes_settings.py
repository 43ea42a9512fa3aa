"""What the workbook's copy of `bayes` takes from the model itself, so that the two cannot part."""

from pyinvprop.meta.measures import DEFAULT_PRIORS
from pyinvprop.meta.models.bayes import FAR_INTO_PRIOR, PRIOR_DOMINATES
from pyinvprop.meta.models.raw_counts import LARGEST_ARM
from pyinvprop.meta.options import NARROWEST_PRIOR, WIDEST_PRIOR
from pyinvprop.meta.references import GUNHAN

__all__ = [
    "DEFAULT_PRIORS",
    "FAR_INTO_PRIOR",
    "GUNHAN",
    "LARGEST_ARM",
    "NARROWEST_PRIOR",
    "PRIOR_DOMINATES",
    "WIDEST_PRIOR",
]
