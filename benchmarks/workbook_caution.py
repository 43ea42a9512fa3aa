"""How well does the workbook agree with Python on which studies hold the relative risk near 1?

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
    """Print the table of agreement."""
    warnings.simplefilter("ignore", ip.EstimateWarning)
    book, verdicts = StudySheets(ROOT / "excel" / "pyinvprop.xlsx"), []
    for counts in list(read_analyses(path).values())[:: int(every)]:
        book.paste([[None, *row] for row in np.transpose(counts.counts).tolist()])
        said = str(ip.meta_analysis(pd.DataFrame(counts.numbers), measure="RR").warnings)
        verdicts.append(("not safe" in said, "not safe" in book.value("Result", 1, 1)))
    seen = pd.DataFrame(verdicts, columns=["Python warns", "the workbook cautions"])
    print(seen.value_counts().sort_index())


if __name__ == "__main__":
    main(*sys.argv[1:])
