"""The formulas that read what was pasted, and say what is wrong with it."""

from pyinvprop.excel.workbook import formulas
from pyinvprop.excel.workbook.named_cells import first_that_holds
from pyinvprop.tables.reading.template import FIRST_ROW, RESULT, STUDIES

HEADERS = {
    "x1": "Treated events",
    "n1": "Treated total",
    "x2": "Control events",
    "n2": "Control total",
}
LEVEL_COLUMN, LEVEL_ROW = "B", 4


def _entry(column: int, row: int | str = "[row]") -> str:
    """By position: a direct reference would follow a cell that is cut, and die with its row."""
    return f"INDEX({STUDIES}!$A:$E,{row},{column})"


def _count_or_cause(cell: str) -> str:
    return first_that_holds(
        {
            f"ISERROR({cell})": '"text"',
            f'TRIM({cell})=""': '"blank"',
            f"ISLOGICAL({cell})": '"text"',
        },
        f'IFERROR({formulas.count(cell)},"text")',
    )


def _faults() -> dict[str, str]:
    faults = {"NOT([is_filled])": '""'}
    for name, header in HEADERS.items():
        faults[f'[{name}]="blank"'] = f'"{header} is blank. A blank is never taken as 0."'
        faults[f"ISTEXT([{name}])"] = f'"{header} is not a number."'
    for arm, x, n in (("Treated", "[x1]", "[n1]"), ("Control", "[x2]", "[n2]")):
        faults[f"AND({x}>{n},{n}>0)"] = f'"{arm} events are more than the total."'
        faults[formulas.impossible(x, n)] = (
            f'"{arm} counts must be whole, not negative, with a total of 1 or more."'
        )
    return faults


COLUMNS = {
    "label": f'IFERROR(TRIM({_entry(1)}),"")',
    **{name: _count_or_cause(_entry(column)) for column, name in enumerate(HEADERS, start=2)},
    "entries": "+".join(f"IF(ISBLANK({_entry(column)}),0,1)" for column in range(2, 6)),
    "is_filled": 'OR([label]<>"",' + ",".join(f'[{name}]<>"blank"' for name in HEADERS) + ")",
    "fault": first_that_holds(_faults()),
    "faulty_row": 'IF([fault]="","",[row])',
    "is_valid": 'AND([is_filled],[fault]="",[level_is_valid],[is_in_place])',
}

_HEADERS_IN_PLACE = ",".join(
    f'{_entry(column, FIRST_ROW - 1)}="{header}"'
    for column, header in enumerate(HEADERS.values(), start=2)
)
_STOPS = {
    "NOT([is_in_place])": f'"The headings in row {FIRST_ROW - 1} of {STUDIES} were changed or '
    'moved. Undo that, and paste only the studies, in the order of those headings."',
    "NOT([level_is_valid])": '"The confidence level must be between 0% and 100%, such as 95%."',
    "COUNT([faulty_row:])>0": f'"Mend row "&MIN([faulty_row:])&" of {STUDIES}: "'
    f"&INDEX([fault:],MIN([faulty_row:])-{FIRST_ROW - 1})",
    f"COUNTA({STUDIES}!$B$1:$E$5000)>SUM([entries:])+{len(HEADERS)}": '"Some entries lie '
    f'outside the "&ROWS([entries:])&" rows that {STUDIES} has for studies."',
    "[k]=0": f'"Paste your studies into the yellow cells of {STUDIES}."',
}
FIGURES = {
    "level": f"{RESULT}!${LEVEL_COLUMN}${LEVEL_ROW}",
    "level_is_valid": "IF(ISNUMBER([level]),AND([level]>0,[level]<1),FALSE)",
    "percent": 'IF([level_is_valid],ROUND(100*[level],6)&"% ","")',
    "is_in_place": f"IFERROR(AND({_HEADERS_IN_PLACE}),FALSE)",
    "k": "COUNT([position:])",
    "stop": first_that_holds(
        {case: f'"Nothing is pooled. "&{message}' for case, message in _STOPS.items()}
    ),
    "can_pool": '[stop]=""',
}
