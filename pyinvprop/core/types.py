"""Type aliases shared by the whole package."""

from typing import Any, TypeAlias

import numpy as np

Floats: TypeAlias = np.ndarray[Any, np.dtype[np.float64]]
Integers: TypeAlias = np.ndarray[Any, np.dtype[np.int64]]
Mask: TypeAlias = np.ndarray[Any, np.dtype[np.bool_]]
Array: TypeAlias = np.ndarray[Any, Any]

# One number or many: a scalar, a list, an array or a Series. Results take the kind of their
# input, which a union type would force every caller to narrow.
Numbers: TypeAlias = Any
