"""Read a file of real meta-analyses, with the columns analysis, ai, n1i, ci, n2i.

The docs' figures use 4,130 analyses from Cochrane reviews, by way of the Pairwise70 collection
(github.com/mahmood726-cyber/Pairwise70). They stay under the reviews' licences, so are not here.
"""

import numpy as np
import pandas as pd

from pyinvprop.meta.defaults import options_for
from pyinvprop.meta.kinds import COUNT_COLUMNS
from pyinvprop.meta.pool import pool
from pyinvprop.meta.result import Result
from pyinvprop.meta.studies import Studies


def read_analyses(path: str) -> dict[str, Studies]:
    """Return each analysis by its name."""
    return {
        name: Studies.of(*rows[COUNT_COLUMNS].to_numpy(float).T)
        for name, rows in pd.read_csv(path).groupby("analysis")
    }


def pooled(studies: Studies, **options: object) -> Result:
    """Pool as a user's call would, but without the checks."""
    return pool(studies, options_for(studies, check=False, **options))


def has_empty_arm(counts: Studies) -> bool:
    """Say whether some study has an arm with no events."""
    return bool((counts["ai"] * counts["ci"] == 0).any())


def sparse_designs(path: str) -> list[Studies]:
    """Return the analyses that have an empty arm, and a control risk under 30%."""
    return [
        counts
        for counts in read_analyses(path).values()
        if has_empty_arm(counts) and counts["ci"].sum() < 0.3 * counts["n2i"].sum()
    ]


def draw(
    design: Studies,
    ratio: float,
    tau: float,
    rng: np.random.Generator,
    shift: np.ndarray | float = 0,
    is_control_fixed: bool = False,
) -> Studies:
    """Return new events for the studies of a real analysis. `shift` moves each one's log RR."""
    x1, n1, x2, n2 = design.counts
    base = np.minimum((x1 + x2 + 0.5) / (n1 + n2 + 1), 0.4)
    theta = rng.normal(np.log(ratio), tau, base.size) + shift
    # Heterogeneity falls on both arms, or on the treated arm alone.
    is_on_both = rng.random() < 0.5 and not is_control_fixed
    control = base * np.exp(-theta / 2) if is_on_both else base / np.sqrt(ratio)
    treated = control * np.exp(theta)
    shrink = np.minimum(0.98 / np.maximum(treated, control), 1)
    events = (rng.binomial(n.astype(int), p * shrink) for n, p in ((n1, treated), (n2, control)))
    x1, x2 = np.array(list(events), float)
    return Studies.of(x1, n1, x2, n2)
