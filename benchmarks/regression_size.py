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
from scipy.special import ndtr

from pyinvprop import InputError
from pyinvprop.meta.options import Options
from pyinvprop.meta.regression import regress
from pyinvprop.meta.studies import Studies
from pyinvprop.meta.table import Column, Table

SIZES, TAUS = {"5 to 9": range(5, 10), "10 or more": range(10, 10**6)}, (0, 0.3, 0.6)
OTHERS = {
    "`opt`, REML": Options(check=False),
    "The same, Knapp-Hartung": Options(knapp_hartung=True, check=False),
}


def run(task: tuple[int, Studies, float]) -> dict[str, float]:
    """Return whether each test rejects. The moderator is a number, or one of two categories."""
    seed, design, tau = task
    rng = np.random.default_rng([2020, seed])
    moderator = rng.normal(size=design.k) if seed % 2 else rng.permutation(design.k) % 2.0
    counts = draw(design, rng.choice([0.25, 0.5, 1, 2]), tau, rng)
    counts = replace(counts, table=Table([Column("x", moderator)]))
    try:
        fitted = regress(counts, Options(model="glmm", check=False), "x")
    except InputError:
        return {"`glmm` refuses": 1.0}
    fit, (lower, upper) = fitted.fit, fitted.limits
    assert (lower[1] > 0 or upper[1] < 0) == (fit.p_values[1] < 0.05) or abs(
        fit.p_values[1] - 0.05
    ) < 1e-3, seed
    p_values = {
        "`glmm`, likelihood ratio": fit.p_values[1],
        "`glmm`, Wald": 2 * ndtr(-abs(fit.coefficients[1]) / fit.covariance[1, 1] ** 0.5),
    } | {name: regress(counts, options, "x").fit.p_values[1] for name, options in OTHERS.items()}
    return {name: float(p < 0.05) for name, p in p_values.items()} | {"`glmm` refuses": 0.0}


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
