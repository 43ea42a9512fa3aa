"""What the R package calls through reticulate.

Only plain lists cross, because older reticulate cannot convert numpy 2 arrays. Errors cross as
values, because reticulate's versions wrap exceptions differently.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from pyinvprop.core.errors import BadValueError, InputError
from pyinvprop.core.estimators import Method
from pyinvprop.facade import estimates

Reply = dict[str, Any]


def run(name: str, counts: dict[str, list[Any]], options: dict[str, Any]) -> Reply:
    """Run one of the R package's functions, and return its vectors or its error."""
    try:
        # R's NA arrives as a signalling NaN, on which numpy's comparisons would warn.
        quiet = {key: [x if x == x else None for x in values] for key, values in counts.items()}
        return _FUNCTIONS[name](quiet, **options)
    except BadValueError as error:
        place = f"{error.argument}[{error.position[0] + 1}]" if error.position else error.argument
        return {"error": error.worded(place)}
    except InputError as error:
        return {"error": str(error)}


def _escalc(
    counts: dict[str, list[Any]], labels: list[str], method: Method, c: float | None
) -> Reply:
    from pyinvprop.facade.pooling import doubts_about_pooling
    from pyinvprop.tables.frame import as_studies

    studies = as_studies({**counts, "study": labels}, {})
    yi, vi = estimates.log_relative_risk(*studies.counts, method, c)
    return {
        "yi": yi.tolist(),
        "vi": vi.tolist(),
        "ni": (studies.counts.n1 + studies.counts.n2).tolist(),
        "warnings": doubts_about_pooling(studies, method, c),
    }


def _elementwise(function: Callable[..., Any]) -> Callable[..., Reply]:
    return lambda counts, **options: {"value": np.asarray(function(**counts, **options)).tolist()}


_FUNCTIONS: dict[str, Callable[..., Reply]] = {
    "escalc": _escalc,
    "inverse_proportion": _elementwise(estimates.inverse_proportion),
    "relative_risk": _elementwise(estimates.relative_risk),
}
