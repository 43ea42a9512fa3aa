"""The sheet with the two pooled results, and what to do about a caution."""

from typing import Any

from pyinvprop.excel.workbook.named_cells import NamedCells, first_that_holds, write_named
from pyinvprop.excel.workbook.reading import LEVEL_COLUMN, LEVEL_ROW
from pyinvprop.excel.workbook.styles import add_banner, add_sheet
from pyinvprop.tables.reading.template import RESULT

_HEADER_ROW = 8
# The label, the two formulas, their style, and what the figure means.
_FIGURES = [
    (
        "Pooled RR",
        "[dl_rr]",
        'IF(AND([can_pool],NOT([has_mh])),"cannot be estimated",[mh_rr])',
        "headline",
        "The relative risk. Below 1, the event is rarer with treatment.",
    ),
    ("Lower limit", "[dl_lower]", "[mh_lower]", "result", "The least RR that fits the data well."),
    (
        "Upper limit",
        "[dl_upper]",
        "[mh_upper]",
        "result",
        "The greatest RR that fits the data well.",
    ),
    ("p-value", "[dl_p]", "[mh_p]", "p-value", "It tests whether the RR is 1."),
    ("Studies", 'IF([can_pool],[k],"")', 'IF([has_mh],[k],"")', "whole", "The number pooled."),
    ("Q", "[dl_q]", "[mh_q]", "result", "Cochran's measure of how much the studies differ."),
    ("p-value of Q", "[dl_q_p]", "[mh_q_p]", "p-value", "It tests whether they share one RR."),
    (
        "I² (%)",
        "[dl_i2]",
        "[mh_i2]",
        "one decimal",
        "The share of their differences that chance does not explain.",
    ),
    (
        "τ²",
        "[tau2]",
        'IF([has_mh],"taken as 0","")',
        "result",
        "The variance of the studies' true log RRs.",
    ),
]
_METHODS = (
    "DerSimonian-Laird pools each study's RR, as Wei, He and Tong do, and lets the true RR vary "
    "between studies. Mantel-Haenszel pools the raw counts with no zero correction, and assumes "
    "that all studies share one RR."
)
_NO_CAUTION = (
    "No caution applies: the data are not sparse, and the two results agree. "
    "This check is a rough one, and the command below makes a better one."
)
_ADVICE = (
    "For a checked result, and a Bayesian one that suits rare events, install pyinvprop and save "
    "this workbook as .xlsx. Then type this in a terminal that is open in the workbook's folder:"
)


def add_result(book: Any, styles: dict[str, Any], workings: NamedCells) -> None:
    """Add the sheet."""
    sheet = add_sheet(book, styles, RESULT, "Pooled result", "It follows the sheet Studies.")
    sheet.set_column("A:A", 18)
    sheet.set_column("B:C", 21)
    sheet.set_column("D:D", 60)
    level = f"{LEVEL_COLUMN}{LEVEL_ROW}"
    sheet.write_string(f"A{LEVEL_ROW}", "Confidence level")
    sheet.write_number(level, 0.95, styles["level input"])
    status = first_that_holds(
        {"NOT([can_pool])": "[stop]", '[caution]=""': f'"{_NO_CAUTION}"'},
        '[caution]&" Before you report either result, run the command below."',
    )
    add_banner(sheet, styles, "A6:D6", status, [workings], lines=4)

    sheet.set_row(_HEADER_ROW - 1, 22)
    headers = ["", "DerSimonian-Laird", "Mantel-Haenszel"]
    sheet.write_row(f"A{_HEADER_ROW}", headers, styles["header"])
    sheet.write_string(f"D{_HEADER_ROW}", "Meaning", styles["indented header"])
    for row, (label, *formulas, style, meaning) in enumerate(_FIGURES, start=_HEADER_ROW + 1):
        sheet.set_row(row - 1, 19)
        sheet.write_string(f"A{row}", label, styles["ruled"])
        for column, formula in zip("BC", formulas, strict=True):
            write_named(sheet, column, row, formula, styles[style], [workings])
        sheet.write_string(f"D{row}", meaning, styles["remark"])

    below = _HEADER_ROW + len(_FIGURES) + 2
    for row, text in enumerate((_METHODS, _ADVICE), start=below):
        sheet.set_row(row - 1, 40)
        sheet.merge_range(f"A{row}:D{row}", text, styles["prose"])
    write_named(sheet, "A", below + 2, _report_command(), styles["command"], [workings])


def _report_command() -> str:
    """CELL gives folder[name]sheet in Excel, and 'file:///folder/name'#$sheet in LibreOffice."""
    path = 'CELL("filename",$A$1)'

    def after_last(mark: str, text: str) -> str:
        return f'TRIM(RIGHT(SUBSTITUTE({text},"{mark}",REPT(" ",255)),255))'

    def before(mark: str, text: str) -> str:
        return f'LEFT({text},FIND("{mark}",{text})-1)'

    in_excel = before("]", after_last("[", path))
    in_libreoffice = after_last("/", before("'#$", path))
    name = (
        f'IFERROR(IF(LEFT({path},1)="\'",SUBSTITUTE({in_libreoffice},"%20"," "),{in_excel}),'
        '"pyinvprop.xlsx")'
    )
    level = 'IF([level]=0.95,""," --level "&SUBSTITUTE([level]&"",",","."))'
    return f'"pyinvprop report """&{name}&""""&IF([level_is_valid],{level},"")'
