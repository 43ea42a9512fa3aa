"""A meta-analysis in words, for the terminal, the notebook and the forest plot."""

import html
import math
import textwrap
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import pandas as pd

from pyinvprop.core.estimators import ESTIMATORS
from pyinvprop.core.options import MODELS
from pyinvprop.core.wording import (
    aligned,
    counted,
    describe_p,
    describe_ratio,
    format_ratio,
    shortened,
)
from pyinvprop.tables.frame import COUNT_COLUMNS

if TYPE_CHECKING:
    from pyinvprop.facade.result import MetaAnalysis

_MOST_STUDIES_SHOWN = 200
_WIDTH = 100


def describe_method(result: "MetaAnalysis") -> str:
    """Say how each study's RR was estimated."""
    given = "" if result.c is None else f", c = {result.c:g}"
    return f"{result.method} ({ESTIMATORS[result.method].description}{given})"


def describe_model(result: "MetaAnalysis") -> str:
    """Say how the studies were pooled."""
    return MODELS[result.model] + (", Knapp-Hartung" if result.knapp_hartung else "")


def interval_text(lower: float, upper: float, decimals: int = 4) -> str:
    """Return 'lower to upper', or nothing where there is no interval."""
    if math.isnan(lower) or math.isnan(upper):
        return ""
    return f"{format_ratio(lower, decimals)} to {format_ratio(upper, decimals)}"


def count_cells(study: Mapping[Any, Any]) -> list[str]:
    """Return both arms and the weight of a row of `MetaAnalysis.studies`, as text."""
    counts = ["?" if pd.isna(study[name]) else str(study[name]) for name in COUNT_COLUMNS]
    weight = study["weight_percent"]
    return [
        "/".join(counts[:2]),
        "/".join(counts[2:]),
        "-" if math.isnan(weight) else f"{weight:.1f}%",
    ]


def as_text(result: "MetaAnalysis", with_notices: bool = True) -> str:
    """Return the summary for a terminal."""
    lines = [_heading(result), "", *aligned(_study_rows(result)), ""]
    lines += [f"{name + ':':21}{value}" for name, value in _findings(result)]
    messages = [f"WARNING: {warning}" for warning in result.warnings]
    messages += [f"Note: {notice}" for notice in result.notices if with_notices]
    for message in messages:
        lines += [
            "",
            textwrap.fill(message, _WIDTH, subsequent_indent="  ", break_on_hyphens=False),
        ]
    return "\n".join(lines)


def as_html(result: "MetaAnalysis") -> str:
    """Return the summary for a notebook."""
    header, *rows = _study_rows(result)
    escape = html.escape
    parts = [
        f"<p><b>{escape(_heading(result))}</b></p>",
        pd.DataFrame(rows, columns=header).to_html(index=False),
        "<p>",
        *(f"<b>{name}:</b> {escape(value)}<br>" for name, value in _findings(result)),
        "</p>",
        *(f'<p style="color:#c00"><b>Warning:</b> {escape(text)}</p>' for text in result.warnings),
        *(f"<p><small>{escape(text)}</small></p>" for text in result.notices),
    ]
    # The classes keep MathJax off labels that contain $.
    return '<div class="tex2jax_ignore mathjax_ignore">' + "\n".join(parts) + "</div>"


def _heading(result: "MetaAnalysis") -> str:
    studies = counted(result.k, "study", "studies")
    return f"Relative risk, arm 1 (treated) over arm 2 (control): {studies}"


def _study_rows(result: "MetaAnalysis") -> list[list[str]]:
    rows = [["Study", "Arm 1", "Arm 2", "Weight", "RR", f"{100 * result.level:g}% CI"]]
    shown = result.studies.head(_MOST_STUDIES_SHOWN)
    for study in shown.to_dict("records"):
        rr = "-" if math.isnan(study["rr"]) else format_ratio(study["rr"])
        interval = interval_text(study["rr_lower"], study["rr_upper"])
        rows.append([shortened(study["study"], 40), *count_cells(study), rr, interval])
    if rest := len(result.studies) - len(shown):
        rows.append([f"... and {rest:,} more", *[""] * 5])
    return rows


def _findings(result: "MetaAnalysis") -> list[tuple[str, str]]:
    pooled = describe_ratio(result.rr, result.ci, result.level)
    if not math.isnan(result.p_value):
        pooled += f", {describe_p(result.p_value)}"
    only_rows = ", for the rows above only" if result.model == "mh" else ""
    findings = [
        ("Method", describe_method(result) + only_rows),
        ("Model", describe_model(result)),
        ("Pooled", pooled),
    ]
    if result.model != "mh":
        findings.append(("Mantel-Haenszel", describe_ratio(*result.mantel_haenszel, result.level)))
    if result.prediction_interval and result.k > 1:
        findings.append(("Prediction interval", interval_text(*result.prediction_interval)))
    if spread := heterogeneity(result):
        findings.append(("Heterogeneity", spread.replace("τ", "tau").replace("²", "^2")))
    return findings


def heterogeneity(result: "MetaAnalysis") -> str:
    """Return the heterogeneity statistics on one line, or nothing for a single study."""
    if math.isnan(result.q_p_value):
        return ""
    tau2 = f"τ² = {result.tau2:.4f}, " if result.prediction_interval else ""
    return f"{tau2}I² = {result.i2:.1f}%, Q = {result.q:.2f} ({describe_p(result.q_p_value)})"
