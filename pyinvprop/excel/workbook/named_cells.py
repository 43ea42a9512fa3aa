"""Write formulas with names in place of addresses.

[name] is a figure, or a column's cell in the same row. [name:] is the whole column, and [name^]
the part of it above this row. [row] is the row's number.
"""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from pyinvprop.tables.reading.sheet import column_letter

# What each formula gives for the example, which Protected View and previews show without
# calculating. `make generated` renews it, and a test holds it to LibreOffice.
STORED_RESULTS = Path(__file__).with_name("stored_results.json")
_FIRST_COLUMN = 3  # after the figures' names and values


@dataclass(frozen=True)
class NamedCells:
    """A sheet of workings: single figures on the left, and a table on the right."""

    sheet: str
    figures: Mapping[str, str]
    columns: Mapping[str, str]
    rows: range  # as Excel counts

    def letter(self, name: str) -> str:
        """Return the letter of a column."""
        return column_letter(_FIRST_COLUMN + list(self.columns).index(name))

    def address(self, name: str, part: str = "", row: int = 0) -> str:
        """Return where a name points, without the sheet."""
        if name in self.figures:
            return f"$B${self.rows[0] + list(self.figures).index(name)}"
        column = self.letter(name)
        return {
            "": f"${column}${row}",
            ":": f"${column}${self.rows[0]}:${column}${self.rows[-1]}",
            "^": f"${column}${self.rows[0] - 1}:${column}${row - 1}",
        }[part]

    def write(self, sheet: Any, styles: dict[str, Any], *others: "NamedCells") -> None:
        """Fill a sheet. Its formulas may use the names of `others` too."""
        header = self.rows[0] - 2
        sheet.set_column(0, 0, 22)
        sheet.set_column(1, _FIRST_COLUMN + len(self.columns), 14)
        sheet.write_row(header, 0, ["Figure", "Value"], styles["working header"])
        sheet.write_row(header, _FIRST_COLUMN, list(self.columns), styles["working header"])
        for row, (name, formula) in enumerate(self.figures.items(), start=self.rows[0]):
            sheet.write_string(f"A{row}", name, styles["working"])
            write_named(sheet, "B", row, formula, styles["working"], [self, *others])
        for name, formula in self.columns.items():
            column = self.letter(name)
            for row in self.rows:
                write_named(sheet, column, row, formula, styles["working"], [self, *others])


def write_named(
    sheet: Any, column: str, row: int, formula: str, style: Any, names: Sequence[NamedCells]
) -> None:
    """Write a formula, with its result for the example."""

    def address(found: re.Match[str]) -> str:
        name, part = found.groups()
        if name == "row":
            return str(row)
        (home,) = (cells for cells in names if name in cells.figures or name in cells.columns)
        prefix = "" if home.sheet == sheet.name else f"'{home.sheet}'!"
        return prefix + home.address(name, part, row)

    cell = f"{column}{row}"
    stored = _stored_results().get(sheet.name, {}).get(cell, "")
    sheet.write_formula(cell, "=" + re.sub(r"\[(\w+)([:^]?)\]", address, formula), style, stored)


def first_that_holds(cases: Mapping[str, str], otherwise: str = '""') -> str:
    """Return the nested IFs that give the value of the first true condition."""
    tests = "".join(f"IF({condition},{value}," for condition, value in cases.items())
    return tests + otherwise + ")" * len(cases)


def only_if(condition: str, formulas: Mapping[str, str]) -> dict[str, str]:
    """Leave each cell empty unless the condition holds, so that no cell shows an error value."""
    return {name: f'IF({condition},{formula},"")' for name, formula in formulas.items()}


@cache
def _stored_results() -> dict[str, dict[str, Any]]:
    stored: dict[str, dict[str, Any]] = json.loads(STORED_RESULTS.read_text(encoding="utf-8"))
    return stored
