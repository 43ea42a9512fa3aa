"""What is done when nothing is named: the model, its priors, and each study's one estimate."""

import numpy as np
import pandas as pd
import pytest
from scipy import special

import pyinvprop as ip
from pyinvprop.output.plots import forest
from tests.support import grid_oracle, metadat, score_oracle
from tests.support.files import COUNTS, close

AGREEING = [(134, 283, 128, 279), (1030, 1274, 911, 1274)]
CONFLICTING = [(100, 2000, 400, 2000), (390, 2100, 95, 2050), (240, 1900, 250, 1950)] * 2
MIXED = {"ai": [2, 3, None], "n1i": [100, 80, None], "ci": [10, 0, None], "n2i": [100, 82, None]}
MIXED |= {"yi": [None, None, 0.1], "vi": [None, None, 0.004]}
quietly = pytest.mark.filterwarnings("ignore::pyinvprop.EstimateWarning")


def table_of(rows):
    return pd.DataFrame(rows, columns=COUNTS)


def logs(result):
    return np.log([result.estimate, *result.ci])


@quietly
@pytest.mark.parametrize(
    ("options", "model"),
    [
        ({}, "bayes"),
        ({"measure": "OR", "drop_double_zero": True, "level": 0.9}, "bayes"),
        ({"measure": "RD"}, "robust"),
        ({"method": "opt"}, "reml"),
        ({"method": "likelihood"}, "reml"),
        ({"knapp_hartung": True, "measure": "RD"}, "reml"),
        ({"method": "opt", "tau_scale": 1}, "bayes"),
    ],
)
def test_the_options_decide_the_model(trials, options, model):
    result = ip.meta_analysis(trials, **options)
    assert result.model == model
    assert ip.meta_analysis(trials).refit(**options).ci == result.ci
    assert ip.summary_of_findings(trials, **options).loc[0, "lower"] == result.ci.lower


@pytest.mark.parametrize("measure", ["RR", "OR", "RD"])
def test_one_study_gets_its_own_result_wherever_it_is_alone(measure):
    table = table_of([(12, 140, 39, 118), (31, 410, 24, 302)]).assign(dose=["low", "high"])
    first = (12, 140, 39, 118)
    own = [score_oracle.plain_estimate(*first, measure)]
    own += score_oracle.score_limits(*first, measure=measure, level=0.95)
    alone = ip.meta_analysis(table[:1], measure=measure)
    assert (alone.model, [alone.estimate, *alone.ci]) == ("none", close(own, 1e-8))
    both = ip.meta_analysis(table, measure=measure, subgroup="dose")
    for rows, at in ((both.subgroups, 0), (both.cumulative(), 0), (both.leave_one_out(), 1)):
        assert rows.iloc[at][["estimate", "lower", "upper"]].tolist() == close(own, 1e-8)
    assert both.subgroup_test == both.refit(model=both.model).subgroup_test
    assert alone.refit(model="reml").model == "reml"


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (table_of([(1, 90, 3, 100), (0, 80, 2, 75), (2, 60, 1, 66)] * 1667), "up to 5,000 studies"),
        (table_of([(1, 90, 3, 100), (11, 1250, 19, 2**33)]), "arms of up to 1,000,000,000 people"),
    ],
)
def test_past_the_limits_of_bayes_it_is_reml_with_a_notice(table, words):
    result = ip.meta_analysis(table, check=False)
    assert (result.model, result.method) == ("reml", "likelihood")
    assert sum(words in notice for notice in result.notices) == 1
    assert result.ci == ip.meta_analysis(table, model="reml", check=False).ci


def test_two_large_trials_that_agree_get_a_narrow_prior():
    result = ip.meta_analysis(table_of(AGREEING))
    assert round(result.tau_scale, 4) == 0.1525
    assert np.round([result.rr, *result.ci], 3).tolist() == [1.11, 0.891, 1.325]
    assert np.round(result.refit(tau_scale=0.5).ci, 2).tolist() == [0.67, 1.75]
    published = {"estimate": [0.7, 0.8, 0.65], "lower": [0.55, 0.66, 0.45]}
    result = ip.meta_analysis(published | {"upper": [0.89, 0.97, 0.94]}, measure="HR")
    assert round(result.tau_scale, 4) == 0.2084
    assert np.round([result.estimate, *result.ci], 3).tolist() == [0.735, 0.579, 0.911]


@pytest.mark.parametrize("measure", ["RR", "OR", "IRR"])
@pytest.mark.parametrize("rows", [AGREEING, CONFLICTING[:3], [(0, 20, 2, 25), (1, 40, 3, 30)]])
def test_the_scale_follows_the_rule(rows, measure):
    names = ["x1i", "t1i", "x2i", "t2i"] if measure == "IRR" else COUNTS
    result = ip.meta_analysis(pd.DataFrame(rows, columns=names), measure=measure)
    assert result.tau_scale == close(grid_oracle.usual_scale(rows, measure), 1e-12)
    assert logs(result) == pytest.approx(grid_oracle.bayes(rows, measure).effect, abs=0.003)


