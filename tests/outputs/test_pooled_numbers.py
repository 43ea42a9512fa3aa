"""Every number of a pooled result, in every output, against a value from outside."""

import re

import numpy as np
import openpyxl
import pandas as pd
import pytest

import pyinvprop as ip
from pyinvprop import excel
from pyinvprop.core.wording import describe_p
from tests.support.cli import run, run_json
from tests.support.drawing import all_text, drawn_rows
from tests.support.excel import column
from tests.support.files import COUNTS, close

pytestmark = pytest.mark.filterwarnings("ignore::pyinvprop.EstimateWarning")

TOLERANCE = 1e-7
SCALARS = ["estimate", "p_value", "tau2", "i2", "q", "q_p_value", "k", "level", "model", "measure"]


def same(value):
    return close(value, TOLERANCE)


def is_random(right):
    return not np.isnan(right.prediction_lower)


def is_corrected(right):
    return right.model not in ("mh", "peto")


def study_columns(right):
    studies, name = right.studies, right.measure.lower()
    renamed = {name: "estimate", f"{name}_lower": "lower", f"{name}_upper": "upper"}
    renamed |= {"weight_percent": "weight", **{c: c for c in ("study", *COUNTS, "yi", "vi")}}
    return {ours: same(studies[theirs].tolist()) for ours, theirs in renamed.items()}


def assert_studies(table, right):
    wanted = study_columns(right)
    assert {name: table[name].tolist() for name in wanted} == wanted


def count_cells(study):
    weight = "-" if np.isnan(study.weight) else f"{study.weight:.1f}%"
    return [f"{study.ai}/{study.n1i}", f"{study.ci}/{study.n2i}", weight]


def marked(study, right):
    """Ahn has no events in one arm, and Diaz none in either."""
    if is_corrected(right):
        return study.study + {"Ahn": " †", "Diaz": " ‡"}.get(study.study, "")
    return study.study + " †" * (study.study == "Ahn" and right.measure != "RD")


def interval_name(right):
    return f"{right.level:.0%} {'' if is_corrected(right) else 'score '}CI"


def study_cells(study, right):
    if np.isnan(study.shown[0]):
        return ["-", "no events"]
    estimate, lower, upper = (
        f"{x:.4f}" if x or right.measure == "RD" else "0" for x in study.shown
    )
    return [estimate, f"{lower} to {upper}"]


def p_text(p):
    return "p < 0.0001" if p < 1e-4 else f"p = {p:.4f}"


def spread_text(right):
    tau2 = f"tau^2 = {right.tau2:.4f}, " * is_random(right)
    return f"{tau2}I^2 = {right.i2:.1f}%, Q = {right.q:.2f} ({p_text(right.q_p_value)})"


def briefly(x):
    return f"{x:.2f}" if x >= 0.01 or x == 0 else np.format_float_positional(x, 1, fractional=False)


def findings(right):
    def sentence(estimate, lower, upper):
        return (
            f"{right.measure} {estimate:.4f} ({100 * right.level:g}% CI {lower:.4f} to {upper:.4f})"
        )

    lines = {
        "Pooled": f"{sentence(right.estimate, right.lower, right.upper)}, {p_text(right.p_value)}",
        "Heterogeneity": spread_text(right),
    }
    if is_random(right):
        lines["Interval for tau^2"] = (
            f"{right.level:.0%} CI {right.tau2_lower:.4f} to {right.tau2_upper:.4f}"
        )
        lines["Prediction interval"] = (
            f"{right.prediction_lower:.4f} to {right.prediction_upper:.4f}"
        )
    return lines


def sheet_rows(right):
    level = f"{100 * right.level:g}%"
    return {
        f"Pooled {right.measure}": right.estimate,
        f"Lower {level} limit": right.lower,
        f"Upper {level} limit": right.upper,
        "Studies used": right.k,
        "p-value": right.p_value,
        "tau²": right.tau2,
        "I² (%)": right.i2,
        "Q": right.q,
        "Prediction lower": right.prediction_lower,
        "Prediction upper": right.prediction_upper,
        f"Mantel-Haenszel {right.measure}": right.mh,
        "Mantel-Haenszel lower": right.mh_lower,
        "Mantel-Haenszel upper": right.mh_upper,
    } | (
        {"tau² lower": right.tau2_lower, "tau² upper": right.tau2_upper} if is_random(right) else {}
    )


