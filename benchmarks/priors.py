"""Does the prior for tau suit real studies? Two or three are pooled, and set against the rest.

Usage: python benchmarks/priors.py ANALYSES.csv [PARTS]. PARTS is how many to draw from each
analysis. It prints the table of docs/checks.md, and then how well each rule for the scale fits.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from itertools import repeat

import numpy as np
import pandas as pd
from analyses import pooled, read_analyses

from pyinvprop.intervals import critical_value
from pyinvprop.meta.marginal import log_likelihood, normal_approximation
from pyinvprop.meta.measures import MEASURES
from pyinvprop.meta.priors import RATIO_PRIORS, scale_by_precision
from pyinvprop.meta.solvers import Shape, newton_maximum
from pyinvprop.meta.studies import Studies

FEWEST, BANDS = 7, (0, 0.02, 0.06, 0.2, 0.8, np.inf)
WAYS = {
    "The default": {},
    "`tau_scale=0.5`": {"tau_scale": 0.5},
    '`method="cochrane"`': {"method": "cochrane"},
    "The same, Knapp-Hartung": {"method": "cochrane", "knapp_hartung": True},
}
FACTORS, TAUS = (1, 2, 3, 4, 6, 8, 12), 0.02 * np.sinh(0.2 * (np.arange(30) + 0.5))


def parts_of(seed: int, counts: Studies, measure: str, parts: int) -> list[dict[str, object]]:
    """Return, for some parts of one analysis, whether each interval holds the rest's result."""
    rng, entry, rows = np.random.default_rng([2020, seed]), MEASURES[measure], []
    counts = replace(counts, measure=measure)
    for _ in range(parts):
        is_chosen = rng.permutation(counts.k) < rng.integers(2, 4)
        part, rest = counts.only(is_chosen), counts.only(~is_chosen)
        if entry.lack_of_contrast(part) or entry.lack_of_contrast(rest):
            continue
        informative = part.only(~entry.has_no_contrast(part))
        variance = np.median(entry.null_variance(*informative.counts))
        truth = pooled(rest).fit
        margin = critical_value(0.95) * truth.se  # the rest's own error adds to the part's
        for name, options in WAYS.items():
            fit = pooled(part, **options).fit
            reach = fit.limits[int(truth.effect > fit.effect)] - fit.effect
            holds = abs(truth.effect - fit.effect) <= np.hypot(reach, margin)
            rows.append({"way": name, "v": variance, "holds": holds, "width": np.ptp(fit.limits)})
    return rows


def evidence(counts: Studies, measure: str) -> np.ndarray:
    """Return the log marginal likelihood under each factor, less that under a scale of 0.5."""
    entry, precision = MEASURES[measure], RATIO_PRIORS.effect_sd**-2
    likelihoods = entry.likelihoods_of(counts)
    if likelihoods.informative.sum() < 2:
        return np.zeros(len(FACTORS))

    def density(mu: np.ndarray) -> Shape:
        value, slope, curvature, _ = log_likelihood(likelihoods, mu, TAUS, 0.01)
        curvature = np.minimum(curvature, 0) - precision
        return Shape(value - precision * mu**2 / 2, slope - precision * mu, curvature)

    _, top = newton_maximum(density, normal_approximation(likelihoods, TAUS)[0], 3 + TAUS, 1e-3)
    by_tau = np.exp(top.value - top.value.max()) / np.sqrt(-top.curvature)
    scales = [scale_by_precision(counts, entry._replace(variance_factor=f)) for f in FACTORS]
    priors = np.exp(-((TAUS / np.c_[[*scales, 0.5]]) ** 2) / 2) * np.gradient(TAUS)
    logs = np.log(priors @ by_tau / priors.sum(axis=1))
    return logs[:-1] - logs[-1]


def main(path: str, parts: str = "6") -> None:
    """Print the coverage and the median width in each band of precision."""
    analyses = list(read_analyses(path).values())
    large = [counts for counts in analyses if counts.k >= FEWEST]
    with ProcessPoolExecutor() as workers:
        for measure in ("RR", "OR"):
            arguments = range(len(large)), large, repeat(measure), repeat(int(parts))
            found = workers.map(parts_of, *arguments, chunksize=20)
            table = pd.DataFrame([row for rows in found for row in rows])
            print(f"{measure}: {len(table) // len(WAYS):,} parts of {len(large):,} analyses")
            for name, rows in table.groupby("way", sort=False):
                bands = [band for _, band in rows.groupby(pd.cut(rows["v"], BANDS), observed=True)]
                cells = [f"{100 * b['holds'].mean():.1f}, {b['width'].median():.2f}" for b in bands]
                print(f"| {name} | {' | '.join(cells)} | {100 * rows['holds'].mean():.1f} |")
            gains = sum(workers.map(evidence, analyses, repeat(measure), chunksize=50))
            print(
                "Gain in log marginal likelihood:", dict(zip(FACTORS, gains.round(), strict=True))
            )


if __name__ == "__main__":
    main(*sys.argv[1:])
