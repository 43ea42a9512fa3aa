"""What the R package calls through reticulate.

Only plain lists cross, because older reticulate cannot convert numpy 2 arrays. Errors cross as
values, because reticulate's versions wrap exceptions differently.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from pyinvprop.core.errors import BadValueError, InputError
from pyinvprop.core.estimators import Method
from pyinvprop.core.wording import listed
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
    from pyinvprop.tables.frame import notices_of
    from pyinvprop.tables.intake import take_studies

    studies = take_studies({**counts, "study": labels}, {})
    yi, vi = estimates.log_relative_risk(*studies.counts, method, c)
    return {
        "yi": yi.tolist(),
        "vi": vi.tolist(),
        "ni": (studies.counts.n1 + studies.counts.n2).tolist(),
        "warnings": doubts_about_pooling(studies, method, c),
        "notices": notices_of(studies.frame),
    }


def _meta(counts: dict[str, list[Any]], labels: list[str], **options: Any) -> Reply:
    from pyinvprop.facade.choices import POOLING_OPTIONS
    from pyinvprop.facade.pooling import pool_quietly
    from pyinvprop.output.fields import fields_of

    if unknown := options.keys() - set(POOLING_OPTIONS):
        raise InputError(
            f"unexpected argument {min(unknown)!r}; the options are {listed(POOLING_OPTIONS, 30)}"
        )
    result = pool_quietly({**counts, "study": labels}, **options)
    fields = {name: _plain(getattr(result, name)) for name, _ in fields_of(result)}
    return {"fields": fields, "tidy": _plain(result.tidy()), "printed": repr(result)}


def _plain(value: Any) -> Any:
    """Return a field as lists. R's integers are too small for counts, so numbers are floats."""
    from pyinvprop.output.export import named_parts

    if hasattr(value, "columns"):
        filled = value.astype(object).where(value.notna(), np.nan)
        return {"table": {name: _plain(column.tolist()) for name, column in filled.items()}}
    if parts := named_parts(value):
        return {name: _plain(part) for name, part in parts.items()}
    if isinstance(value, list | tuple):
        return [_plain(part) for part in value]
    return value if value is None or isinstance(value, str | bool) else float(value)


def _elementwise(function: Callable[..., Any]) -> Callable[..., Reply]:
    return lambda counts, **options: {"value": np.asarray(function(**counts, **options)).tolist()}


_FUNCTIONS: dict[str, Callable[..., Reply]] = {
    "escalc": _escalc,
    "meta": _meta,
    "inverse_proportion": _elementwise(estimates.inverse_proportion),
    "relative_risk": _elementwise(estimates.relative_risk),
}
