"""Renew the results that the workbook stores for its example, by calculating it in IronCalc."""

import json
import tempfile
from pathlib import Path

import ironcalc
import openpyxl

from pyinvprop.excel.workbook.build import write_workbook
from pyinvprop.excel.workbook.named_cells import STORED_RESULTS
from pyinvprop.io.template import SELF_CHECK

with tempfile.TemporaryDirectory() as folder:
    path = Path(folder, "pyinvprop.xlsx")
    write_workbook(path)
    book, model = openpyxl.load_workbook(path), ironcalc.load_from_xlsx(str(path), "en", "UTC")
    model.evaluate()

lines = []
for index, sheet in enumerate(book):
    results = {}
    for cell in (cell for row in sheet for cell in row if cell.data_type == "f"):
        if isinstance(cell.value, str):
            results[cell.coordinate] = model.get_cell_value(index, cell.row, cell.column)
        elif sheet.title != SELF_CHECK:
            (band,) = sheet[cell.value.ref]
            values = [model.get_cell_value(index, one.row, one.column) for one in band]
            results[cell.value.ref] = [float(f"{v:.15g}") for v in values] if any(values) else ""
    if shown := {cell: result for cell, result in results.items() if result != ""}:
        lines.append(f"{json.dumps(sheet.title)}: {json.dumps(shown, separators=(',', ':'))}")
STORED_RESULTS.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
