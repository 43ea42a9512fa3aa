"""Every number of a sensitivity analysis, in every output, against metafor."""

import re

import pandas as pd
import pytest

import pyinvprop as ip
from pyinvprop import excel
from tests.support import expected
from tests.support.cli import run, run_json
from tests.support.drawing import all_text, drawn_rows
from tests.support.excel import column
from tests.support.files import COUNTS, close

METHODS = "opt opt_exact walter pettigrew piecewise_walter carter fattorini cochrane".split()
FIGURES = ["k", "rr", "lower", "upper", "tau2", "i2"]


@pytest.fixture(scope="module")
def right(trials):
    """By Knapp-Hartung or not, then by the row's name."""
    ways = {method: {"method": method} for method in METHODS}
    ways["cochrane without double-zero"] = {"method": "cochrane", "drop_double_zero": True}
    ways["Mantel-Haenszel"] = {"model": "mh"}
    keys = [(adjusted, name) for adjusted in (False, True) for name in ways]
    cases = [{"model": "dl", "level": 0.8, "knapp_hartung": a} | ways[name] for a, name in keys]
    tables = {False: {}, True: {}}
    for (adjusted, name), fit in zip(keys, expected.pooled(trials, cases), strict=True):
        tables[adjusted][name] = [fit.k, fit.estimate, fit.lower, fit.upper, fit.tau2, fit.i2]
    return tables


def by_name(table):
    rows = table.set_index("analysis").drop("mle")
    return dict(zip(rows.index, rows[FIGURES].to_numpy().tolist(), strict=True))


@pytest.mark.parametrize("adjusted", [False, True])
def test_the_table_and_its_plot(trials, right, adjusted):
    table = ip.sensitivity(trials, "dl", level=0.8, knapp_hartung=adjusted)
    assert by_name(table) == close(right[adjusted], 1e-7)
    figure = ip.plot_sensitivity(table.sort_values("rr"))
    assert "Model: random effects, DerSimonian-Laird." in all_text(figure)
    rows = {row.texts[0].removesuffix(" *"): row for row in drawn_rows(figure)}
    starred = {name: row.texts[0].endswith(" *") for name, row in rows.items()}
    assert (starred["mle"], starred["Mantel-Haenszel"]) == (True, False)
    assert rows["Treatment of zeros"].texts[-1] == "RR (80% CI)"
    for name, (k, rr, lower, upper, *_) in right[adjusted].items():
        row = rows[name]
        assert row.texts[1:] == [str(k), f"{rr:.2f} ({lower:.2f} to {upper:.2f})"]
        drawn = row.diamond or [row.bar[0], row.square, row.bar[1]]
        assert drawn == close([lower, rr, upper], 1e-7)


def test_the_command(trials_file, right, tmp_path):
    command = ["meta", trials_file, "--sensitivity", "--model", "dl", "--knapp-hartung"]
    command += ["--level", 0.8]
    assert by_name(pd.DataFrame(run_json(*command)["sensitivity"])) == close(right[True], 1e-7)
    printed = run(*command, "-o", tmp_path / "out.xlsx").stdout.split("\n\n")[-1]
    sheet = pd.read_excel(tmp_path / "out.xlsx", "Sensitivity")
    assert by_name(sheet) == close(right[True], 1e-7)
    rows = {name: cells for name, *cells in (re.split(r"  +", s) for s in printed.splitlines())}
    assert rows["Treatment of zeros"][:3] == ["Studies", "RR", "80% CI"]
    for name, (k, rr, lower, upper, *_) in right[True].items():
        assert rows[name][:3] == [str(k), f"{rr:.4f}", f"{lower:.4f} to {upper:.4f}"]


def test_excel(trials, right):
    rows = excel.RR_SENSITIVITY(*(column(trials[name].tolist()) for name in COUNTS), "dl", 0.8)
    shown = {name: cells[:4] for name, *cells in rows if name in right[False]}
    assert shown == close({name: cells[:4] for name, cells in right[False].items()}, 1e-7)
