"""The two sheets that analysts paste studies into: one on the LAMBDAs, one on plain formulas."""

from collections.abc import Iterator
from typing import Any

import pyinvprop as ip
from pyinvprop.excel.workbook import formulas
from pyinvprop.excel.workbook.self_check import VERDICT
from pyinvprop.excel.workbook.styles import add_sheet, write_live
from pyinvprop.tables.reading.sheet import column_letter

STUDY_ROWS = 200
FIRST_ROW = 6  # as Excel counts
_HEADERS = [
    "Treated events",
    "Treated total",
    "Control events",
    "Control total",
    "RR",
    "yi (log RR)",
    "vi (variance)",
]
_WORKINGS = [
    "x1",
    "n1",
    "x2",
    "n2",
    "Valid",
    *(f"{name}, arm {arm}" for arm in (1, 2) for name in ("p", "D1", "D2", "c")),
]
_FIRST_WORKING = 10  # column K
_NO_LAMBDA = "Self-check failed: use the sheet Plain formulas"
_DOUBLE_ZERO = "No events: this RR reflects arm sizes alone"


def add_lambda_sheet(book: Any, styles: dict[str, Any]) -> None:
    """Add the sheet that calls RR_OPT and RR_YIVI."""
    sheet = _add_table(book, styles, "Studies", "Relative risk of each study")
    for row, (*results, stored_remark) in _rows():
        counts = f"B{row},C{row},D{row},E{row}"
        calls = [f"RR_OPT({counts})", *(f"INDEX(RR_YIVI({counts}),1,{part})" for part in (1, 2))]
        for column, call, result in zip("FGH", calls, results, strict=True):
            write_live(sheet, f"{column}{row}", _unless_blank(row, call), styles["result"], result)
        remark = f'IF({VERDICT}="FAIL","{_NO_LAMBDA}",{_remark(row)})'
        write_live(sheet, f"I{row}", _unless_blank(row, remark), styles["remark"], stored_remark)


def add_plain_sheet(book: Any, styles: dict[str, Any]) -> None:
    """Add the same table for versions of Excel that have no LAMBDA."""
    sheet = _add_table(
        book, styles, "Plain formulas", "Relative risk of each study, for any version of Excel"
    )
    last = _FIRST_WORKING + len(_WORKINGS) - 1
    sheet.set_column(_FIRST_WORKING - 1, _FIRST_WORKING - 1, 3, None, {"collapsed": True})
    sheet.set_column(_FIRST_WORKING, last, 11, None, {"level": 1, "hidden": True})
    sheet.outline_settings(True, True, False)
    sheet.write_row(FIRST_ROW - 2, _FIRST_WORKING, _WORKINGS, styles["working header"])
    for row, (*results, stored_remark) in _rows():
        x1, n1, x2, n2, valid, *steps = (
            f"{column_letter(i)}{row}" for i in range(_FIRST_WORKING, last + 1)
        )
        workings = [formulas.count(f"{column}{row}") for column in "BCDE"]
        either = f"OR({formulas.impossible(x1, n1)},{formulas.impossible(x2, n2)})"
        # Tested one by one, so that the leftmost unreadable count gives the row its error.
        first_error = "".join(f"IF(ISERROR({cell}),{cell}," for cell in (x1, n1, x2, n2))
        workings.append(f"{first_error}IF({either},#NUM!,1)))))")
        for x, n, (p, first, second, _) in ((x1, n1, steps[:4]), (x2, n2, steps[4:])):
            workings += [
                formulas.plug_in_proportion(x, n),
                formulas.d1(n, p),
                formulas.d2(n, p),
                formulas.theorem_4(n, p, first, second),
            ]
        for index, working in enumerate(workings, start=_FIRST_WORKING):
            sheet.write_formula(row - 1, index, _unless_blank(row, working), styles["working"], "")
        arms = (x1, n1, steps[3], x2, n2, steps[7])
        outcomes = [formulas.relative_risk(*arms), f"LN(F{row})", formulas.variance(*arms)]
        for column, outcome, result in zip("FGH", outcomes, results, strict=True):
            checked = f"IF(ISERROR({valid}),{valid},{outcome})"
            sheet.write_formula(
                f"{column}{row}", _unless_blank(row, checked), styles["result"], result
            )
        sheet.write_formula(
            f"I{row}", _unless_blank(row, _remark(row)), styles["remark"], stored_remark
        )


def _example() -> list[list[Any]]:
    return [list(study) for study in ip.load_example("chu2020").astype(object).to_numpy()]


def _rows() -> Iterator[tuple[int, list[Any]]]:
    """Yield each row's number, and the results to store for it, which Protected View shows."""
    results = [
        [
            ip.relative_risk(*study[1:]),
            *ip.log_relative_risk(*study[1:]),
            "" if study[1] or study[3] else _DOUBLE_ZERO,
        ]
        for study in _example()
    ]
    yield from enumerate(results + [[""] * 4] * (STUDY_ROWS - len(results)), start=FIRST_ROW)


def _unless_blank(row: int, formula: str) -> str:
    return f'=IF(COUNTA(B{row}:E{row})=0,"",{formula})'


def _remark(row: int) -> str:
    return (
        f'IF(ISNA(F{row}),"A count is missing",'
        f'IF(ISERROR(F{row}),"Check the counts; see the Start sheet",'
        f'IF(B{row}+D{row}=0,"{_DOUBLE_ZERO}","")))'
    )


def _add_table(book: Any, styles: dict[str, Any], name: str, title: str) -> Any:
    sheet = add_sheet(
        book,
        styles,
        name,
        title,
        f"Type or paste (as values) over the yellow cells, up to {STUDY_ROWS} studies. "
        "Clear the example first.",
        "Example: Chu et al., Lancet 2020; treated = further distance. "
        "A methods example, not health evidence.",
    )
    sheet.set_column("A:A", 28)
    sheet.set_column("B:H", 14.5)
    sheet.set_column("I:I", 44)
    sheet.set_row(FIRST_ROW - 2, 22)
    sheet.write_string(FIRST_ROW - 2, 0, "Study", styles["left header"])
    sheet.write_row(FIRST_ROW - 2, 1, _HEADERS, styles["header"])
    sheet.write_string(FIRST_ROW - 2, 8, "Remark", styles["indented header"])
    sheet.freeze_panes(FIRST_ROW - 1, 1)
    sheet.repeat_rows(FIRST_ROW - 2)

    example = _example()
    for row, (label, *counts) in enumerate(
        example + [[None] * 5] * (STUDY_ROWS - len(example)), FIRST_ROW
    ):
        sheet.write(f"A{row}", label, styles["label input"])
        sheet.write_row(f"B{row}", counts, styles["count input"])

    last_row = FIRST_ROW + STUDY_ROWS - 1
    for columns, least, what in (("BD", 0, "Events"), ("CE", 1, "A total")):
        for column in columns:
            sheet.data_validation(
                f"{column}{FIRST_ROW}:{column}{last_row}",
                {
                    "validate": "integer",
                    "criteria": ">=",
                    "value": least,
                    "error_title": "Not a count",
                    "error_message": f"{what} must be a whole number, {least} or more.",
                },
            )
    # Validation does not see pasted values, nor events that exceed their total.
    sheet.conditional_format(
        f"A{FIRST_ROW}:I{last_row}",
        {"type": "formula", "criteria": f"=ISERROR($F{FIRST_ROW})", "format": styles["bad"]},
    )
    return sheet
