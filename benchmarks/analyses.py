"""Read a file of real meta-analyses, with the columns analysis, ai, n1i, ci, n2i.

The docs' figures use 4,130 analyses from Cochrane reviews, by way of the Pairwise70 collection
(github.com/mahmood726-cyber/Pairwise70). They stay under the reviews' licences, so are not here.
"""

import pandas as pd

from pyinvprop.meta.kinds import COUNT_COLUMNS
from pyinvprop.meta.studies import Studies


def read_analyses(path: str) -> dict[str, Studies]:
    """Return each analysis by its name."""
    return {
        name: Studies.of(*rows[COUNT_COLUMNS].to_numpy(float).T)
        for name, rows in pd.read_csv(path).groupby("analysis")
    }


def has_empty_arm(counts: Studies) -> bool:
    """Say whether some study has an arm with no events."""
    return bool((counts["ai"] * counts["ci"] == 0).any())
