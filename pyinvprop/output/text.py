"""A pooled result in words, for the terminal and the notebook."""

import html
import math
import textwrap

import pandas as pd

from pyinvprop.core.errors import InputError
from pyinvprop.core.wording import aligned, counted, describe_p, shortened
from pyinvprop.meta.measures import MEASURES, Measure
from pyinvprop.meta.models import MODELS
from pyinvprop.output import statements
from pyinvprop.output.fields import PooledResult, analysis_of, describe_model
from pyinvprop.output.plots import (
    StudyLine,
    cell_headings,
    footnotes,
    study_interval_name,
    study_lines,
)
from pyinvprop.output.statements import (
    heterogeneity,
    priors,
    probability_below_null,
    shown_beside,
    study_estimates,
    subgroup_caveats,
    subgroup_sentence,
    tau2_interval,
)


def corrected_model(table: pd.DataFrame) -> str:
    """Return the label of the model that a sensitivity table's zero corrections were pooled by."""
    models = [MODELS[name] for name in table["model"]]
    return next((model for model in models if not model.reads_counts), models[0]).label


def sensitivity_lines(table: pd.DataFrame) -> list[str]:
    """Return the table that `sensitivity` gives, for a terminal."""
    interval = f"{100 * table['level'].iloc[0]:g}% CI"
    rows = text_rows(
        table.assign(estimate=table["rr"]), "Treatment of zeros", MEASURES["RR"], interval
    )
    return [f"Sensitivity analysis ({corrected_model(table)})", *aligned(rows)]


def model_lines(measure: Measure, table: pd.DataFrame) -> list[str]:
    """Return the table that `compare_models` gives, for a terminal."""
    interval = f"{100 * table['level'].iloc[0]:g}% interval"
    lines = ["Comparison of models", *aligned(text_rows(table, "Model", measure, interval))]
    if (priors := table["priors"].dropna()).size:
        lines += [
            "Bayesian intervals are credible intervals, and the others confidence intervals.",
            f"Priors of the first Bayesian row: {priors.iloc[0]}.",
        ]
    return lines


def text_rows(
    table: pd.DataFrame, heading: str, measure: Measure, interval: str, digits: int = 4
) -> list[list[str]]:
    """Return a header, and the cells of each result."""
    rows = [[heading, "Studies", measure.heading, interval, "Warning"]]
    for row in table.to_dict("records"):
        limits = measure.format_limits((row["lower"], row["upper"]), digits)
        estimate = "-" if pd.isna(row["estimate"]) else measure.format(row["estimate"], digits)
        warned = "yes" if row["warnings"] else "no"
        rows.append([shortened(row["analysis"]), str(row["k"]), estimate, limits, warned])
    return rows


_MOST_STUDIES_SHOWN = 200
_WIDTH = 100


class Summary(str):
    """Text that shows as itself at a prompt, and as a table in a notebook."""

    _html: str

    @classmethod
    def of(cls, result: PooledResult, digits: int) -> "Summary":
        """Word a result."""
        summary = cls(as_text(result, digits=digits))
        summary._html = as_notebook_html(result, int(digits))
        return summary

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return self._html


def as_text(
    result: PooledResult, with_notices: bool = True, with_studies: bool = True, digits: int = 4
) -> str:
    """Return the summary for a terminal."""
    if isinstance(digits, bool) or digits not in range(16):
        raise InputError(f"digits must be a whole number from 0 to 15; got {digits!r:.60}")
    lines, digits = [_heading(result), ""], int(digits)
    if with_studies:
        studies = list(study_lines(result, _MOST_STUDIES_SHOWN))
        lines += [*aligned(_study_rows(result, studies, digits)), *footnotes(result, studies), ""]
    lines += [f"{name + ':':21}{value}" for name, value in _findings(result, digits)]
    if result.subgroups is not None:
        lines += [
            "",
            *part_lines(result, "Subgroup", result.subgroups, digits),
            subgroup_sentence(result),
        ]
        lines += subgroup_caveats(result)
    messages = _explanation(result) + [f"WARNING: {warning}" for warning in result.warnings]
    messages += [f"Note: {notice}" for notice in result.notices if with_notices]
    for message in messages:
        lines += [
            "",
            textwrap.fill(message, _WIDTH, subsequent_indent="  ", break_on_hyphens=False),
        ]
    return "\n".join(lines)


