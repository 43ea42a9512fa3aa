"""Every number for one arm or one study, in every front, under options that all matter."""

import io
import re

import numpy as np
import pandas as pd
import pytest
from statsmodels.stats import proportion

import pyinvprop as ip
from pyinvprop import excel
from tests.support import oracle
from tests.support.cli import run, run_json
from tests.support.files import COUNTS, close

STUDY = (4, 40, 19, 51)


def right(level, method="opt", c=None, kind="score"):
    theta1, theta2 = (float(oracle.theta(*arm, method, c)) for arm in (STUDY[:2], STUDY[2:]))
    yi, vi = map(float, oracle.yi_vi(*STUDY, method, c))
    (high1, low1), (high2, low2) = (
        1 / np.array(proportion.proportion_confint(*arm, 1 - level, "wilson"))
        for arm in (STUDY[:2], STUDY[2:])
    )
    rnt, margin = theta2 - theta1, oracle.normal_quantile(level) * np.sqrt(vi)
    score = proportion.confint_proportions_2indep(*STUDY, "score", "ratio", 1 - level)
    gaps = proportion.confint_proportions_2indep(*STUDY, "newcomb", "diff", 1 - level)
    return {
        "rr": np.exp(yi),
        "ci": list(score if kind == "score" else np.exp([yi - margin, yi + margin])),
        "yi": yi,
        "vi": vi,
        "rnt": rnt,
        "rnt_ci": [
            rnt - np.hypot(theta2 - low2, high1 - theta1),
            rnt + np.hypot(high2 - theta2, theta1 - low1),
        ],
        "nnt": 1 / (1 / theta1 - 1 / theta2),
        "nnt_ci": [-1 / gap for gap in gaps],  # the event is rarer in arm 1
    }


@pytest.mark.parametrize(
    ("level", "method", "c", "kind"),
    [(0.95, "opt", None, "score"), (0.8, "symmetric", 0.3, "wald")],
)
def test_python_and_the_rr_command(level, method, c, kind):
    wanted = right(level, method, c, kind)
    options = {"level": level, "method": method, "c": c}
    assert list(ip.relative_risk_ci(*STUDY, kind, **options)) == close(wanted["ci"], 1e-7)
    assert list(ip.rnt_ci(*STUDY, **options)) == close(wanted["rnt_ci"], 1e-10)
    assert list(ip.nnt_ci(*STUDY, event="bad", **options)[:2]) == close(wanted["nnt_ci"], 1e-10)

    command = ["rr", *STUDY, "--level", level, "--method", method, "--ci", kind, "--event", "bad"]
    command += ["--c", c] * bool(c)
    result = run_json(*command)
    result["nnt_ci"] = [result["nnt_ci"][f"benefit_{side}"] for side in ("lower", "upper")]
    assert {name: result[name] for name in wanted} == close(wanted, 1e-7)

    def line(name, limits=None, after=""):
        interval = ["{:.4g} to {:.4g}".format(*wanted[limits]) + after] if limits else []
        return [f"{wanted[name]:.6g}", *interval]

    rows = (re.split(r"  +", row) for row in run(*command).stdout.splitlines()[2:])
    assert {name.partition(" ")[0]: cells for name, *cells in rows} == {
        "": [f"Estimate ({method})", f"{level:.0%} CI"],
        "RR": line("rr", "ci", f" ({kind})"),
        "yi": line("yi"),
        "vi": line("vi"),
        "RNT": line("rnt", "rnt_ci"),
        "NNT": [f"{-wanted['nnt']:.1f}", line("nnt", "nnt_ci", " to benefit")[1]],
    }


def test_excel():
    wanted = right(0.8)
    cells = {
        "rr": excel.RR_OPT(*STUDY)[0][0],
        "ci": excel.RR_CI(*STUDY, "score", 0.8)[0],
        **dict(zip(("yi", "vi"), excel.RR_YIVI(*STUDY)[0], strict=True)),
        "rnt": excel.RNT_OPT(*STUDY)[0][0],
        "rnt_ci": excel.RNT_CI(*STUDY, 0.8)[0],
        "nnt": excel.NNT_OPT(*STUDY)[0][0],
        "nnt_ci": excel.NNT_CI(*STUDY, "good", 0.8)[0][2:],
    }
    assert cells == close(wanted, 1e-7)
    assert excel.HT_TOTAL([[12], [30]], [[2], [7]], 18, "carter") == close([[155.0]], 1e-14)


def test_the_estimate_command():
    lower, upper = 1 / np.array(proportion.proportion_confint(3, 40, 0.2, "beta"))[::-1]
    command = ["estimate", 3, 40, "--method", "shifted", "--c", 2, "--ci", "exact", "--level", 0.8]
    assert run_json(*command) == close(
        {"theta": 8.4, "method": "shifted", "ci": [lower, upper], "kind": "exact", "level": 0.8},
        1e-9,
    )
    assert (
        run(*command).stdout == f"1/p = 8.4 (shifted)\n80% CI {lower:.4g} to {upper:.4g} (exact)\n"
    )


@pytest.mark.parametrize("output", [None, "out.csv", "out.xlsx"])
def test_the_escalc_command(trials, trials_file, output, tmp_path):
    target = ["-o", tmp_path / output] if output else []
    printed = run("escalc", trials_file, "--method", "piecewise", "--c", 0.3, *target).stdout
    read = pd.read_excel if output == "out.xlsx" else pd.read_csv
    table = read(tmp_path / output if output else io.StringIO(printed))
    wanted = [oracle.yi_vi(*row, "piecewise", 0.3) for row in trials[COUNTS].to_numpy().tolist()]
    np.testing.assert_allclose(table[["yi", "vi"]], np.array(wanted, dtype=float), rtol=1e-12)
