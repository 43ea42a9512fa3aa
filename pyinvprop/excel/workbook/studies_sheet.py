"""The one sheet that analysts paste studies into."""

from typing import Any

from pyinvprop.excel.workbook.input_rules import HEADERS, SHOWN
from pyinvprop.excel.workbook.named_cells import (
    NamedCells,
    add_banner,
    add_sheet,
    first_that_holds,
    write_named,
)
from pyinvprop.io.template import RESULT, STUDIES, example_rows

# By their names among the workings: each result's heading and style.
_RESULTS = {
    "risk_1": ("Treated risk", "risk"),
    "risk_2": ("Control risk", "risk"),
    "rr": ("RR", "ratio"),
    "low_limit": ("Lower limit", "ratio"),
    "high_limit": ("Upper limit", "ratio"),
    "yi": ("yi (log RR)", "result"),
    "vi": ("vi (variance)", "ratio"),
    "weight": ("Weight (%)", "one decimal"),
    "remark": ("Remark", "remark"),
}
_STATUS = first_that_holds(
    {
        "NOT([can_pool])": "[stop]",
        '[table_doubts]<>""': '"Caution. "&[table_doubts]',
        '[caution]<>""': f'"Caution. Read the sheet {RESULT} before you use the pooled result."',
    },
    f'"The pooled result is on the sheet {RESULT}."',
)


def add_studies(book: Any, styles: dict[str, Any], workings: NamedCells) -> None:
    """Add the sheet."""
    rows = workings.rows
    sheet = add_sheet(
        book,
        styles,
        STUDIES,
        "Your studies",
        f"Clear the example, then type or paste (as values) up to {len(rows)} studies into the "
        "yellow cells. Type 0 for no events.",
        "The example is from Chu et al., Lancet 2020, where treated means further distance. "
        "It shows the method, and is not health evidence.",
    )
    sheet.set_column("A:A", 26)
    sheet.set_column("B:E", 9.5)
    sheet.set_column("F:M", 13)
    sheet.set_column("N:N", 66)
    # Not in columns A to E, which the workings read whole: Excel could see a circular reference.
    add_banner(sheet, styles, "F1:N1", _STATUS, [workings], lines=2)
    header = rows[0] - 1
    sheet.set_row(header - 2, 8)  # left empty, so that Sort and Filter take the table alone
    sheet.set_row(header - 1, 34)
    sheet.write_string(f"A{header}", "Study", styles["left header"])
    sheet.write_row(f"B{header}", list(HEADERS.values()), styles["header"])
    sheet.freeze_panes(header, 1)
    sheet.repeat_rows(header - 1)

    blank_rows = [[None] * 5] * len(rows)
    for row, (label, *counts) in zip(rows, example_rows() + blank_rows, strict=False):
        sheet.write(f"A{row}", label, styles["label input"])
        sheet.write_row(f"B{row}", counts, styles["count input"])
    for column, name in zip("FGHIJKLMN", SHOWN, strict=True):
        title, style = _RESULTS[name]
        heading = "indented header" if style == "remark" else "header"
        sheet.write_string(f"{column}{header}", title, styles[heading])
        # By position, so that each row shows its own results after a sort or a deleted row.
        letter = workings.letter(name)
        same_row = f"INDEX({workings.sheet}!${letter}:${letter},ROW())"
        for row in rows:
            write_named(sheet, column, row, f'IF({same_row}="","",{same_row})', styles[style], [])
    _guard_entries(sheet, styles, rows)


def _guard_entries(sheet: Any, styles: dict[str, Any], rows: range) -> None:
    first, last = rows[0], rows[-1]
    for columns, what in (("BD", "Events"), ("CE", "A total")):
        for column in columns:
            sheet.data_validation(
                f"{column}{first}:{column}{last}",
                {
                    "validate": "integer",
                    "criteria": ">=",
                    "value": 0,
                    "error_title": "Not a count",
                    "error_message": f"{what} must be a whole number, 0 or more.",
                },
            )
    sheet.data_validation(
        f"F{first}:N{last}",
        {
            "validate": "custom",
            "value": "=FALSE",
            "error_title": "This is a result",
            "error_message": "It is worked out from the counts. Type only in the yellow cells.",
        },
    )
    # Validation does not see pasted values, nor events that exceed their total.
    has_no_result = f'=AND($N{first}<>"",$H{first}="")'
    sheet.conditional_format(
        f"A{first}:N{last}", {"type": "formula", "criteria": has_no_result, "format": styles["bad"]}
    )
