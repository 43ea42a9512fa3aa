"""The formulas that read what was pasted, and say what is wrong with it."""

from pyinvprop.api.bayes_settings import NARROWEST_PRIOR, WIDEST_PRIOR
from pyinvprop.excel.workbook import formulas
from pyinvprop.excel.workbook.named_cells import first_that_holds
from pyinvprop.io.template import COUNT_HEADERS, FIRST_ROW, RESULT, STUDIES

HEADERS = dict(zip(("x1", "n1", "x2", "n2"), COUNT_HEADERS, strict=True))
SETTINGS_ROW = 4
SETTINGS = {"level": "B", "effect_sd": "D", "tau_scale": "F"}  # their columns on the sheet Result


# What the sheet Studies shows from column F on: each one's name among the workings.
SHOWN = ("risk_1", "risk_2", "rr", "low_limit", "high_limit", "yi", "vi", "weight", "remark")
_ENTRIES = f"{STUDIES}!$B$1:$E$5000"


def _entry(column: int, row: int | str = "[row]") -> str:
    """By position: a direct reference would follow a cell that is cut, and die with its row."""
    return f"INDEX({STUDIES}!$A:$E,{row},{column})"


def _count_or_cause(cell: str) -> str:
    return first_that_holds(
        {
            f"ISERROR({cell})": '"text"',
            f'{formulas.trimmed(cell)}=""': '"blank"',
            f"ISLOGICAL({cell})": '"text"',
        },
        f'IFERROR({formulas.count(cell)},"text")',
    )


def _faults() -> dict[str, str]:
    faults = {"NOT([is_filled])": '""'}
    for name, header in HEADERS.items():
        faults[f'AND([{name}]="blank",NOT([is_empty_{name[1]}]))'] = (
            f'"{header} is blank. A blank is never taken as 0."'
        )
        faults[f'[{name}]="text"'] = f'"{header} is not a number."'
    for number, arm in enumerate(("Treated", "Control"), start=1):
        x, n, is_empty = f"[x{number}]", f"[n{number}]", f"[is_empty_{number}]"
        faults[f"AND({x}>{n},NOT({is_empty}))"] = f'"{arm} events are more than the total."'
        faults[f"IF({is_empty},FALSE,{formulas.impossible(x, n)})"] = (
            f'"{arm} counts must be whole, and not negative."'
        )
    return faults


def _shows_its_own_results() -> str:
    """An inserted row has no formulas, and any of them can be typed over."""
    block, row = f"{STUDIES}!$F${FIRST_ROW - 1}:$N$5000", f"[row]-{FIRST_ROW - 2}"
    same = (f"INDEX({block},{row},{index})=[{name}]" for index, name in enumerate(SHOWN, start=1))
    return f"IFERROR(AND({','.join(same)}),FALSE)"


COLUMNS = {
    "label": f'IFERROR({formulas.trimmed(_entry(1))},"")',
    **{name: _count_or_cause(_entry(column)) for column, name in enumerate(HEADERS, start=2)},
    "entries": "+".join(f"IF(ISBLANK({_entry(column)}),0,1)" for column in range(2, 6)),
    "is_filled": 'OR([label]<>"",' + ",".join(f'[{name}]<>"blank"' for name in HEADERS) + ")",
    **{f"is_empty_{arm}": f'AND([n{arm}]=0,OR([x{arm}]=0,[x{arm}]="blank"))' for arm in "12"},
    "is_left_out": "IF(OR([is_empty_1],[is_empty_2]),1,0)",
    "fault": first_that_holds(_faults()),
    "faulty_row": 'IF([fault]="","",[row])',
    "is_valid": 'AND([is_filled],[fault]="",[is_left_out]=0,[level_is_valid],[is_in_place])',
    "altered_row": f'IF([is_valid],IF({_shows_its_own_results()},"",[row]),"")',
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
    f"COUNTA({_ENTRIES})>SUM([entries:])+{len(HEADERS)}": '"Some entries lie '
    f'outside the "&ROWS([entries:])&" rows that {STUDIES} has for studies."',
    "[k]=0": f'"Paste your studies into the yellow cells of {STUDIES}."',
}
CHECKED = {
    **{name: f"{RESULT}!${column}${SETTINGS_ROW}" for name, column in SETTINGS.items()},
    "priors_are_valid": "IF(COUNT([effect_sd],[tau_scale])<2,FALSE,"
    f"AND(MIN([effect_sd],[tau_scale])>={NARROWEST_PRIOR},"
    f"MAX([effect_sd],[tau_scale])<={WIDEST_PRIOR}))",
    "level_is_valid": "IF(ISNUMBER([level]),AND([level]>0,[level]<1),FALSE)",
    "percent": 'IF([level_is_valid],ROUND(100*[level],6)&"%","")',
    "is_in_place": f"IFERROR(AND({_HEADERS_IN_PLACE}),FALSE)",
    "has_hidden_rows": f"SUBTOTAL(103,{_ENTRIES})<COUNTA({_ENTRIES})",
    "k": "COUNT([position:])",
    "stop": first_that_holds(
        {case: f'"Nothing is pooled. "&{message}' for case, message in _STOPS.items()}
    ),
    "can_pool": '[stop]=""',
}
