"""How well does the workbook's caution agree with Python's warnings on the same model?

Usage: python benchmarks/workbook_caution.py ANALYSES.csv [EVERY]. It pastes every EVERYth analysis
into the workbook, and calculates the real formulas in IronCalc.
"""

import sys
import tempfile
import warnings
from pathlib import Path

import ironcalc
import numpy as np
import pandas as pd
from analyses import read_analyses

import pyinvprop as ip
from pyinvprop.excel.workbook.build import write_workbook
from pyinvprop.tables.frame import COUNT_COLUMNS
from pyinvprop.tables.reading.template import FIRST_ROW, RESULT, STUDIES


def main(path: str, every: str = "1") -> None:
    """Print the table of agreement, and the largest difference in the pooled RR."""
    warnings.simplefilter("ignore", ip.EstimateWarning)
    with tempfile.TemporaryDirectory() as folder:
        write_workbook(template := Path(folder, "pyinvprop.xlsx"))
        book = ironcalc.load_from_xlsx(str(template), "en", "UTC")
    names = [sheet["name"] for sheet in book.get_worksheets_properties()]
    studies, result = names.index(STUDIES), names.index(RESULT)
    verdicts, worst, filled = [], 0.0, len(ip.load_example("chu2020"))
    for counts in list(read_analyses(path).values())[:: int(every)]:
        table = pd.DataFrame(dict(zip(COUNT_COLUMNS, counts, strict=True)))
        for row, column in np.ndindex(filled, 5):
            book.clear_cell_contents(studies, FIRST_ROW + row, 1 + column)
        for (row, column), count in np.ndenumerate(table):
            book.update_cell_with_number(studies, FIRST_ROW + row, 2 + column, count)
        filled = len(table)
        book.evaluate()
        status, pooled = book.get_cell_value(result, 6, 1), ip.meta_analysis(table, model="dl")
        if status.startswith("Nothing is pooled"):
            print(f"{filled} studies: {status}")
            continue
        worst = max(worst, abs(book.get_cell_value(result, 9, 2) / pooled.rr - 1))
        verdicts.append((bool(pooled.warnings), status.startswith("Caution")))
    seen = pd.DataFrame(verdicts, columns=["Python warns", "the workbook cautions"])
    print(pd.crosstab(*(seen[name] for name in seen), margins=True))
    print(f"The pooled RRs differ by at most {worst:.1e}, relatively.")


if __name__ == "__main__":
    main(*sys.argv[1:])
