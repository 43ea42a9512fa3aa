import io
import os
import subprocess
import sys

import pandas as pd
import pytest

from tests.support.cli import run, run_json
from tests.support.files import INPUTS, REFERENCE, close, reference

CHU = REFERENCE / "chu2020.csv"


def test_the_main_job(tmp_path):
    result = run("meta", CHU, "--method", "opt", "--model", "dl", "--forest", tmp_path / "out.png")
    assert "RR 0.2505 (95% CI 0.0841 to 0.7460)" in result.stdout
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")


def test_json_holds_the_result_and_its_warnings():
    result = run_json(
        "meta", "--example", "chu2020", "--method", "opt", "--model", "dl", "--sensitivity"
    )
    figures = [result["rr"], *result["ci"], result["tau2"], result["k"]]
    assert figures == close([0.2505245837, 0.08413047424, 0.746014659, 1.01916345, 7], 1e-8)
    assert "is then biased" in result["warnings"][0]
    assert "Chu et al." in result["notices"][0]
    assert len(result["sensitivity"]) == 11


def test_json_stays_strict_with_missing_and_infinite_values():
    assert run_json("meta", INPUTS / "edge_all_zero.csv", "--model", "mh")["ci"] == [None, None]
    assert run_json("meta", INPUTS / "edge_missing.csv")["studies"][4]["ai"] is None
    assert run_json("estimate", 0, 10, "--ci")["ci"][1] == "inf"


def test_options_reach_the_analysis():
    result = run_json(
        "meta",
        CHU,
        "--method",
        "cochrane",
        "--model",
        "dl",
        "--drop-double-zero",
    )
    assert (result["k"], result["rr"]) == close((5, 0.1496618143), 1e-9)
    result = run_json(
        "meta", CHU, "--method", "shifted", "--c", 1, "--knapp-hartung", "--level", 0.9
    )
    assert [result[name] for name in ("c", "knapp_hartung", "level")] == [1, True, 0.9]
    swapped = run_json(
        "meta", CHU, "--model", "mh", "--ai", "ci", "--n1i", "n2i", "--ci", "ai", "--n2i", "n1i"
    )
    assert swapped["rr"] == close(1 / 0.1403643269, 1e-9)


def test_the_sensitivity_table_and_plot(tmp_path):
    result = run(
        "meta", CHU, "--method", "opt", "--model", "dl", "--sensitivity-plot", tmp_path / "s.svg"
    )
    assert "cochrane without double-zero        5  0.1497" in result.stdout
    assert "0.15 (0.03 to 0.69)" in (tmp_path / "s.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", ["clean.csv", "thousands.tsv", "two_row_header.xlsx"])
def test_standard_input(name):
    assert (
        run("escalc", "-", input=(INPUTS / name).read_bytes()).stdout
        == run("escalc", INPUTS / "clean.csv").stdout
    )


def test_escalc_prints_full_precision_and_warns():
    result = run("escalc", CHU, "--method", "opt")
    expected = [float(row["yi"]) for row in reference("chu2020_yi_vi")]
    assert list(pd.read_csv(io.StringIO(result.stdout))["yi"]) == close(expected, 1e-13)
    assert "is then biased" in result.stderr


def test_estimate():
    assert run("estimate", 0, 10).stdout == "1/p = 13.13292224 (opt)\n"
    assert "to infinity (exact)" in run("estimate", 0, 10, "--ci", "exact").stdout
    assert run_json("estimate", "3.0", 9, "--method", "symmetric", "--c", 1)["theta"] == 11 / 4


def test_rr_says_when_the_data_say_little():
    assert "to infinity to benefit, or " in run("rr", 2, 40, 7, 41, "--event", "bad").stdout
    assert "arm sizes alone" in run("rr", 0, 10, 0, 1000).stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["estimate", -1, 10], "x must be at least 0"),
        (["estimate", "many", 10], "must be a number"),
        (["estimate", "nan", 10], "must be a number"),
        (["estimate", 1, 2**53 + 1], "2**53"),
        (["estimate", 1, 5, "--method", "shifted", "--c", "nan"], "must be a number"),
        (["estimate", 1, 5, "--level", 95], "--level"),
        (["rr", 1, 10, 11, 10], "x2 must not exceed n2"),
        (["meta"], "Give either a FILE"),
        (["meta", CHU, "--example", "chu2020"], "Give either a FILE"),
        (["meta", "--example", "chu2020", "--ai", "ci"], "does not go with --example"),
        (["meta", "absent.csv"], "absent.csv: cannot be read"),
        (["meta", INPUTS], "cannot be read"),
        (["meta", INPUTS / "bad_percent.csv"], "row 3 (Rossi 2017)"),
        (["meta", CHU, "--forest", "plot.gif"], "must end in one of .png, .svg, .pdf"),
        (["escalc", CHU, "-o", "no/such/folder.csv"], "there is no folder"),
        (["excel", "addin", "--install"], "Excel for Windows only"),
    ],
)
def test_bad_input_exits_2_with_a_message_and_no_output(arguments, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = run(*arguments, status=2)
    assert message in result.stderr
    assert not result.stdout
    assert not list(tmp_path.iterdir())


def test_as_a_module_in_an_ascii_locale_with_redirected_input(tmp_path):
    source = tmp_path / "in.csv"
    source.write_bytes((INPUTS / "clean.csv").read_bytes())
    environment = {**os.environ, "LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}

    def escalc(*options):
        with source.open("rb") as stdin:
            command = [sys.executable, "-m", "pyinvprop", "escalc", "-", *options]
            return subprocess.run(command, stdin=stdin, env=environment, capture_output=True)

    assert "Müller".encode() in escalc().stdout
    assert b"is the input file" in escalc("-o", source).stderr


def test_json_calls_nothing_a_benefit_until_it_is_told_what_the_event_is():
    told, untold = (run_json("rr", 0, 76, 12, 42, *flags) for flags in (["--event", "bad"], []))
    assert (untold["event"], untold["nnt_ci"]["more_lower"]) == (None, None)
    assert untold["nnt_ci"]["fewer_lower"] == told["nnt_ci"]["benefit_lower"] > 0
