"""A right number that would mislead gets a warning, with the figures that show why."""

import re

import pandas as pd
import pytest

import pyinvprop as ip
from tests.support.files import COUNTS

pytestmark = pytest.mark.filterwarnings("ignore::pyinvprop.EstimateWarning")

HELPED = [(30, 50, 20, 50), (31, 50, 20, 50), (29, 50, 20, 50)]
CURED = [*HELPED, *[(30, 30, 30, 30)] * 6]


def pooled(rows, **options):
    return ip.meta_analysis(pd.DataFrame(rows, columns=COUNTS), **options)


def said(result, words):
    return [text for text in result.warnings if words in text]


def brief(result):
    return "{:.2f} ({:.2f} to {:.2f})".format(result.estimate, *result.ci)


@pytest.mark.parametrize("model", ["bayes", "glmm", "mh", "reml", "dl", "pm", "common"])
def test_studies_at_the_ceiling_bring_the_result_without_them_and_the_odds_ratio(model):
    result = pooled(CURED, model=model)
    (warning,) = said(result, "not safe")
    assert "rests on 6 studies" in warning
    assert f"without them it is {brief(pooled(HELPED, model=model))}" in warning
    assert f"studies is {brief(pooled(CURED, model=model, measure='OR'))}" in warning
    assert not re.search("(?i)bayes", " ".join(result.warnings))


def test_the_ceilings_figures_are_those_worked_out_by_hand():
    # Mantel-Haenszel: 90/60, and (90 * 90)/(60 * 60).
    (warning,) = said(pooled(CURED, model="mh"), "not safe")
    assert re.search(r"it is 1\.50 .* is 2\.25 ", warning)


@pytest.mark.parametrize(
    ("rows", "options", "warns"),
    [
        ([(45, 50, 48, 50), (27, 30, 30, 30)], {}, True),
        ([(44, 50, 48, 50), (26, 30, 30, 30)], {}, False),
        ([(300, 500, 200, 500), (310, 500, 205, 500), (5, 5, 5, 5)], {"model": "mh"}, False),
        (CURED, {"measure": "OR"}, False),
        (CURED, {"check": False}, False),
    ],
)
def test_only_a_relative_risk_that_rests_on_them_is_doubted(rows, options, warns):
    assert bool(said(pooled(rows, **{"model": "bayes"} | options), "not safe")) == warns


def test_with_no_odds_ratio_the_counts_are_advised():
    (warning,) = said(pooled([(30, 30, 30, 30), (9, 9, 8, 8)], model="bayes"), "not safe")
    assert "odds" not in warning
    assert "Report the counts" in warning


def test_escalc_warns_of_the_ceiling_too():
    with pytest.warns(ip.EstimateWarning) as caught:
        ip.escalc(pd.DataFrame(CURED, columns=COUNTS))
    assert any("not safe" in str(warning.message) for warning in caught)
