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


TWO_TRIALS = {"estimate": [0.74, 0.75], "lower": [0.65, 0.65], "upper": [0.85, 0.86]}
LARGE = [(740, 9000, 1000, 9000), (600, 8000, 800, 8000)]


def test_large_trials_that_agree_are_given_their_common_effect():
    result = ip.meta_analysis(TWO_TRIALS, measure="HR", model="bayes")
    assert result.ci == pytest.approx((0.48, 1.18), abs=0.006)
    (warning,) = result.warnings
    assert "(scale 0.1) there is a clear difference" in warning
    assert "the hazard ratio is 0.74 (0.68 to 0.82)" in warning


@pytest.mark.parametrize("measure", ["RR", "OR", "IRR"])
def test_that_holds_for_every_ratio_of_counts(measure):
    names = ["x1i", "t1i", "x2i", "t2i"] if measure == "IRR" else COUNTS
    result = ip.meta_analysis(pd.DataFrame(LARGE, columns=names), model="bayes", measure=measure)
    assert result.refit(tau_scale=0.1).ci.upper < 1 < result.ci.upper
    assert brief(result.refit(model="mh")) in said(result, "turns on the prior")[0]


@pytest.mark.parametrize(
    ("rows", "options"),
    [
        ([(500, 9000, 1000, 9000), (760, 8000, 800, 8000)], {}),  # they disagree
        ([(900, 9000, 1000, 9000), (770, 8000, 830, 8000)], {}),  # only a common effect is clear
        (LARGE * 3, {}),
        (LARGE, {"tau_scale": 0.1}),
        (LARGE, {"check": False}),
    ],
)
def test_otherwise_the_prior_is_not_blamed(rows, options):
    assert not said(pooled(rows, model="bayes", **options), "turns on")


@pytest.mark.parametrize(("events", "way"), [([50, 55], "upwards"), ([999_950, 1_099_945], "down")])
def test_a_very_rare_proportion_is_given_under_a_flat_prior_too(events, way):
    result = ip.meta_analysis({"xi": events, "ni": [10**6, 1_100_000]}, per=100_000)
    (warning,) = result.warnings
    assert f"pulls the result {way}" in warning
    assert "effect_sd=100 or --effect-sd 100" in warning
    assert "further from 50,000 per 100,000" in warning
    flat = result.refit(effect_sd=100)
    assert not flat.warnings
    if way == "upwards":
        assert [round(1e5 * each.ci.upper) for each in (result, flat)] == [35, 18]
        figures = (1e5 * x for x in (flat.estimate, *flat.ci))
        assert "it is {:.2f} ({:.2f} to {:.1f}) per 100,000".format(*figures) in warning


@pytest.mark.parametrize(
    "table",
    [
        {"xi": [0, 1, 0, 3, 2], "ni": [40, 85, 120, 150, 60]},
        {"xi": [50, 55, 45, 52, 48, 50], "ni": 10**6},
        {"xi": [1, 0, 0], "ni": [1000, 2000, 500]},  # a flat prior would halve the crude figure
        {"xi": [20, *[0] * 9], "ni": 100},
        {"xi": [50, 55], "ti": [10**6, 1_100_000]},
    ],
)
def test_where_the_prior_does_little_nothing_is_said(table):
    assert not ip.meta_analysis(table).warnings
