"""The sheet on which the analyst's own Excel checks the LAMBDAs against the core."""

from collections.abc import Iterator
from typing import Any

import pyinvprop as ip
from pyinvprop.excel.workbook.styles import add_sheet, write_live

_VERDICT_CELL = "D1"
VERDICT = "'Self-check'!$D$1"
_FIRST_ROW = 6
_ARMS = [(0, 1), (0, 2), (1, 3), (0, 10), (5, 10), (10, 10), (0, 50), (0, 294), (3, 1000)]
_STUDIES = [(0, 76, 12, 42), (0, 13, 2, 2), (0, 50, 0, 76), (10, 10, 10, 10)]
# G6 holds 0 and G7 is blank. ERROR.TYPE gives 3 for #VALUE!, 6 for #NUM! and 7 for #N/A.
_ERRORS = {
    "INVPROP_OPT(G7,10)": 7,
    "INDEX(INVPROP_OPT(G6:G7,10),2,1)": 7,
    'INVPROP_OPT("none",10)': 3,
    "INVPROP_OPT(TRUE,10)": 3,
    "INVPROP_OPT(11,10)": 6,
    "RR_OPT(1,10,2.5,10)": 6,
}


def add_self_check(book: Any, styles: dict[str, Any]) -> None:
    """Add the sheet."""
    sheet = add_sheet(
        book,
        styles,
        "Self-check",
        "Does this Excel compute the right numbers?",
        "Each formula must match the Python core to 12 digits. Click Enable Editing first:",
        "until then you see stored results. If they turn to #NAME?, use the sheet Plain formulas.",
    )
    sheet.set_column("A:A", 50)
    sheet.set_column("B:C", 21)
    sheet.set_column("D:D", 13)
    sheet.set_column("E:F", 2)
    sheet.set_column("G:G", 11)
    sheet.set_row(0, 34)
    sheet.write_string(_FIRST_ROW - 2, 0, "Formula", styles["left header"])
    sheet.write_row(_FIRST_ROW - 2, 1, ["This Excel", "Expected", "Agrees"], styles["header"])
    sheet.write_string(_FIRST_ROW - 2, 6, "Test cells", styles["working header"])
    sheet.write_column("G6", [0, None], styles["working"])
    sheet.freeze_panes(_FIRST_ROW - 1, 0)

    cases = list(_cases())
    for row, (formula, expected) in enumerate(cases, start=_FIRST_ROW):
        sheet.write_string(f"A{row}", formula, styles["ruled code"])
        number = styles["whole" if isinstance(expected, int) else "digits"]
        write_live(sheet, f"B{row}", f"={formula}", number, expected)
        sheet.write_number(f"C{row}", expected, number)
        agrees = f'=IFERROR(IF(ABS(B{row}-C{row})<=1E-12*ABS(C{row}),"yes","NO"),"NO")'
        write_live(sheet, f"D{row}", agrees, styles["result"], "yes")
    column = f"D{_FIRST_ROW}:D{_FIRST_ROW + len(cases) - 1}"
    verdict = f'=IF(COUNTIF({column},"yes")={len(cases)},"PASS","FAIL")'
    write_live(sheet, _VERDICT_CELL, verdict, styles["verdict"], "PASS")
    for cells, text, style in (
        (_VERDICT_CELL, "PASS", "good"),
        (_VERDICT_CELL, "FAIL", "bad"),
        (column, "NO", "bad"),
    ):
        sheet.conditional_format(
            cells, {"type": "cell", "criteria": "==", "value": f'"{text}"', "format": styles[style]}
        )


def _cases() -> Iterator[tuple[str, float]]:
    for x, n in _ARMS:
        yield f"INVPROP_OPT({x},{n})", ip.inverse_proportion(x, n)
    for x, n in _ARMS[1:4]:
        yield f"INVPROP_C({x},{n})", ip.shrinkage(x, n)
    for study in _STUDIES:
        counts = ",".join(map(str, study))
        yield f"RR_OPT({counts})", ip.relative_risk(*study)
        for part, value in enumerate(ip.log_relative_risk(*study), start=1):
            yield f"INDEX(RR_YIVI({counts}),1,{part})", value
    for study in [(5, 47, 7, 36), *_STUDIES[1:2]]:
        yield f"INDEX(RR_CI({','.join(map(str, study))}),1,2)", ip.relative_risk_ci(*study).upper
    yield "INDEX(INVPROP_CI(0,10),1,1)", ip.inverse_proportion_ci(0, 10).lower
    yield (
        'INDEX(INVPROP_CI(3,10,"wald",0.9),1,2)',
        ip.inverse_proportion_ci(3, 10, "wald", 0.9).upper,
    )
    yield 'INVPROP_OPT("2",10)', ip.inverse_proportion(2, 10)
    yield "INDEX(INVPROP_OPT(G6:G7,10),1,1)", ip.inverse_proportion(0, 10)
    yield "INDEX(RR_YIVI({0;5},47,7,36),2,2)", ip.log_relative_risk(5, 47, 7, 36).vi
    for formula, error_type in _ERRORS.items():
        yield f"ERROR.TYPE({formula})", error_type
