"""Reach the Excel front through the engines that can run it here."""

import importlib
import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import ironcalc
from pyopenvba.apps.excel import ExcelApplication

from pyinvprop.io.sheet import column_letter

DIV0, SPILL, CALC = -2146826281, -2146826243, -2146826238  # as COM passes them
VBA_ERRORS = {
    "Error 2007": "#DIV/0!",
    "Error 2015": "#VALUE!",
    "Error 2036": "#NUM!",
    "Error 2042": "#N/A",
}


def _in_worker(module, function, arguments):
    return getattr(importlib.import_module(f"tests.support.{module}"), function)(*arguments)


class Worker(ProcessPoolExecutor):
    """A process in which xlwings believes that it is on Windows."""

    def __init__(self):
        super().__init__(1, multiprocessing.get_context("spawn"))

    def run(self, module, function, *arguments):
        return self.submit(_in_worker, module, function, arguments).result(timeout=300)

    def udf(self, name, *arguments):
        return self.run("xlwings_host", "call", name, arguments)


def column(values):
    return [[float(value) if type(value) is int else value] for value in values]


class _Engine:
    """A workbook with a scratch sheet, whose formulas have no stored value to fall back on."""

    def spill(self, formula, columns, height, width=1):
        """Fill columns A, B, ... with `columns`, enter `formula` in H1, and return its block."""
        for index, cells in enumerate(columns):
            for row, value in enumerate(cells, start=1):
                if value is not None:
                    self.put(row, index + 1, value)
        self.enter(1, 8, formula)
        return [[self.get(row + 1, 8 + index) for index in range(width)] for row in range(height)]


def _put(model, sheet, row, index, value):
    kinds = {bool: "bool", str: "formula" if str(value)[:1] == "=" else "text"}
    getattr(model, f"update_cell_with_{kinds.get(type(value), 'number')}")(sheet, row, index, value)


class IronCalc(_Engine):
    def __init__(self, path):
        self.model = ironcalc.load_from_xlsx(str(path), "en", "UTC")
        self.model.add_sheet("Scratch")
        self.scratch = len(self.model.get_worksheets_properties()) - 1

    def put(self, row, index, value):
        _put(self.model, self.scratch, row, index, value)

    def enter(self, row, index, formula):
        self.model.set_user_input(self.scratch, row, index, formula)
        self.model.evaluate()

    def get(self, row, index):
        return self.model.get_cell_value(self.scratch, row, index)

    def recalculated(self, sheet, cells):
        self.model.evaluate()
        return [self.model.get_cell_value_by_ref(f"{sheet}!{cell}") for cell in cells]


class OpenVBA(_Engine):
    def __init__(self, path):
        self.excel = ExcelApplication.open(path)
        self.excel.add_module(
            'Sub Begin()\nWorksheets.Add.Name = "Scratch"\nEnd Sub\n'
            "Sub Enter(sheet, cell, formula)\n"
            "Worksheets(sheet).Range(cell).Formula2 = formula\nEnd Sub\n"
            "Sub Renew(sheet, cell)\n"
            "Enter sheet, cell, Worksheets(sheet).Range(cell).Formula2\nEnd Sub",
            name="Harness",
        )
        self.excel.run("Begin")
        self.scratch = self.excel.sheet("Scratch")

    def put(self, row, index, value):
        is_text = isinstance(value, str) and value[:1] != "="
        self.scratch.set_value(
            f"{column_letter(index - 1)}{row}", f"'{value}" if is_text else value
        )

    def enter(self, row, index, formula):
        self.excel.run("Enter", "Scratch", f"{column_letter(index - 1)}{row}", formula)

    def get(self, row, index):
        value = self.scratch.value(f"{column_letter(index - 1)}{row}")
        return value if isinstance(value, float | int | str) else VBA_ERRORS[str(value)]

    def recalculated(self, sheet, cells):
        for cell in cells:
            self.excel.run("Renew", sheet, cell)
        return [self.excel.sheet(sheet).value(cell) for cell in cells]


class StudySheets:
    """The workbook in IronCalc, as an analyst fills and reads it."""

    def __init__(self, path):
        self.model = ironcalc.load_from_xlsx(str(path), "en", "UTC")
        self.names = [sheet["name"] for sheet in self.model.get_worksheets_properties()]
        self.filled = 7

    def type(self, sheet, row, index, value):
        place = (self.names.index(sheet), row, index)
        if value is None:
            self.model.clear_cell_contents(*place)
        else:
            _put(self.model, *place, value)

    def paste(self, studies, level=0.95, effect_sd=2.82, tau_scale="auto"):
        blanks = [[None] * 5] * (self.filled - len(studies))
        for row, study in enumerate([*studies, *blanks], start=6):
            for index, value in enumerate(study, start=1):
                self.type("Studies", row, index, value)
        self.filled = len(studies)
        for index, setting in ((2, level), (4, effect_sd), (6, tau_scale)):
            self.type("Result", 4, index, setting)
        self.model.evaluate()
        return self

    def value(self, sheet, row, index):
        return self.model.get_cell_value(self.names.index(sheet), row, index)
