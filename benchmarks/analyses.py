"""Read a file of real meta-analyses, with the columns analysis, ai, n1i, ci, n2i.

The docs' figures use 4,130 analyses from Cochrane reviews, by way of the Pairwise70 collection
(github.com/mahmood726-cyber/Pairwise70). They stay under the reviews' licences, so are not here.
"""

import pandas as pd

from pyinvprop.io.intake import COUNT_COLUMNS
from pyinvprop.meta.studies import StudyCounts


def read_analyses(path: str) -> dict[str, StudyCounts]:
    """Return each analysis by its name."""
    return {
        name: StudyCounts(*rows[COUNT_COLUMNS].to_numpy(float).T)
        for name, rows in pd.read_csv(path).groupby("analysis")
    }


def has_empty_arm(counts: StudyCounts) -> bool:
    """Say whether some study has an arm with no events."""
    return bool((counts.x1 * counts.x2 == 0).any())
