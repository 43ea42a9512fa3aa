"""An arm of 0 patients, and a count with rounding error, in every front."""

import io

import numpy as np
import pandas as pd
import pytest

import pyinvprop as ip
from pyinvprop import excel
from tests.support.cli import run_json
from tests.support.excel import column
from tests.support.files import COUNTS, close
from tests.support.r import r_table

pytestmark = pytest.mark.filterwarnings("ignore::pyinvprop.EstimateWarning")

ABOVE, BELOW = 0.07 * 100, 0.29 * 100  # 7 and 29
ROWS = [["Ahn", 7, 29, 9, 31], ["Rossi", 1, 30, 0, 0], ["Berg", 2, 40, 7, 41]]
MANTEL_HAENSZEL = (7 * 31 / 60 + 2 * 41 / 81) / (9 * 29 / 60 + 7 * 40 / 81)
TABLE = pd.DataFrame(ROWS, columns=["study", *COUNTS])
INEXACT = TABLE.assign(ai=[ABOVE, 1, 2], n1i=[BELOW, 30, 40])


@pytest.mark.parametrize(
    ("function", "arms"),
    [
        *((f, 1) for f in (ip.inverse_proportion, ip.shrinkage, ip.inverse_proportion_ci)),
        *((f, 2) for f in (ip.relative_risk, ip.relative_risk_ci, ip.rnt, ip.nnt, ip.rnt_ci)),
    ],
)
@pytest.mark.parametrize("form", [float, lambda x: [x, np.nan]])
def test_a_float_within_rounding_error_is_the_whole_number(function, arms, form):
    assert (ABOVE, BELOW) != (7, 29)
    got = function(*map(form, [ABOVE, BELOW, BELOW, 29.000000000000004][: 2 * arms]))
    np.testing.assert_array_equal(got, function(*map(form, [7, 29, 29, 29][: 2 * arms])))


def test_in_other_counts_too():
    assert ip.optimal_c(BELOW, 0.3) == ip.optimal_c(29, 0.3)
    assert ip.inverse_proportion(0.3 - 0.1 - 0.2, 10) == ip.inverse_proportion(0, 10)
    assert ip.inverse_proportion(np.float32(7.0000005), 29) == ip.inverse_proportion(7, 29)
    assert excel.RR_OPT(ABOVE, BELOW, 1, 10) == excel.RR_OPT(7, 29, 1, 10)
    assert run_json("estimate", ABOVE, BELOW) == run_json("estimate", 7, 29)


@pytest.mark.parametrize("count", [7.001, 7.000001, 1e-9, 1e12 + 0.5])
def test_more_than_rounding_error_is_refused(count):
    with pytest.raises(ip.InputError, match="whole number"):
        ip.inverse_proportion(count, 10**13)


@pytest.mark.parametrize(
    "table",
    [
        INEXACT,
        INEXACT.assign(ci=[9, None, 7]),
        INEXACT.drop(columns="n2i").assign(di=[22, 0, 34]),
        INEXACT.to_csv(index=False),
    ],
)
def test_python_leaves_the_study_out_with_a_notice(table):
    table = ip.read_studies(io.StringIO(table)) if isinstance(table, str) else table
    result = ip.meta_analysis(table, model="mh")
    assert (result.k, result.rr) == (2, close(MANTEL_HAENSZEL, 1e-12))
    assert any("0 patients" in notice and "Rossi" in notice for notice in result.notices)
    assert ip.escalc(table)["yi"].isna().tolist() == [False, True, False]
    assert not any("0 patients" in notice for notice in table.attrs.get("notices", ()))


def test_so_does_the_command_line(tmp_path):
    INEXACT.to_csv(tmp_path / "trials.csv", index=False)
    shown = run_json("meta", tmp_path / "trials.csv", "--model", "mh")
    assert shown["rr"] == close(MANTEL_HAENSZEL, 1e-12)
    assert "0 patients" in " ".join(shown["notices"])


def test_so_does_excel():
    rows = excel.RR_META(*(column(INEXACT[name].tolist()) for name in COUNTS), "opt", "mh")
    assert dict(rows)["Pooled RR"] == close(MANTEL_HAENSZEL, 1e-12)
    assert any("0 patients" in str(text) for _, text in rows)
    assert excel.RR_OPT(1, 30, 0, 0) == [["#NUM!"]]


def test_so_does_r(r_library):
    shown = r_table(
        """library(pyinvprop)
        d <- data.frame(a = c(0.07 * 100, 1, 2), m = c(0.29 * 100, 30, 40), x = c(9, 0, 7),
                        n = c(31, 0, 41))
        said <- tryCatch(escalc_opt(ai = a, n1i = m, ci = x, n2i = n, data = d),
                         message = conditionMessage)
        fit <- meta_opt(ai = a, n1i = m, ci = x, n2i = n, data = d, model = "mh")
        out <- data.frame(rr = fit$estimate, said = said)""",
        **r_library,
    )
    assert shown["rr"][0] == close(MANTEL_HAENSZEL, 1e-12)
    assert "0 patients" in shown["said"][0]


def test_events_in_an_empty_arm_are_still_an_error():
    with pytest.raises(ip.InputError, match=r"Rossi.*must be at least 1"):
        ip.meta_analysis(TABLE.assign(ci=[9, 1, 7]))
