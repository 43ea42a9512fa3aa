"""Build the macro-free workbook."""

import datetime
from typing import Any

import xlsxwriter

from pyinvprop._version import __version__
from pyinvprop.excel.functions.udf import description, parameters
from pyinvprop.excel.workbook import lambdas
from pyinvprop.excel.workbook.self_check import add_self_check
from pyinvprop.excel.workbook.studies_sheet import add_lambda_sheet, add_plain_sheet
from pyinvprop.excel.workbook.styles import add_sheet, add_styles
from pyinvprop.tables.atomic import PathLike, file_format, replacing

_PROSE_WIDTH = 88
_SHEETS = {
    "Self-check": "Look here first. It must say PASS once editing is enabled.",
    "Studies": "Paste your counts, and read each study's relative risk. "
    "Needs Microsoft 365 or Excel 2024.",
    "Plain formulas": "The same table for older Excel, and for LibreOffice.",
}
_ERRORS = {
    "#N/A": "A count is blank. A blank is never taken as zero: type 0 for no events.",
    "#VALUE!": "A count is text or TRUE/FALSE, or the ranges differ in shape.",
    "#NUM!": "A count is negative or not whole, events exceed the total, or the total is 0.",
    "#NAME?": "This Excel has no LAMBDA. Use the sheet Plain formulas.",
}
_CAUTIONS = {
    "Pooling": "Pooling yi and vi by inverse variance is biased when events are rare. "
    "Pool with RR_META in the add-in, or with the command pyinvprop meta, which reads this file. "
    "Both check for that bias.",
    "Dates": "Formulas cannot tell a date from a number. Make sure that no count shows as a date.",
    "Method": 'Wei, He and Tong, "Estimating the reciprocal of a binomial proportion", '
    "arXiv:2009.00827.",
}


def write_workbook(path: PathLike) -> None:
    """Write the workbook. The same version always writes the same content."""
    file_format(path, ["xlsx"])
    with replacing(path) as scratch, scratch.open("wb") as stream:
        book = xlsxwriter.Workbook(stream, {"in_memory": True})
        created = datetime.datetime(2026, 1, 1, tzinfo=datetime.UTC)
        book.set_properties({"title": "pyinvprop", "created": created})
        for name, formula in lambdas.defined_names().items():
            book.define_name(name, formula)
        styles = add_styles(book)
        for add in (_add_start, add_lambda_sheet, add_plain_sheet, add_self_check):
            add(book, styles)
        book.close()


def _add_start(book: Any, styles: dict[str, Any]) -> None:
    sheet = add_sheet(
        book,
        styles,
        "Start",
        "pyinvprop: relative risks when a study has zero events",
        f"Version {__version__}. No macros, and nothing to install. "
        "Arm 1 is treated or exposed; arm 2 is the control.",
    )
    sheet.set_column("A:A", 54)
    sheet.set_column("B:B", _PROSE_WIDTH)
    functions = {
        f"={function.__name__}({', '.join(p.name for p in parameters(function))})": description(
            function
        )
        for function in lambdas.FUNCTIONS
    }
    sections = [
        ("Sheets", _SHEETS, "link"),
        ("Functions: type them anywhere in this workbook, on cells or ranges", functions, "code"),
        ("Errors", _ERRORS, "code"),
        ("Before you report", _CAUTIONS, "prose"),
    ]
    row = 3
    for heading, entries, style in sections:
        sheet.merge_range(row, 0, row, 1, heading, styles["heading"])
        for row, (term, text) in enumerate(entries.items(), start=row + 1):  # noqa: B020
            sheet.set_row(row, 15 * (len(text) // (_PROSE_WIDTH + 8) + 1) + 4)
            if style == "link":
                sheet.write_url(row, 0, f"internal:'{term}'!A1", styles[style], term)
            else:
                sheet.write_string(row, 0, term, styles[style])
            sheet.write_string(row, 1, text, styles["prose"])
        row += 2
