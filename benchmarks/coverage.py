"""How often each model's 95% interval holds the true RR, on the designs of real analyses.

Usage: python benchmarks/coverage.py ANALYSES.csv [RUNS]. It prints the table of
docs/which-method.md, which also describes the simulation.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np
import pandas as pd
from analyses import draw, sparse_designs
from tqdm import tqdm

from pyinvprop.meta.options import Options
from pyinvprop.meta.pool import pool
from pyinvprop.meta.studies import Studies

TAUS, RATIOS, MANY = (0, 0.3, 0.6, 1), (0.25, 0.5, 1, 2), 10
_HALF = Options(method="cochrane", drop_double_zero=True, check=False)
OTHERS = {
    "`cochrane` without double-zero studies, REML": _HALF,
    "The same, Knapp-Hartung": replace(_HALF, knapp_hartung=True),
    "`glmm`": Options(model="glmm", check=False),
    "`bayes` with `tau_scale=1`": Options(model="bayes", tau_scale=1, check=False),
}


def run(task: tuple[int, Studies, float]) -> dict[str, float]:
    """Return whether each interval holds the truth, or NaN where there is none."""
    seed, design, tau = task
    rng = np.random.default_rng([2020, seed])
    ratio = rng.choice(RATIOS)
    counts = draw(design, ratio, tau, rng)
    if counts.double_zero.all():
        return {}
    default = pool(counts, Options())
    fits = {
        "`opt`, REML (the default)": default.fit,
        "Mantel-Haenszel, where it can be estimated": default.references["mh"],
        "`bayes`": default.references["bayes"],
        "`bayes` only after a warning": default.references["bayes"]
        if default.warnings
        else default.fit,
    } | {name: pool(counts, options).fit for name, options in OTHERS.items()}
    holds = {
        name: np.nan if np.isnan(lower) else float(lower <= np.log(ratio) <= upper)
        for name, (lower, upper) in ((name, fit.limits) for name, fit in fits.items())
    }
    silent = not (holds["`opt`, REML (the default)"] or default.warnings)
    return holds | {"The default misses with no warning": float(silent)}


def main(path: str, runs: str = "2000") -> None:
    """Simulate `runs` analyses for each tau, and half as many again with many studies."""
    designs = sparse_designs(path)
    large = [counts for counts in designs if counts.k >= MANY]
    rng = np.random.default_rng(0)
    plan = [
        (group, among[index], tau)
        for tau in TAUS
        for group, among, size in (("all", designs, int(runs)), ("many", large, int(runs) // 2))
        for index in rng.integers(len(among), size=size)
    ]
    with ProcessPoolExecutor() as workers:
        tasks = [(seed, design, tau) for seed, (_, design, tau) in enumerate(plan)]
        rows = list(tqdm(workers.map(run, tasks, chunksize=20), total=len(tasks)))
    percent = 100 * pd.DataFrame(rows).groupby([[p[2] for p in plan], [p[0] for p in plan]]).mean()
    print(f"{len(designs):,} designs, {len(large)} of them with {MANY} or more studies.")
    print("| Analysis | τ = " + " | ".join(map(str, TAUS)) + " |\n|---|---|---|---|---|")
    for name, column in percent.items():
        cells = (f"{column[tau, 'all']:.0f} ({column[tau, 'many']:.0f})" for tau in TAUS)
        print(f"| {name} | " + " | ".join(cells) + " |")


if __name__ == "__main__":
    main(*sys.argv[1:])
