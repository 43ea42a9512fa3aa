"""How a range reaches us from Excel for Windows. Import this only where xlwings is installed."""

from typing import Any

from xlwings.conversion import Accessor, Pipeline

from pyinvprop.excel.functions.cells import SEVERAL_AREAS, as_grid


class WholeRange(Accessor):  # type: ignore[misc]
    """Pass on an argument's cells as COM gives them, or say that it has several areas.

    xlwings' own cleaning of each cell takes five times as long as our whole call.
    """

    @classmethod
    def reader(cls, options: dict[str, Any]) -> Pipeline:
        """Return the one stage that xlwings runs on each argument."""
        return Pipeline([_read])


def _read(context: Any) -> None:
    if context.range is None:
        context.value = as_grid(context.value)
    elif context.range.api.Areas.Count > 1:
        context.value = SEVERAL_AREAS  # Range.Value would give the first area alone
    else:
        context.value = as_grid(context.range.raw_value)
