"""What the workbook for xlwings Lite needs besides the functions: a test of how blanks arrive."""

from typing import Annotated, Any

from pyinvprop.excel.cells import Grid, as_grid, is_blank
from pyinvprop.excel.udf import Host, argument

AS_BLANKS, AS_ZEROS = "as blanks", "as zeros"


def BLANKS_ARRIVE(cells: Annotated[Any, argument("A cell with a 1, and a blank one.")]) -> Grid:
    """Says how this Excel passes blank cells. If as zeros, the other functions refuse a plain 0."""
    Host.blanks_are_zero = not is_blank(as_grid(cells)[-1][-1])
    return [[AS_ZEROS if Host.blanks_are_zero else AS_BLANKS]]
