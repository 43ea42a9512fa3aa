"""Read a Stata data file, through pandas."""

import io

import pandas as pd

from pyinvprop.tables.reading.sheet import CELLS, ROWS, Cell, Sheet, cell_of

_ROWS_AT_A_TIME = 20_000


def read_dta(data: bytes) -> list[Sheet]:
    """Return the table, with the labels of labelled values, as Stata shows it."""
    size = 0  # pandas does not say how many rows there are, so a first pass counts them
    with pd.read_stata(
        io.BytesIO(data), convert_categoricals=False, chunksize=_ROWS_AT_A_TIME
    ) as parts:
        for part in parts:
            ROWS.check(size := size + len(part))
            CELLS.check(size * part.shape[1])
    table = pd.read_stata(io.BytesIO(data))
    rows: list[list[Cell]] = [list(map(str, table.columns))]
    values = table.astype(object).where(table.notna(), None).to_numpy().tolist()
    return [Sheet(rows + [list(map(cell_of, row)) for row in values])]
