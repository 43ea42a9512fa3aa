"""How well does the workbook's caution agree with Python's warnings on the same model?

Usage, from the top of the repository: python -m benchmarks.workbook_caution ANALYSES.csv [EVERY]
It pastes every EVERYth analysis into the workbook, and calculates the real formulas in IronCalc.
"""

import sys
import warnings

import numpy as np
import pandas as pd

import pyinvprop as ip
from benchmarks.analyses import read_analyses
from tests.support.excel import StudySheets
from tests.support.files import ROOT


def main(path: str, every: str = "1") -> None:
    """Print the table of agreement, and the largest difference in the pooled RR."""
    warnings.simplefilter("ignore", ip.EstimateWarning)
    book, verdicts, worst = StudySheets(ROOT / "excel" / "pyinvprop.xlsx"), [], 0.0
    for counts in list(read_analyses(path).values())[:: int(every)]:
        book.paste([[None, *row] for row in np.transpose(counts.counts).tolist()])
        status, shown = book.value("Result", 6, 1), book.value("Result", 9, 2)
        if isinstance(shown, str):
            print(f"{counts.k} studies: {status}")
            continue
        table = pd.DataFrame(counts.numbers)
        pooled = ip.meta_analysis(table, model="dl")
        worst = max(worst, abs(shown / pooled.rr - 1))
        verdicts.append((bool(pooled.warnings), status.startswith("Caution")))
    seen = pd.DataFrame(verdicts, columns=["Python warns", "the workbook cautions"])
    print(pd.crosstab(*(seen[name] for name in seen), margins=True))
    print(f"The pooled RRs differ by at most {worst:.1e}, relatively.")


if __name__ == "__main__":
    main(*sys.argv[1:])
