"""Run an add-in's VBA in pyOpenVBA, with a mock DLL in front of xlwings' real call path."""

from pyopenvba.apps.excel import ExcelApplication
from pyopenvba.exceptions import VBARuntimeError
from pyopenvba.interpreter._objects import VBAObject, method
from pyopenvba.interpreter._values import EMPTY, MISSING, VBAArray, VBAErrorValue

from tests.support import vba_mocks, vba_rules, xlwings_host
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
    def __init__(self, traceback):
        self.traceback = traceback

    @method
    def CallUDF(self, module, name, arguments):
        if self.traceback:  # dispatch.cpp drops the first line, and reverses the rest
            raise VBARuntimeError(1000, "\n".join(self.traceback.splitlines()[:0:-1]))
        # An add-in from an older release passes fewer arguments than the function now has.
        passed = [_as_com(item) for item in arguments.items]
        return vba_rules.from_python(xlwings_host.call(name, passed, module, pad=False))


def _with_mock_dll(addin):
    if addin.is_dir():
        excel = ExcelApplication()
        excel.add_workbook()
    else:
        excel = ExcelApplication.open(addin, with_vba=False)
    for name, source in vba_mocks.modules_of(addin).items():
        vba_rules.require_compilable(source)
        kind = "document" if name == "ThisWorkbook" else "standard"
        excel.add_module(vba_mocks.redirected(source), name=name, kind=kind)
    return excel


def run(addin, statements, wanted, traceback=None, active=None):
    """Run VBA statements against an add-in. Return the wanted cells.

    They are those of a new workbook, or of the `active` one.
    """
    excel = _with_mock_dll(addin)
    book = excel.open_workbook(active) if active else excel.add_workbook()
    excel.activate_workbook(book)
    main = f"Sub Main(python)\nSet server = python\n{statements}\nEnd Sub"
    excel.add_module(vba_mocks.SOURCE + main, name="Harness")
    with vba_rules.enforced():
        excel.run("Main", _PythonServer(traceback))
    sheet = book.vba_get("Worksheets", [1])
    values = [sheet.vba_get("Range", [cell]).vba_get("Value") for cell in wanted]
    return [
        ("error", VBA_ERRORS[str(value)]) if isinstance(value, VBAErrorValue) else value
        for value in values
    ]
