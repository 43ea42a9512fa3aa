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

ABOUT_THE_PRIOR = (
    "The conclusion turns on the prior for τ, so give the Mantel-Haenszel result beside the "
    "Bayesian one."
)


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
        doubts = status.replace(ABOUT_THE_PRIOR, "").removeprefix("Caution.").strip()
        verdicts.append(
            ("dl", bool(pooled.warnings), status.startswith("Caution") and bool(doubts))
        )
        bayes, finding = str(pooled.refit(model="bayes").warnings), book.value("Result", 1, 1)
        verdicts += [
            (words, words in bayes, words in finding) for words in ("not safe", "turns on")
        ]
    seen = pd.DataFrame(verdicts, columns=["about", "Python warns", "the workbook cautions"])
    print(seen.value_counts().sort_index())
    print(f"The pooled RRs differ by at most {worst:.1e}, relatively.")


if __name__ == "__main__":
    main(*sys.argv[1:])
