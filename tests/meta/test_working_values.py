"""Each study's share of the likelihood: its weight, and yi and vi that pool as it does."""

import numpy as np
import pytest

import pyinvprop as ip
from pyinvprop.output.plots import forest
from tests.support import metadat

pytestmark = pytest.mark.filterwarnings("ignore::pyinvprop.EstimateWarning")


def test_weights_are_the_reference_values(chu):
    result = ip.meta_analysis(chu, model="bayes")
    assert result.weights.round(1).tolist() == [23.3, 20.1, 15.0, 40.1, 1.5, 0, 0]
    catheters = ip.meta_analysis(metadat.load("nielweise2007"), model="glmm", measure="OR")
    assert catheters.weights[:3].round(2).tolist() == [3.42, 5.17, 8.5]
    plot = forest(result._result)
    assert [row.size for row in plot.rows[:5]] == pytest.approx(result.weights[:5] / 40.1, abs=0.01)
    assert "share of the information" in plot.notes[-1]


def test_published_effects_have_the_usual_weights():
    vi = np.array([0.01, 0.2, 0.05])
    result = ip.meta_analysis({"yi": [0.1, -0.4, 0.5], "vi": vi}, model="bayes", measure="HR")
    usual = 1 / (vi + result.tau2)
    assert result.weights.tolist() == pytest.approx(100 * usual / usual.sum(), rel=1e-5)


@pytest.mark.parametrize("table", [{"ai": [0, 0], "ci": [3, 2]}, {"ai": [30, 9], "ci": [30, 10]}])
def test_glmm_gives_no_weights_where_the_curvature_means_nothing(table):
    assert ip.meta_analysis(table | {"n1i": 30, "n2i": 30}, model="glmm").weights.isna().all()
