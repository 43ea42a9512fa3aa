"""Run a formula over validated counts, a cache-sized block at a time.

Formulas see whole, valid, present counts only. Working in blocks keeps their temporaries in the
processor's cache, so peak memory is the outputs and little else.
"""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from pyinvprop.core.arrays import Array, Numbers, as_array, common_shape, unwrap_scalar
from pyinvprop.core.counts import (
    faults,
    plain_block,
    plain_scalars,
    require_counts,
    without_rounding_error,
)

Formula = Callable[..., tuple[Numbers, ...]]

BLOCK_SIZE = 24_000


def evaluate(
    formula: Formula, counts: Mapping[str, Numbers], outputs: int = 1, **parameters: Numbers
) -> tuple[Numbers, ...]:
    """Return `formula(*counts, **parameters)`, broadcast, with NaN where an input is missing.

    `counts` come in (events, total) pairs. `parameters` are validated float arrays that
    broadcast with them; those that are None are not passed on.
    """
    if parameters:
        parameters = {name: value for name, value in parameters.items() if value is not None}
    # The MLE divides by zero on purpose, and missing values are cast before they are noticed.
    with np.errstate(all="ignore"):
        if not parameters and (scalars := plain_scalars(tuple(counts.values()))):
            return tuple(map(float, formula(*scalars)))
        arrays = {name: as_array(value, name) for name, value in counts.items()}
        return tuple(map(unwrap_scalar, _evaluate_arrays(formula, arrays, outputs, parameters)))


def _evaluate_arrays(
    formula: Formula, counts: Mapping[str, Array], outputs: int, parameters: Mapping[str, Array]
) -> list[Array]:
    inputs = {**counts, **parameters}
    shape = common_shape(inputs)
    storage = np.empty((outputs, *shape))  # one allocation takes fewer page faults than several
    results = [storage[index, ...] for index in range(outputs)]
    with np.nditer(
        [*inputs.values(), *results],
        flags=["external_loop", "buffered", "zerosize_ok"],
        op_flags=[["readonly"]] * len(inputs) + [["writeonly"]] * outputs,  # type: ignore[arg-type]
        buffersize=BLOCK_SIZE,
    ) as blocks:
        for block in blocks:
            count_block: Sequence[Array] = block[: len(counts)]
            parameter_block = dict(zip(parameters, block[len(counts) :], strict=False))
            whole, missing = plain_block(count_block), None
            if whole is None:
                count_block = [without_rounding_error(count) for count in count_block]
                if any(faults(dict(zip(counts, count_block, strict=True)))):
                    # This raises, with the position in the whole input.
                    require_counts({name: without_rounding_error(v) for name, v in counts.items()})
                whole, missing = _fill_missing(count_block)
            values = formula(*whole, **parameter_block)
            for target, value in zip(block[len(inputs) :], values, strict=True):
                target[...] = value
                if missing is not None:
                    target[missing] = np.nan
    for parameter in parameters.values():
        for result in results:
            np.copyto(result, np.nan, where=np.isnan(parameter))
    return results


def _fill_missing(counts: Sequence[Array]) -> tuple[list[Array], Array]:
    """Stand 1 out of 1 in for incomplete rows, and say which rows they are."""
    missing = np.logical_or.reduce([np.isnan(count) for count in counts])
    return [np.where(missing, 1, count).astype(np.int64) for count in counts], missing
