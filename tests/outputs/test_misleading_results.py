"""Results that would point a reader the wrong way say so."""

import io
import math

import pandas as pd
import pytest

import pyinvprop as ip
from tests.support.cli import run, run_json
from tests.support.files import COUNTS, close

pytestmark = pytest.mark.filterwarnings("ignore::pyinvprop.EstimateWarning")

# Reversed, created from equal risks, created from nearly equal ones, and reversed the other way.
MISLEADING = [(0, 20, 3, 200), (1, 100, 10, 1000), (1, 100, 9, 1000), (3, 200, 0, 20)]
# The same direction as the raw risks, equal arms, and a change too small to matter.
FAITHFUL = [(0, 76, 12, 42), (1, 20, 2, 200), (2, 100, 2, 100), (30, 300, 100, 1000)]


def texts(figure):
    return [text.get_text() for text in figure.findobj(lambda item: hasattr(item, "get_text"))]


@pytest.mark.parametrize("counts", MISLEADING + FAITHFUL)
def test_the_rr_command_shows_the_raw_risks_and_warns(counts):
    x1, n1, x2, n2 = counts
    shown, printed = run_json("rr", *counts), run("rr", *counts)
    assert (shown["raw_risk_1"], shown["raw_risk_2"]) == (x1 / n1, x2 / n2)
    assert len(shown["warnings"]) == ("zero correction" in printed.stderr) == (counts in MISLEADING)


def test_its_words_and_numbers():
    done = run("rr", 0, 20, 3, 200)
    assert done.stdout.startswith("Raw risks: 0/20 (0%) treated, 3/200 (1.5%) control")
    assert "are 0% with treatment and 1.5% without, yet the estimated RR is 2.3." in done.stderr
    assert run_json("rr", 0, 20, 3, 200, "--method", "mle")["warnings"] == []


@pytest.mark.parametrize(
    ("counts", "event", "words"),
    [
        ((0, 76, 12, 42), ["--event", "bad"], "NNT to benefit 3.5"),
        ((0, 76, 12, 42), ["--event", "good"], "NNT to harm 3.5"),
        ((0, 76, 12, 42), [], "NNT for one event fewer 3.5"),
        ((12, 42, 0, 76), ["--event", "bad"], "NNT to harm 3.5"),
        ((12, 42, 0, 76), [], "NNT for one event more 3.5"),
        ((2, 40, 2, 40), [], "NNT infinity"),
    ],
)
def test_the_nnt_is_positive_and_names_its_side(counts, event, words):
    assert " ".join(run("rr", *counts, *event).stdout.splitlines()[-1].split()).startswith(words)


def test_summaries_and_plots_mark_those_studies(tmp_path):
    table = pd.DataFrame(MISLEADING + FAITHFUL, columns=COUNTS).assign(study=list("ABCDEFGH"))
    result = ip.meta_analysis(table, "opt", "common")
    for lines in (repr(result).splitlines(), texts(result.forest())):
        assert sorted(line[0] for line in lines if "§" in line) == [*"ABCD", "§"]
    result.report(tmp_path / "report.html")
    for page in (result._repr_html_(), (tmp_path / "report.html").read_text(encoding="utf-8")):
        assert ("B §" in page, "G §" in page, "go by its counts" in page) == (True, False, True)
    assert "§" not in repr(ip.meta_analysis(table[4:], "opt", "common"))
    raw = repr(ip.meta_analysis(table, model="mh")).splitlines()
    assert sorted(line[0] for line in raw if "§" in line) == [*"AD", "§"]  # the others are plain
    for options in ({"method": "mle"}, {"method": "shifted", "c": 0.001}):
        assert "§" not in repr(ip.meta_analysis(table, model="common", **options))


@pytest.mark.parametrize(
    ("treated", "is_narrowed"), [([50, 51, 49], True), ([40, 51, 62], False), ([45, 51, 54], False)]
)
def test_knapp_hartung_warns_whenever_it_narrows_the_interval(treated, is_narrowed):
    table = {"ai": treated, "n1i": 500, "ci": [60, 61, 59], "n2i": 500}
    usual, adjusted = (
        ip.meta_analysis(table, model="reml", knapp_hartung=on) for on in (False, True)
    )
    assert (adjusted.ci.upper < usual.ci.upper) == is_narrowed
    assert any("narrows" in warning for warning in adjusted.warnings) == is_narrowed
    assert not any("narrows" in warning for warning in usual.warnings)


def test_the_sensitivity_plot_survives_a_csv_file():
    table = ip.sensitivity({"ai": [50, 30], "n1i": 500, "ci": [60, 45], "n2i": 500}, "dl")
    again = pd.read_csv(io.StringIO(table.to_csv())).sort_values("model", ascending=False)
    shown = texts(ip.plot_sensitivity(again))
    assert not any("*" in text for text in shown)
    assert any("Model: random effects, DerSimonian-Laird" in text for text in shown)


@pytest.mark.parametrize("counts", [(0, 76, 12, 42), (12, 42, 0, 76), (0, 9, 0, 8)])
def test_the_mles_limits_are_those_of_a_vanishing_correction(counts):
    nearly = ip.rnt_ci(*counts, method="shifted", c=1e-8)
    assert list(ip.rnt_ci(*counts, method="mle")) == close(list(nearly), 1e-6)
    assert ip.relative_risk_ci(*counts, "wald", method="mle") == (0, math.inf)


def test_dl_says_what_revman_would_need(chu):
    def needs(**options):
        said = " ".join(
            text for text in ip.meta_analysis(chu, **options).notices if "RevMan" in text
        )
        return ["method='cochrane'" in said, "drop_double_zero=True" in said]

    assert needs(model="dl") == [True, True]
    assert needs(model="dl", drop_double_zero=True) == [True, False]
    assert needs(model="dl", measure="OR", method="cochrane") == [False, True]
    assert needs(model="dl", method="cochrane", drop_double_zero=True) == [False, False]
    assert (
        needs(model="reml") == needs(model="dl", measure="RD", method="cochrane") == [False, False]
    )
