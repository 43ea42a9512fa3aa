"""How often does a meta-regression find a slope where there is none? It should be 5%.

Usage: python benchmarks/regression_size.py ANALYSES.csv [RUNS]. It prints the table of
docs/checks.md, and stops if a search fails to converge.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np
import pandas as pd
from analyses import draw, sparse_designs

from pyinvprop import InputError
from pyinvprop.meta.defaults import options_for
from pyinvprop.meta.regression import regress
from pyinvprop.meta.studies import Studies
from pyinvprop.meta.table import Column, Table

SIZES, TAUS = {"5 to 9": range(5, 10), "10 or more": range(10, 10**6)}, (0, 0.3, 0.6)
WAYS = {
    "The default": {},
    '`model="glmm"`': {"model": "glmm"},
    '`model="reml"`': {"model": "reml"},
    "The same, Knapp-Hartung": {"knapp_hartung": True},
    "The default for a risk difference": {"measure": "RD"},
}


def run(task: tuple[int, Studies, float]) -> dict[str, float]:
    """Return whether each test rejects. The moderator is a number, or one of two categories."""
    seed, design, tau = task
    rng = np.random.default_rng([2020, seed])
    moderator = rng.normal(size=design.k) if seed % 2 else rng.permutation(design.k) % 2.0
    counts = draw(design, rng.choice([0.25, 0.5, 1, 2]), tau, rng)
    counts = replace(counts, table=Table([Column("x", moderator)]))
    row = {}
    for name, asked in WAYS.items():
        studies = replace(counts, measure=asked.get("measure", "RR"))
        try:
            fitted = regress(studies, options_for(studies, check=False, **asked), "x")
        except InputError:
            row[f"{name}: refused"] = 1.0
            continue
        p_value, (lower, upper) = fitted.fit.p_values[1], fitted.limits
        is_clear = lower[1] > 0 or upper[1] < 0
        assert is_clear == (p_value < 0.05) or abs(p_value - 0.05) < 1e-3, seed
        row |= {name: float(is_clear), f"{name}: refused": 0.0}
    return row


def main(path: str, runs: str = "1000") -> None:
    """Print a row for each test, and a column for each number of studies and tau."""
    designs, rng, plan = sparse_designs(path), np.random.default_rng(0), []
    for name, sizes in SIZES.items():
        among = [design for design in designs if design.k in sizes]
        for tau in TAUS:
            plan += [
                (f"{name}, {tau}", among[at], tau)
                for at in rng.integers(len(among), size=int(runs))
            ]
    with ProcessPoolExecutor() as workers:
        tasks = [(seed, *entry[1:]) for seed, entry in enumerate(plan)]
        rows = pd.DataFrame(workers.map(run, tasks, chunksize=20))
    print(
        (100 * rows.groupby([entry[0] for entry in plan], sort=False).mean()).T.round(1).to_string()
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
