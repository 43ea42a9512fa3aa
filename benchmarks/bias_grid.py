"""How often inverse-variance pooling misses the true RR, with and without a warning.

Usage: python benchmarks/bias_grid.py [RUNS [METHOD]]. It exits 1 if a target is missed.
"""

import itertools
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import pandas as pd

from pyinvprop.meta.fit import Fit
from pyinvprop.meta.options import Options
from pyinvprop.meta.pool import pool
from pyinvprop.meta.studies import Studies

Design = tuple[int, int, int, float, float]

ARMS = [(50, 50), (50, 150), (150, 50), (500, 500)]
GRID = [
    (k, *arms, risk, ratio)
    for k, arms, risk, ratio in itertools.product(
        (5, 10, 20), ARMS, (0.005, 0.01, 0.05, 0.2), (0.25, 0.5, 1, 2)
    )
]
EXAMPLES = [(20, 50, 150, 0.01, 1), (10, 100, 100, 0.02, 0.5), (10, 100, 100, 0.2, 0.5)]


def simulate(numbered: tuple[int, Design], runs: int, method: str) -> dict[str, float]:
    """Return one design's figures."""
    seed, (k, n1, n2, risk, ratio) = numbered
    rng = np.random.default_rng([2009, seed])
    outcomes = []
    for _ in range(runs):
        counts = rng.binomial(n1, risk * ratio, k), [n1] * k, rng.binomial(n2, risk, k), [n2] * k
        # Under a common effect the Bayesian fit only words a warning, and is slow.
        run = pool(
            Studies.of(*np.array(counts, float)),
            Options(method=method, model="common"),
            {"bayes": Fit()},
        )
        fits = (run.fit, run.references["mh"])
        covers = [fit.limits.lower <= np.log(ratio) <= fit.limits.upper for fit in fits]
        outcomes.append([*(np.exp(fit.effect) for fit in fits), *covers, bool(run.warnings)])
    rr, mh_rr, covered, mh_covered, warned = np.array(outcomes).T
    return {
        **{"k": k, "n1": n1, "n2": n2, "risk": risk, "ratio": ratio},
        "median": np.median(rr),
        "coverage": covered.mean(),
        "mh_median": np.nanmedian(mh_rr),
        "mh_coverage": mh_covered[~np.isnan(mh_rr)].mean(),
        "mh_estimable": 1 - np.isnan(mh_rr).mean(),
        "warned": warned.mean(),
        "silent_miss": ((1 - covered) * (1 - warned)).mean(),
    }


def heterogeneous(seed: int, method: str) -> tuple[bool, bool]:
    """Pool 15 studies of 100:100 at a control risk of 10%, RR 0.5 and tau 0.7, by REML."""
    rng, arms = np.random.default_rng([2010, seed]), np.full(15, 100)
    treated = np.minimum(0.1 * np.exp(rng.normal(np.log(0.5), 0.7, 15)), 1)
    counts = rng.binomial(arms, treated), arms, rng.binomial(arms, 0.1), arms
    run = pool(Studies.of(*np.array(counts, float)), Options(method=method))
    return not run.fit.limits.lower <= np.log(0.5) <= run.fit.limits.upper, bool(run.warnings)


def main(runs: str = "2000", method: str = "opt") -> int:
    """Print the figures of docs/checks.md."""
    with ProcessPoolExecutor() as pool:
        work = partial(simulate, runs=int(runs), method=method)
        table = pd.DataFrame(pool.map(work, enumerate(GRID + EXAMPLES)))
        varied = pool.map(partial(heterogeneous, method=method), range(int(runs)), chunksize=50)
        missed, warned = np.array(list(varied)).T
    silent = (missed & ~warned).mean()
    print(f"Under heterogeneity: {missed.mean():.1%} miss, {silent:.1%} silently (target: 10%)")
    grid = table[: len(GRID)]
    sound = grid.query("n1 == 500 and risk == 0.2 and ratio >= 1")
    print(table[len(GRID) :].round(3).to_string(index=False), end="\n\n")
    print(f"Coverage: lowest {grid['coverage'].min():.1%}")
    print(f"Mantel-Haenszel coverage where estimable: lowest {grid['mh_coverage'].min():.1%}")
    print(f"Mantel-Haenszel estimable: lowest {grid['mh_estimable'].min():.1%}")
    for name, cells in {
        "coverage under 90%": grid.query("coverage < 0.9"),
        "coverage of 90% or more": grid.query("coverage >= 0.9"),
        "coverage of 93% or more": grid.query("coverage >= 0.93"),
        "that, and 10 or more control events a study": grid.query(
            "coverage >= 0.93 and n2 * risk >= 10"
        ),
    }.items():
        print(f"{len(cells)} cells with {name}: {cells['warned'].mean():.1%} of runs warn")
    print(f"Warnings at 500:500, 20%, RR 1 or 2: {sound['warned'].max():.1%} (target: at most 5%)")
    print(f"Misses with no warning: {grid['silent_miss'].max():.1%} (target: at most 8%), in")
    print(grid.nlargest(3, "silent_miss").round(3).to_string(index=False))
    return int(grid["silent_miss"].max() > 0.08 or sound["warned"].max() > 0.05 or silent > 0.1)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
