"""How a range reaches us from Excel for Windows. Import this only where xlwings is installed."""

from typing import Any

from xlwings.conversion import Accessor, Pipeline

from pyinvprop.excel.cells import SEVERAL_AREAS, ToTheBottom, as_grid, is_blank

_TALL = 10_000  # below this, asking Excel about the sheet costs more than reading the cells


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
        context.value = _cells(context.range.api)


def _cells(block: Any) -> Any:
    """Of a range that runs to the sheet's last row, such as B:B, read only what is in use."""
    if (height := block.Rows.Count) < _TALL or block.Row + height <= block.Worksheet.Rows.Count:
        return as_grid(block.Value)
    sheet, top, left, used = block.Worksheet, block.Row, block.Column, block.Worksheet.UsedRange
    bottom, right = max(used.Row + used.Rows.Count - 1, top), left + block.Columns.Count - 1
    rows = as_grid(sheet.Range(sheet.Cells(top, left), sheet.Cells(bottom, right)).Value)
    # A result that spills is in use too, and would otherwise grow at each calculation.
    while len(rows) > 1 and all(map(is_blank, rows[-1])):
        rows.pop()
    return ToTheBottom(rows, top)