def as_notebook_html(result: PooledResult, digits: int = 4) -> str:
    """Return the summary for a notebook."""
    studies = list(study_lines(result, _MOST_STUDIES_SHOWN))
    header, *rows = _study_rows(result, studies, digits)
    escape = html.escape
    parts = [
        f"<p><b>{escape(_heading(result))}</b></p>",
        pd.DataFrame(rows, columns=header).to_html(index=False),
        *(f"<p><small>{escape(note)}</small></p>" for note in footnotes(result, studies)),
        "<p>",
        *(f"<b>{name}:</b> {escape(value)}<br>" for name, value in _findings(result, digits)),
        "</p>",
        *(f"<p>{escape(text)}</p>" for text in _explanation(result)),
        *_subgroup_html(result, digits),
        *(f'<p style="color:#c00"><b>Warning:</b> {escape(text)}</p>' for text in result.warnings),
        *(f"<p><small>{escape(text)}</small></p>" for text in result.notices),
    ]
    # The classes keep MathJax off labels that contain $.
    return '<div class="tex2jax_ignore mathjax_ignore">' + "\n".join(parts) + "</div>"


def part_lines(
    result: PooledResult, heading: str, table: pd.DataFrame, digits: int = 4
) -> list[str]:
    """Return a table of subgroups, or of studies left out, for a terminal."""
    return aligned(_part_rows(result, heading, table, digits))


def _part_rows(
    result: PooledResult, heading: str, table: pd.DataFrame, digits: int
) -> list[list[str]]:
    analysis = analysis_of(result)
    interval = analysis.model.interval_name(result.level)
    return text_rows(
        table.assign(analysis=table.iloc[:, 0]), heading, analysis.measure, interval, digits
    )


def _subgroup_html(result: PooledResult, digits: int) -> list[str]:
    if result.subgroups is None:
        return []
    header, *rows = _part_rows(result, "Subgroup", result.subgroups, digits)
    table = pd.DataFrame(rows, columns=header).to_html(index=False)
    test = " ".join([subgroup_sentence(result), *subgroup_caveats(result)])
    return [table, f"<p>{html.escape(test)}</p>"]


def _explanation(result: PooledResult) -> list[str]:
    analysis = analysis_of(result)
    sentences = [] if analysis.measure.scale.has_null else statements.why_they_differ(analysis)
    return [" ".join(sentences)] if sentences else []


def _heading(result: PooledResult) -> str:
    studies = counted(result.k, "study", "studies")
    measure = analysis_of(result).measure
    versus = "over" if measure.is_ratio else "minus"
    arms = f", arm 1 (treated) {versus} arm 2 (control)" * measure.scale.has_null
    return f"{measure.label}{arms}: {studies}"


def _study_rows(result: PooledResult, studies: list[StudyLine], digits: int) -> list[list[str]]:
    measure = analysis_of(result).measure
    header = ["Study", *cell_headings(result, ["Arm 1", "Arm 2"])]
    rows = [[*header, measure.heading, study_interval_name(result)]]
    for study in studies:
        estimate = "-" if math.isnan(study.estimate) else measure.format(study.estimate, digits)
        limits = measure.format_limits(study.limits, digits)
        label = shortened(study.label, 40) + study.marks
        rows.append([label, *study.cells, estimate, limits or study.lack])
    if (rest := analysis_of(result).pooled.size - _MOST_STUDIES_SHOWN) > 0:
        rows.append([f"... and {rest:,} more", *[""] * (len(rows[0]) - 1)])
    return rows


def _findings(result: PooledResult, digits: int) -> list[tuple[str, str]]:
    analysis = analysis_of(result)
    pooled = analysis.model.describe(analysis.fit, analysis.options, digits)
    if not math.isnan(result.p_value):
        pooled += f", {describe_p(result.p_value)}"
    is_common = analysis.model.is_common_on_counts
    assumption = ", which assumes that all studies share one effect" if is_common else ""
    findings = [
        (
            "Study estimates"
            if analysis.model.reads_counts or analysis.studies.is_given.any()
            else "Method",
            study_estimates(result),
        ),
        ("Model", describe_model(result) + assumption),
        ("Pooled", pooled),
    ]
    if as_one_in := statements.as_one_in(analysis):
        findings.append(("That is", as_one_in))
    if chance := probability_below_null(result):
        findings.append(("Direction", chance))
    if result.prediction_interval and result.k > 1:
        limits = analysis.measure.format_limits(result.prediction_interval, digits)
        findings.append(("Prediction interval", f"{limits} {analysis.measure.units}".strip()))
    if spread := heterogeneity(result):
        findings.append(("Heterogeneity", spread.replace("τ", "tau").replace("²", "^2")))
    if result.k > 1 and result.tau2_ci:
        findings.append(("Interval for tau^2", tau2_interval(result)))
    for label, model, fit in shown_beside(result):
        common = (
            ""
            if model.random_effect or math.isnan(fit.effect)
            else ", if all studies share one effect"
        )
        findings.append((label, model.describe(fit, analysis.options, digits) + common))
    if assumed := priors(result):
        findings.append(("Priors", assumed))
    return findings
