"""Each study's share of the likelihood: its weight, and yi and vi that pool as it does."""

import io

import numpy as np
import pandas as pd
import pytest

import pyinvprop as ip
from pyinvprop import r_bridge
from pyinvprop.output.plots import forest
from tests.meta.test_other_kinds import RARE, RATES, in_r
from tests.support import metadat
from tests.support.cli import run
from tests.support.excel import column
from tests.support.files import COUNTS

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


def working(table, **options):
    return ip.escalc(table, "likelihood", **options)


def test_effect_sizes_are_the_reference_values():
    table = working(metadat.load("nielweise2007"), measure="OR")
    right = [[-3.0533, 2.5466], [-1.4805, 1.4491], [-1.6953, 0.6085]]
    assert table[["yi", "vi"]][:3].round(4).to_numpy().tolist() == right
    assert table["yi"].isna().tolist() == (table["ai"] + table["ci"] == 0).tolist()
    assert set(table["yi_is"]) == {"a working value for pooling the OR"}
    for words in ("own result", "a subset", "asymmetry", "blank for 1 study"):
        assert words in " ".join(table.attrs["notices"])


def sparse_tables():
    rng = np.random.default_rng(5)
    for measure in ["RR", "OR", "IRR", "proportion", "rate"] * 16:
        n1, n2 = np.round(10 ** rng.uniform(1, 3.3, (2, rng.integers(2, 9))))
        risks = np.minimum(0.02 * rng.lognormal(0, rng.choice([0, 1.2]), (2, n1.size)), 1)
        x1, x2 = rng.binomial(np.array([n1, n2], int), risks)
        names = {"IRR": list(RATES), "proportion": ["xi", "ni"], "rate": ["xi", "ti"]}
        yield measure, dict(zip(names.get(measure, COUNTS), (x1, n1, x2, n2), strict=False))


def test_live_metafor_pools_them_to_glmms_result(chu, tmp_path):
    catheters = metadat.load("nielweise2007")
    straight = {"ai": [30, 20], "n1i": [30, 90], "ci": [25, 30], "n2i": [30, 90]}
    cases = [("RR", chu), ("RR", catheters), ("OR", catheters), ("RR", straight), *sparse_tables()]
    fits = [ip.meta_analysis(table, model="glmm", measure=m, check=False) for m, table in cases]
    kept = [at for at, fit in enumerate(fits) if np.isfinite(fit.se)]
    tables = [working(cases[at][1], measure=cases[at][0]) for at in kept]
    assert len(kept) > 70
    assert sum("evened out" in str(table.attrs["notices"]) for table in tables) > 1
    pooled = in_r(
        pd.concat(table[["yi", "vi"]].assign(case=at) for at, table in enumerate(tables)).dropna(),
        """out <- t(sapply(split(d, d$case), function(x) {
          fit <- rma(x$yi, x$vi, method = "ML"); c(mu = fit$b[1], tau2 = fit$tau2) }))""",
        tmp_path,
    )
    right = [(fits[at]._result.fit.effect, fits[at].tau2) for at in kept]
    assert pooled.to_numpy() == pytest.approx(np.array(right), abs=1e-3)
    assert pooled[1:3].to_numpy().ravel() == pytest.approx(
        [-1.310731, 0.635924, -1.353150, 0.693453], abs=1e-3
    )


def test_with_no_finite_fit_they_are_taken_at_bayes():
    counts = {"ai": [0, 0, 0], "n1i": 40, "ci": [2, 5, 1], "n2i": 40}
    with pytest.warns(ip.EstimateWarning, match="comes from the prior"):
        table = working(counts)
    bayes = ip.meta_analysis(counts, model="bayes")
    assert f"model 'bayes', RR {bayes.rr:.4f}" in " ".join(table.attrs["notices"])
    weights = 1 / (table["vi"] + bayes.tau2)
    assert (100 * weights / weights.sum()).tolist() == pytest.approx(bayes.weights.tolist())
    with pytest.warns(ip.EstimateWarning, match="No study has an event"):
        assert working({"xi": [0, 0], "ni": 9})["yi"].isna().all()


def test_what_they_do_not_suit_is_refused(trials):
    values = working(trials, measure="OR")
    for call, words in [
        (lambda: working(trials, measure="RD"), "does not go with the risk difference"),
        (lambda: working({"yi": [0.1], "vi": 1}, measure="HR"), "published effects"),
        (lambda: working(trials, c=0.5), "corrects none"),
        (lambda: ip.meta_analysis(trials, "likelihood"), "use model 'glmm'"),
        (lambda: ip.meta_analysis(values.drop(columns=COUNTS), measure="OR"), "no study's own"),
    ]:
        with pytest.raises(ip.InputError, match=words):
            call()


def test_the_label_goes_when_the_values_do(trials, tmp_path):
    values = working(trials, measure="OR")
    assert "yi_is" not in ip.escalc(values)
    result = ip.meta_analysis(values)
    assert "yi is for the odds ratio" in result.warnings[0]
    assert result.studies["yi"].tolist() == ip.escalc(trials)["yi"].tolist()
    result.save(tmp_path / "saved.csv")
    assert "yi_is" not in pd.read_csv(tmp_path / "saved.csv")


def test_the_bias_warning_names_the_cure(chu):
    with pytest.warns(ip.EstimateWarning, match="biased upwards.*use the method 'likelihood'"):
        ip.escalc(chu)
    assert "likelihood" in r_bridge.rma(chu).warnings[0]
    assert "likelihood" not in ip.meta_analysis(chu).warnings[0]


def test_every_front_gives_the_same(trials, trials_file, xlwings):
    right = working(trials, measure="OR")[["yi", "vi"]].to_numpy()
    done = run("escalc", trials_file, "--method", "likelihood", "--measure", "OR")
    assert "working values for pooling" in done.stderr
    bridged = r_bridge.to_pandas(r_bridge.to_escalc(trials, "likelihood", measure="OR"))
    for table in (pd.read_csv(io.StringIO(done.stdout)), bridged):
        assert table[["yi", "vi"]].to_numpy() == pytest.approx(right, nan_ok=True)
        assert set(table["yi_is"]) == {"a working value for pooling the OR"}

    ranges = [column([None, *trials[name].tolist()]) for name in COUNTS]
    cells = xlwings.udf("YIVI_LIKELIHOOD", *ranges, "or")
    assert cells[0] == cells[4] == ["", ""]  # a blank row, and a study with no events
    assert np.array([*cells[1:4], cells[5]]) == pytest.approx(right[[0, 1, 2, 4]])
    assert "working values for pooling" in cells[7][1]
    one_arm = xlwings.udf("YIVI_LIKELIHOOD", *map(column, RARE.values()))
    assert np.array(one_arm[:5]) == pytest.approx(working(RARE)[["yi", "vi"]].to_numpy())
    assert "does not go with 4 ranges" in xlwings.udf("YIVI_LIKELIHOOD", *ranges, "rate")[1][1]


def test_the_bridge_works_them_out_again_for_a_subset():
    table = metadat.load("nielweise2007")
    large = table["n1i"] > 100
    fit = r_bridge.rma(working(table), subset=large, method="ML")
    assert fit.rr == pytest.approx(ip.meta_analysis(table[large], model="glmm").rr, rel=1e-3)
    assert "working values for pooling" in repr(fit)
