"""The conditional common-effect model, against R's mantelhaen.test and exact fractions."""

from fractions import Fraction
from math import comb

import numpy as np
import pandas as pd
import pytest

import pyinvprop as ip
from tests.support import metadat
from tests.support.files import COUNTS, close
from tests.support.r import r_table

pytestmark = pytest.mark.filterwarnings("ignore::pyinvprop.EstimateWarning")


def exact(rows, **options):
    return ip.meta_analysis(
        pd.DataFrame(rows, columns=COUNTS), measure="OR", model="exact", **options
    )


def test_against_r(tmp_path):
    tables = [
        metadat.load("nielweise2007")[COUNTS],
        pd.DataFrame([(0, 120, 2, 118), (0, 200, 3, 205), (0, 90, 1, 92)], columns=COUNTS),
        pd.DataFrame([(40, 300, 31, 500), (9, 9, 4, 11), (0, 5, 0, 8)], columns=COUNTS),
    ]
    pd.concat(tables, keys=range(3)).to_csv(tmp_path / "in.csv", index_label=["case", "row"])
    right = r_table(
        """out <- do.call(rbind, lapply(split(d <- read.csv(arguments[1]), d$case), function(d) {
          cells <- with(d, array(rbind(ai, ci, n1i - ai, n2i - ci), c(2, 2, nrow(d))))
          test <- mantelhaen.test(cells, exact = TRUE, conf.level = 0.9)
          data.frame(test$estimate, t(test$conf.int), test$p.value)
        }))""",
        tmp_path / "in.csv",
    )
    for table, (*figures, p_value) in zip(tables, right.to_numpy().tolist(), strict=True):
        result = exact(table, level=0.9)
        assert [result.estimate, *result.ci] == close(figures, 1e-3)  # R's search stops there
        assert result.p_value == close(p_value, 1e-9)
    assert "this model's estimate is 0," in exact(tables[1]).warnings[0]
    assert "estimate is infinite" in exact(tables[1].to_numpy()[:, [2, 3, 0, 1]]).warnings[0]


@pytest.mark.parametrize("seed", range(25))
def test_each_limit_leaves_exactly_its_tail(seed):
    rng = np.random.default_rng(seed)
    n1, n2 = rng.integers(1, rng.choice([8, 150]), (2, rng.integers(1, 5)))
    risks = rng.choice([0.02, 0.3, 0.95], 2)
    rows = np.column_stack(
        [rng.binomial(n1, risks[0]), n1, rng.binomial(n2, risks[1]), n2]
    ).tolist()
    ways = np.ones(1, dtype=object)
    for x1, m1, x2, m2 in rows:
        splits = [comb(m1, x) * comb(m2, x1 + x2 - x) for x in range(x1 + x2 + 1)]
        ways = np.convolve(ways, np.array(splits, dtype=object))
    observed, result = sum(row[0] for row in rows), exact(rows)

    def chances(ratio):
        weights = [way * Fraction(ratio) ** total for total, way in enumerate(ways)]
        whole = sum(weights)
        return np.array([float(weight / whole) for weight in weights])

    if np.count_nonzero(ways) == 1:
        assert np.isnan(result.estimate)
        return
    lower, upper = result.ci
    assert (lower == 0, upper == np.inf) == (
        not any(ways[:observed]),
        not any(ways[observed + 1 :]),
    )
    if lower > 0:
        assert chances(lower)[observed:].sum() == close(0.025, 1e-8)
    if upper < np.inf:
        assert chances(upper)[: observed + 1].sum() == close(0.025, 1e-8)
    if 0 < result.estimate < np.inf:
        assert chances(result.estimate) @ np.arange(ways.size) == close(observed, 1e-8)


def test_huge_trials_agree_with_mantel_haenszel_or_are_refused():
    rows = [(30_000, 10**6, 45_000, 10**6), (800, 10**8, 1200, 10**8)]
    result = exact(rows)
    assert list(result.ci) == close(list(result.mantel_haenszel.ci), 2e-4)
    with pytest.raises(ip.InputError, match="millions of events"):
        exact([(10**7, 10**8, 10**7, 10**8)])