def test_large_trials_that_conflict_are_not_held_to_a_narrow_prior(tmp_path):
    result = ip.meta_analysis(table_of(CONFLICTING), check=False)
    assert (result.tau_scale > 0.5, result.warnings) == (True, [])
    result.report(tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    for words in (f"with scale {result.tau_scale:.3g} for", "min(1, 2v)^¼", "it was raised"):
        assert words in page


@quietly
@pytest.mark.parametrize("events", [[50, 55], [999_950, 1_099_945]])
def test_a_very_rare_or_common_event_is_not_pulled_towards_a_half(events):
    table = {"xi": events, "ni": [10**6, 1_100_000]}
    result, overall = ip.meta_analysis(table), special.logit(sum(events) / 2_100_000)
    assert special.logit(result.estimate) == pytest.approx(overall, abs=0.02)
    rows = list(zip(*table.values(), strict=True))
    about_a_half = grid_oracle.bayes(rows, "PLO", effect_sd=5, tau_scale=1.5, step=0.008, reach=40)
    limits = special.logit(result.refit(effect_mean=0).ci)
    assert limits == pytest.approx(about_a_half.effect[1:], abs=0.003)


@pytest.mark.parametrize("measure", ["RR", "OR"])
def test_published_effects_are_pooled_with_the_counts(measure):
    rows = [(2, 100, 10, 100), (3, 80, 0, 82), (0.1, 0.004)]
    result = ip.meta_analysis(MIXED, measure=measure)
    assert (result.model, result.k, result.warnings) == ("bayes", 3, [])
    assert logs(result) == pytest.approx(grid_oracle.bayes(rows, measure).effect, abs=0.003)
    turned = ip.meta_analysis(pd.DataFrame(MIXED).iloc[[0, 2, 1]], measure=measure)
    assert turned.weights.sort_index().tolist() == close(result.weights.tolist(), 1e-6)
    by_likelihood = ip.meta_analysis(MIXED, measure=measure, model="glmm")
    assert logs(by_likelihood) == pytest.approx(grid_oracle.glmm(rows, measure).effect, abs=0.003)


def test_a_default_result_has_q_and_i2():
    table = metadat.load("bcg")
    result, theirs = ip.meta_analysis(table), ip.meta_analysis(table, "cochrane", "dl")
    assert [result.q, result.i2, result.q_p_value] == close(
        [theirs.q, theirs.i2, theirs.q_p_value], 1e-12
    )
    assert (round(result.q, 3), theirs.warnings) == (152.233, [])  # as metafor prints it
    assert "I^2 = 92.1%, Q = 152.23" in repr(result)


@quietly
@pytest.mark.parametrize("model", [None, "reml", "mh"])
def test_each_study_has_one_estimate_and_none_that_points_against_its_counts(model, tmp_path):
    rows = [(2, 563, 0, 142), (0, 76, 12, 42), (5, 47, 7, 36), (0, 50, 0, 76)]
    result = ip.meta_analysis(table_of(rows), model=model)
    limits = [score_oracle.score_limits(*row, measure="RR", level=0.95) for row in rows[:3]]
    estimates = [np.nan, 0.04295605324855838, 5 / 47 / (7 / 36)]
    expected = [*np.column_stack([estimates, limits]), [np.nan] * 3]
    result.save(tmp_path / "saved.csv")
    columns = ["rr", "rr_lower", "rr_upper"]
    drawn = [(row.estimate, *row.limits) for row in forest(result._result).rows[:4]]
    for shown in (result.studies[columns], pd.read_csv(tmp_path / "saved.csv")[columns][:4], drawn):
        np.testing.assert_allclose(shown, expected, rtol=1e-8)
    assert "0.76" not in repr(result).splitlines()[3]
    assert "only the interval is given" in repr(result)


def test_a_named_correction_on_sparse_data_gets_one_caution_with_the_default(chu):
    for method in ("opt", "cochrane"):
        with pytest.warns(ip.EstimateWarning) as caught:
            ip.meta_analysis(chu, method)
        (warning,) = caught
        assert "gives RR 0.07 (0.01 to 0.24)" in str(warning.message)
    assert not ip.meta_analysis(table_of(AGREEING), "opt").warnings


@quietly
@pytest.mark.parametrize("measure", ["RR", "OR", "proportion"])
def test_a_long_series_of_refits_gives_what_separate_fits_do(measure):
    rng = np.random.default_rng(4)
    n1, n2 = rng.integers(20, 400, (2, 40))
    n1[25] = n2[25] = 30_000  # the posterior narrows at a stroke
    ratios = np.exp(np.linspace(-1, 1, 40) + rng.normal(0, 0.3, 40))  # and it drifts
    table = table_of(np.c_[rng.binomial(n1, 0.02 * ratios), n1, rng.binomial(n2, 0.02), n2])
    if measure == "proportion":
        table = table.rename(columns={"ai": "xi", "n1i": "ni"})[["xi", "ni"]]
    result, rows = ip.meta_analysis(table, measure=measure), np.arange(40)
    for series, kept in (
        (result.cumulative(), np.less_equal),
        (result.leave_one_out(), np.not_equal),
    ):
        for at in range(3, 40, 2):
            alone = result.refit(kept(rows, at))
            found = series.loc[at, ["estimate", "lower", "upper"]].to_numpy(float)
            assert np.log(found) == pytest.approx(logs(alone), abs=0.002)
            assert series.loc[at, "tau2"] ** 0.5 == pytest.approx(alone.tau2**0.5, abs=0.003)
    assert result.cumulative().loc[39, "lower"] == result.ci.lower
