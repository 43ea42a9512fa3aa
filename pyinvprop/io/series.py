"""The values of a pandas object, taken without importing pandas."""

import numpy as np

from pyinvprop.core.arrays import LARGEST_EXACT_INTEGER, Array, Numbers


def to_numpy(labelled: Numbers) -> Array:
    """Return the values of a Series or DataFrame, whether their dtype is nullable or not."""
    dtype = getattr(labelled, "dtype", None)
    if isinstance(dtype, np.dtype):
        return np.asarray(labelled)
    if getattr(dtype, "kind", "O") in "iuf":
        floats: Array = labelled.to_numpy(dtype=np.float64, na_value=np.nan)
        if not (np.abs(floats) >= LARGEST_EXACT_INTEGER).any():
            return floats
    return np.asarray(labelled.astype(object))