def assert_sheet(rows, right, messages):
    shown = {label: np.nan if value in (None, "#N/A") else value for label, value in rows}
    wanted = sheet_rows(right) | {"Warnings": messages}
    assert {label: shown[label] for label in wanted} == same(wanted)
    assert shown["Method"].startswith(right.method)
    assert ("Knapp-Hartung" in shown["Model"]) == right.knapp_hartung


def test_fields_and_tidy(trials, options, right):
    result = ip.meta_analysis(trials, **options)
    wanted = {name: getattr(right, name) for name in SCALARS}
    assert {name: getattr(result, name) for name in SCALARS} == same(wanted)
    assert (*result.ci, result.se) == same((right.lower, right.upper, right.se))
    assert_studies(result.studies, right)
    limits = (
        "lower",
        "upper",
        "prediction_lower",
        "prediction_upper",
        "tau2_lower",
        "tau2_upper",
        "drop_double_zero",
    )
    wanted |= {name: getattr(right, name) for name in limits}
    assert result.tidy().iloc[0][list(wanted)].to_dict() == same(wanted)


def test_json(trials_file, flags, right):
    result = run_json("meta", trials_file, *flags)
    names = [*SCALARS, "se", "method", "c", "knapp_hartung", "drop_double_zero"]
    assert {name: result[name] for name in names} == same({n: getattr(right, n) for n in names})
    assert result["ci"] == same([right.lower, right.upper])
    names = ["estimate", "rr"] if right.measure == "RR" else ["estimate"]
    assert {"rr", "log_rr"}.isdisjoint(result) == (right.measure != "RR")
    if right.measure == "RR":
        assert [result["rr"], np.exp(result["log_rr"])] == same([right.estimate] * 2)
    prediction = [right.prediction_lower, right.prediction_upper]
    assert result["prediction_interval"] == (same(prediction) if is_random(right) else None)
    assert result["mantel_haenszel"] == same(
        dict.fromkeys(names, right.mh) | {"ci": [right.mh_lower, right.mh_upper]}
    )
    assert_studies(pd.DataFrame(result["studies"]), right)


def test_text(trials_file, flags, right):
    heading, table, summary, *_ = run("meta", trials_file, *flags).stdout.strip().split("\n\n")
    versus = "minus" if right.measure == "RD" else "over"
    assert heading.endswith(f"arm 1 (treated) {versus} arm 2 (control): {right.k} studies")
    header, *rows = (re.split(r"  +", line) for line in table.splitlines() if line[0] not in "†‡")
    assert header == ["Study", "Arm 1", "Arm 2", "Weight", right.measure, interval_name(right)]
    assert rows == [
        [marked(s, right), *count_cells(s), *study_cells(s, right)]
        for s in right.studies.itertuples()
    ]
    shown = dict(re.split(r": +", line, maxsplit=1) for line in summary.splitlines())
    if is_corrected(right):
        assert shown.pop("Study estimates").startswith(right.method)
    else:
        assert (right.method in shown.pop("Study estimates")) == (right.measure != "RD")
    assert ("Knapp-Hartung" in shown.pop("Model")) == right.knapp_hartung
    assert shown == findings(right)


def test_notebook(trials, options, right):
    page = ip.meta_analysis(trials, **options)._repr_html_().replace("&lt;", "<")
    for name, line in findings(right).items():
        assert f"<b>{name}:</b> {line}<br>" in page
    cells = re.findall(r"<td>(.*?)</td>", page)
    assert cells[5::6] == [study_cells(s, right)[1] for s in right.studies.itertuples()]


def test_csv(trials_file, flags, right, tmp_path):
    run("meta", trials_file, *flags, "-o", tmp_path / "out.csv")
    table, name = pd.read_csv(tmp_path / "out.csv"), right.measure.lower()
    assert_studies(table[:-1], right)
    pooled = table.iloc[-1][[name, f"{name}_lower", f"{name}_upper"]].tolist()
    assert pooled == same([right.estimate, right.lower, right.upper])


