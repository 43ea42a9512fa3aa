"""Run a built add-in's VBA in pyOpenVBA, with xlwings' real call path in place of its DLL."""

from pyopenvba import ExcelFile
from pyopenvba.apps.excel import ExcelApplication
from pyopenvba.interpreter._objects import VBAObject, method
from pyopenvba.interpreter._values import EMPTY, MISSING, VBAArray, VBAErrorValue

from tests.support import xlwings_host
from tests.support.excel import VBA_ERRORS


def _as_com(value):
    if isinstance(value, VBAObject):
        cells = _as_com(value.vba_get("Value"))
        rows = cells if isinstance(cells, list) else [[cells]]
        return xlwings_host.as_range(rows, value.vba_get("Areas").vba_get("Count"))
    if isinstance(value, VBAArray):
        rows, columns = (range(first, last + 1) for first, last in value.bounds)
        return [[_as_com(value.get([i, j])) for j in columns] for i in rows]
    if isinstance(value, VBAErrorValue):
        return value.number - 2146828288
    if value is EMPTY or value is MISSING:
        return None if value is EMPTY else xlwings_host.OMITTED
    return value if isinstance(value, bool | str) else float(value)


class _PythonServer(VBAObject):
    @method
    def CallUDF(self, module, name, arguments):
        # An add-in from an older release passes fewer arguments than the function now has.
        passed = [_as_com(item) for item in arguments.items]
        result = xlwings_host.call(name, passed, module, pad=False)
        if not isinstance(result, list):
            return result
        if not isinstance(result[0], list):
            return VBAArray([(0, len(result) - 1)], items=result)
        by_column = [cell for column in zip(*result, strict=True) for cell in column]
        return VBAArray([(0, len(result) - 1), (0, len(result[0]) - 1)], items=by_column)


def _wrappers(addin):
    if addin.suffix == ".bas":
        return addin.read_bytes().decode()
    with ExcelFile(addin) as book:
        return book.get_module("pyinvprop_udfs")


def run(addin, statements, wanted, failure=None):
    """Run VBA statements against the add-in's wrappers, and return the `wanted` cells."""
    excel = ExcelApplication()
    excel.add_workbook()
    excel.add_module(_wrappers(addin), name="pyinvprop_udfs")
    start = f'Err.Raise 1000, Description:="{failure}"' if failure else "Set XLPy = server"
    excel.add_module(
        f"Dim server\nFunction XLPy()\n{start}\nEnd Function\n"
        f"Sub Main(python)\nSet server = python\n{statements}\nEnd Sub",
        name="Harness",
    )
    excel.run("Main", _PythonServer())
    values = [excel.sheet(1).value(cell) for cell in wanted]
    return [
        value if isinstance(value, float | int | str) else ("error", VBA_ERRORS[str(value)])
        for value in values
    ]
