"""How close is the workbook's Bayesian result to Python's, and how fast is it in LibreOffice?

Usage, from the top of the repository: python -m benchmarks.workbook_bayes ANALYSES.csv [HOW_MANY]
It pastes that many real analyses, and as many of each invented design, into the shipped workbook.
IronCalc calculates the real formulas. The designs' seed is not the one that the grid was chosen on.
"""

import sys
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import pyinvprop as ip
from benchmarks.analyses import read_analyses
from pyinvprop.meta.kinds import COUNT_COLUMNS
from tests.support.excel import StudySheets
from tests.support.files import ROOT
from tests.support.libreoffice import in_calc, pasting

WORKBOOK = ROOT / "excel" / "pyinvprop.xlsx"
WITHOUT_BAYES = ROOT / "tests/data/released/87d095c/workbook.xlsx"
Case = tuple[str, np.ndarray, dict[str, float]]

# What each design changes: log10 of the arms' sizes, the studies, tau, and the control risk.
_ORDINARY = {"sizes": (1, 3.5), "k": (2, 3, 5, 10, 30), "tau": (0, 0.3, 0.7), "risk": (0.003, 0.3)}
_DESIGNS: dict[str, dict[str, Any]] = {
    "huge trials": {"sizes": (4, 7.5)},
    "great heterogeneity": {"tau": (1.5, 2.5), "sizes": (1.5, 5.5)},
    "arms of only events": {"risk": (0.97, 1.2), "tau": (0, 0.05, 0.5), "sizes": (0.5, 4)},
    "one study": {"k": (1,), "sizes": (0.5, 6)},
    "100 or 200 studies": {"k": (100, 200)},
    "other levels": {"settings": {"level": (0.5, 0.8, 0.9, 0.99, 0.999)}},
    "other priors": {"settings": {"effect_sd": (0.5, 1, 10), "tau_scale": (0.1, 0.25, 1, 2)}},
    "extreme priors": {"settings": {"effect_sd": (0.01, 0.1, 100), "tau_scale": (0.01, 10, 100)}},
}


def invented(rng: np.random.Generator, name: str) -> Case:
    """Draw one analysis of a design."""
    design = _ORDINARY | _DESIGNS[name]
    k = rng.choice(design["k"])
    n1 = np.round(10 ** rng.uniform(*design["sizes"], k)).astype(int)
    n2 = np.ceil(n1 * rng.lognormal(0, 0.4, k)).astype(int)
    risk = min(np.exp(rng.uniform(*np.log(design["risk"]))), 1)
    ratios = rng.lognormal(rng.choice([0, 0, -0.3, 1, -2]), rng.choice(design["tau"]), k)
    x1, x2 = rng.binomial(n1, np.minimum(risk * ratios, 1)), rng.binomial(n2, risk)
    settings = {key: float(rng.choice(v)) for key, v in design.get("settings", {}).items()}
    return name, np.column_stack([x1, n1, x2, n2]), settings


def cases(path: str, how_many: int) -> Iterator[Case]:
    """Yield real analyses from all over the file, then a quarter as many of each design."""
    real = [
        np.transpose(counts.counts) for counts in read_analyses(path).values() if counts.k <= 200
    ]
    for index in np.linspace(0, len(real) - 1, how_many).astype(int):
        yield "real analyses", real[index], {}
    rng = np.random.default_rng(2026)
    for name in _DESIGNS:
        yield from (invented(rng, name) for _ in range(how_many // 4))


def accuracy(path: str, how_many: int) -> pd.DataFrame:
    """Return the largest differences from Python, for each design. Ratios are on the log scale."""
    book, rows = StudySheets(WORKBOOK), []
    for name, counts, settings in cases(path, how_many):
        table = pd.DataFrame(counts, columns=COUNT_COLUMNS)
        result = ip.meta_analysis(table, model="bayes", check=False, **settings)
        if np.isnan(result.rr):
            continue
        book.paste([[None, *row] for row in counts.tolist()], **settings)
        shown = [book.value("Result", 3, index) for index in range(1, 8)]
        row = {"design": name, "analyses": 1, "not shown": int(shown[0] == "")}
        if shown[0] != "":
            *ratios, chance, tau, new_lower, new_upper = shown
            new = np.log([new_lower, new_upper]) - np.log(result.prediction_interval)
            row |= {
                "RR and limits": np.abs(np.log(ratios) - np.log([result.rr, *result.ci])).max(),
                "prediction": np.abs(new).max(),
                "tau": abs(tau - result.tau2**0.5),
                "probability": abs(chance - result.probability_below_1),
            }
        rows.append(row)
    by_design = pd.DataFrame(rows).groupby("design", sort=False)
    return by_design.max().assign(**by_design[["analyses", "not shown"]].sum()).round(4)


def seconds_to_recalculate(workbook: Path, size: int) -> float:
    """Return the median time from typing a count until every formula is up to date."""
    rng = np.random.default_rng(size)
    studies = [[f"S{i}", int(rng.integers(5)), 200, int(rng.integers(8)), 210] for i in range(size)]
    statements = f"""
        book.enableAutomaticCalculation(False)
        {pasting(studies)}
        book.calculateAll()
        For typed = 1 To 5
            began = GetSystemTicks()
            At("Studies", "B6").Value = typed
            book.calculateAll()
            Show GetSystemTicks() - began
        Next
    """
    with tempfile.TemporaryDirectory() as folder:
        return float(np.median(list(map(int, in_calc(workbook, statements, Path(folder)))))) / 1000


def main(path: str, how_many: str = "400") -> None:
    """Print the size, the times and the differences."""
    warnings.simplefilter("ignore", ip.EstimateWarning)
    print(f"The file has {WORKBOOK.stat().st_size / 1e6:.2f} MB.")
    for size in (7, 20, 200):
        ours, peer = (seconds_to_recalculate(book, size) for book in (WORKBOOK, WITHOUT_BAYES))
        print(f"{size} studies: {ours:.2f} s, {ours / peer:.1f} times the workbook without bayes")
    print(accuracy(path, int(how_many)).to_string())


if __name__ == "__main__":
    main(*sys.argv[1:])