def test_xlsx(trials_file, flags, right, tmp_path):
    warned = run("meta", trials_file, *flags, "-o", tmp_path / "out.xlsx").stderr.count("WARNING")
    assert_studies(pd.read_excel(tmp_path / "out.xlsx"), right)
    book = openpyxl.load_workbook(tmp_path / "out.xlsx")
    assert_sheet(book["Pooled result"].values, right, warned)
    assert [kind for kind, _ in book["Notices"].values].count("Warning") == warned


def test_excel(trials, right_results):
    ranges = [column(trials[name].tolist()) for name in COUNTS]
    for right in (result for result in right_results if not result.knapp_hartung):
        arguments = (right.method, right.model, right.drop_double_zero, right.level)
        rows = getattr(excel, f"{right.measure}_META")(*ranges, *arguments)
        assert_sheet(rows, right, [label for label, _ in rows].count("WARNING"))


def test_forest_plot(trials, options, right):
    def printed(estimate, lower, upper):
        if right.measure == "RD":
            return f"{estimate:.4f} ({lower:.4f} to {upper:.4f})"
        return "{} ({} to {})".format(
            *(f"{x:.2f}" if x >= 0.01 else f"{x:.1g}" for x in (estimate, lower, upper))
        )

    figure = ip.meta_analysis(trials, **options).forest(arms=("Drug", "Placebo"))
    header, *rows = drawn_rows(figure)
    ends = figure.axes[0].get_xlim()
    assert header.texts == [
        *("Study", "Drug\nevents/total", "Placebo\nevents/total", "Weight"),
        f"{right.measure} ({interval_name(right)})",
    ]
    for row, study in zip(rows, right.studies.itertuples(), strict=False):
        estimate, *limits = study.shown
        text = "no events" if np.isnan(estimate) else printed(*study.shown)
        cells = [*count_cells(study), text if study.pooled else "not pooled"]
        assert row.texts == [marked(study, right), *cells]
        if np.isnan(estimate):
            assert (row.square, row.bar) == (None, None)
        elif study.pooled:
            assert [row.square, *row.bar] == same([estimate, *np.clip(limits, *ends)])
            share = study.weight / right.studies["weight"].max()
            assert row.area == pytest.approx(max(121 * share, 9))

    below = {row.texts[0]: row for row in rows[len(trials) :]}
    totals = "{}/{} {}/{}".format(*trials.loc[right.studies["pooled"], COUNTS].sum()).split()
    pooled = (right.estimate, right.lower, right.upper)
    assert below["Pooled"].texts[1:] == [*totals, "100%", printed(*pooled)]
    assert below["Pooled"].diamond == same([right.lower, right.estimate, right.upper])
    assert ("Prediction interval" in below) == is_random(right)
    if row := below.get("Prediction interval"):
        limits = [right.prediction_lower, right.prediction_upper]
        assert row.texts[-1] == printed(1, *limits).partition(" ")[2]
        assert row.bar == same(list(np.clip(limits, *ends)))
    test = f"Test of {right.measure} = {int(right.measure != 'RD')}: {describe_p(right.p_value)}."
    tau2 = f"τ² = {briefly(right.tau2)}, " * is_random(right)
    spread = f"{tau2}I² = {right.i2:.0f}%, Q = {right.q:.2f} ({describe_p(right.q_p_value)})"
    assert f"{spread}. {test}" in all_text(figure)
    if is_random(right):
        limits = f"{right.level:.0%} CI {briefly(right.tau2_lower)} to {briefly(right.tau2_upper)}"
        assert f"For τ²: {limits}." in all_text(figure)


def test_the_command_gives_the_plot_its_arms_and_title(trials_file, tmp_path):
    plot = tmp_path / "plot.svg"
    run("meta", trials_file, "--forest", plot, "--arms", "Drug", "Placebo", "--title", "Deaths")
    drawn = plot.read_text(encoding="utf-8")
    assert drawn.index(">Deaths<") < drawn.index(">Drug<") < drawn.index(">Placebo<")
