"""Carry pandas labels through the numpy core, without importing pandas."""

import sys
from collections.abc import Callable
from functools import wraps
from inspect import signature
from typing import Any, ParamSpec, TypeVar

import numpy as np

from pyinvprop.core.errors import BadValueError, InputError
from pyinvprop.core.types import Array, Numbers
from pyinvprop.tables.series import to_numpy

P = ParamSpec("P")
R = TypeVar("R")

_NEVER_LABELLED = frozenset({int, float, str, list, np.ndarray, np.int64, np.float64, type(None)})


def keeps_labels(function: Callable[P, R]) -> Callable[P, R]:
    """Let `function` take Series (or DataFrames) with equal labels, and put them on its result."""
    return _accepting_labels(function, relabel=True)


def checks_labels(function: Callable[P, R]) -> Callable[P, R]:
    """Like `keeps_labels`, for a function that sums its input to one number."""
    return _accepting_labels(function, relabel=False)


def _accepting_labels(function: Callable[P, R], relabel: bool) -> Callable[P, R]:
    @wraps(function)
    def wrapper(*args: P.args, **kwargs: P.kwargs) -> R:
        pandas = sys.modules.get("pandas")
        if pandas is None or _NEVER_LABELLED.issuperset(map(type, (*args, *kwargs.values()))):
            return function(*args, **kwargs)
        call = signature(function).bind(*args, **kwargs)
        labelled = {
            name: value
            for name, value in call.arguments.items()
            if isinstance(value, pandas.Series | pandas.DataFrame)
        }
        if not labelled:
            return function(*args, **kwargs)
        template = _shared_labels(labelled)
        call.arguments.update({name: to_numpy(value) for name, value in labelled.items()})
        try:
            result: Any = function(*call.args, **call.kwargs)
        except BadValueError as error:
            if error.argument in labelled and len(error.position) == template.ndim:
                error.add_note(f"Its index label is {template.index[error.position[0]]!r}.")
            raise
        if relabel and isinstance(result, tuple):
            fields = result._asdict().items()  # type: ignore[attr-defined]
            result = type(result)(*(_like(template, values, name) for name, values in fields))
        elif relabel:
            result = _like(template, result, function.__name__)
        return result  # type: ignore[no-any-return]

    return wrapper


def _shared_labels(labelled: dict[str, Numbers]) -> Numbers:
    (first, template), *others = labelled.items()
    for name, other in others:
        if other.ndim != template.ndim or not all(
            mine.equals(theirs) for mine, theirs in zip(template.axes, other.axes, strict=True)
        ):
            raise InputError(
                f"{first} and {name} have different indexes, so their rows may not match. "
                f"Align them ({name}.reindex_like({first})), "
                "or pair them by position with .to_numpy()."
            )
    return template


def _like(template: Numbers, values: Array, name: str) -> Numbers:
    if np.shape(values) != template.shape:
        raise InputError(
            f"the other arguments must be single numbers or match the pandas one's shape "
            f"{template.shape}, but together they have shape {np.shape(values)}"
        )
    pandas = sys.modules["pandas"]
    if template.ndim == 1:
        return pandas.Series(values, index=template.index, name=name)
    return pandas.DataFrame(values, index=template.index, columns=template.columns)
