"""The sections that repeat an analysis: by other methods, by subgroup, and without each study."""

import math
from collections.abc import Iterator

import numpy as np

from pyinvprop.core.estimators import ESTIMATORS
from pyinvprop.core.wording import describe_p
from pyinvprop.meta.models import MODELS
from pyinvprop.meta.options import Options
from pyinvprop.meta.pool import Analysis
from pyinvprop.output import statements
from pyinvprop.output.fields import analysis_of, subgroups_of
from pyinvprop.output.plots import funnel
from pyinvprop.report.content import (
    Block,
    Chapter,
    Comparison,
    IntervalRow,
    Intervals,
    Paragraph,
    Picture,
    Section,
)
from pyinvprop.report.finding import fewer_or_more, is_usable

_CORRECTIONS = {
    "opt": "the optimal estimator of Wei, He and Tong",
    "cochrane": "0.5 added to each cell of a table with a zero",
    "mle": "no correction",
}


def correction_name(options: Options) -> str:
    """Say how zeros are treated, in words that can follow "with"."""
    name = _CORRECTIONS.get(options.estimator, ESTIMATORS[options.estimator].description)
    return name + ("" if options.c is None else f", for c = {options.c:g}")


def comparison_name(comparison: Comparison) -> str:
    """Say what an analysis is, in words that a clinician knows."""
    options, analysis = comparison.options, comparison.analysis
    model, measure = MODELS[options.model], options.measure_entry
    if comparison.varies == "prior":
        return f"The same, with {comparison.change}"
    name = (model.plain_name or model.label) + (analysis.fit.detail if analysis else "")
    if measure.kind.arms and not model.reads_counts:
        counts = analysis and analysis.evidence.counts
        is_moot = counts and not np.any(
            counts.has_zero_cell | measure.is_corrected(counts, options.estimator, options.c)
        )
        name += f", with {'no correction needed' if is_moot else correction_name(options)}"
    if options.drop_double_zero:
        name += ", leaving out studies with no events"
    if comparison.varies != "measure":
        return name
    if measure.is_ratio:
        return f"The {measure.label.lower()}: {name[0].lower()}{name[1:]}"
    return f"The {measure.label.lower()} ({model.label}), which also uses studies with no events"


def other_methods(chapter: Chapter) -> Section:
    """Return a few comparisons, and the rest folded away."""
    own = chapter.analysis
    kind = (
        "interval"
        if any(c.analysis and c.analysis.model.credible for c in chapter.comparisons)
        else "CI"
    )
    headings = ("Analysis", f"{own.measure.heading} ({100 * own.options.level:g}% {kind})")

    def table(is_prominent: bool) -> Intervals:
        shown = (c for c in chapter.comparisons if c.is_prominent == is_prominent)
        rows = [_row(comparison_name(c), c.analysis, own) for c in shown]
        return Intervals(headings, rows, own.measure)

    blocks: list[Block] = [
        Paragraph(
            "A finding is safer when other methods agree with it. The first row is this report's. "
            "A random-effects model lets the studies' true effects differ."
        ),
        table(True),
    ]
    if kind == "interval":
        note = "Bayesian intervals are credible intervals, and the others confidence intervals."
        blocks.append(Paragraph(note, "quiet"))
    if (further := table(False)).rows:
        blocks.append(Section("further", "Further analyses", [further], is_folded=True))
    return Section("sensitivity", "How the answer moves with the method", blocks)


def diagnostics(chapter: Chapter) -> Section:
    """Return the subgroups, each study's influence and the funnel plot."""
    return Section("diagnostics", "Do some studies drive the result?", list(_diagnostics(chapter)))


def _diagnostics(chapter: Chapter) -> Iterator[Block]:
    result, own = chapter.result, chapter.analysis
    figures = f"{own.measure.heading} ({own.model.interval_name(result.level)})"
    if not math.isnan((q := own.heterogeneity_test()).p_value) and is_usable(own):
        yield Paragraph(
            f"Of the differences between the studies' own estimates, {q.i2:.0f}% are more than "
            f"chance would give (I²; Cochran's Q = {q.q:.2f}, {describe_p(q.p_value)})."
        )
    if parts := subgroups_of(result):
        rows = [_row(p.name, analysis_of(p.result) if p.result else None, own, True) for p in parts]
        test = " ".join(
            [statements.subgroup_sentence(result), *statements.subgroup_caveats(result)]
        )
        table = Intervals(("Subgroup", figures), rows, own.measure)
        yield Section("subgroups", "Subgroups", [table, Paragraph(test)])
    if chapter.left_out:
        rows = [_row(label, rest, own) for label, rest in chapter.left_out]
        table = Intervals(("Without", figures), rows, own.measure)
        yield Section("left-out", "Leaving out one study at a time", [table])
    else:
        yield Paragraph("Leaving out one study at a time is shown for 3 to 100 studies.")
    if not result.small_study_test:
        yield Paragraph(f"There is no funnel plot. {statements.small_study_sentence(result)}")
        return
    picture = Picture(
        "funnel",
        "Funnel plot of each study's estimate against its standard error",
        "Large studies are at the top. If the small ones lean to one side, some may be "
        "unpublished, or they may differ in other ways.",
        funnel(result),
    )
    yield Section("small-studies", "Funnel plot", [picture])


def _row(
    label: str, analysis: Analysis | None, own: Analysis, is_part: bool = False
) -> IntervalRow:
    """Doubts that the finding has already raised about the same model are not repeated."""
    if analysis is None:
        return IntervalRow(label, 0, "cannot be pooled", None)
    measure, fit = analysis.measure, analysis.fit
    estimate, limits = float(measure.reported(fit.effect)), measure.reported_limits(fit.limits)
    text = statements.estimate_text(measure, estimate, limits)
    is_alike = analysis is not own and analysis.options == own.options and not is_part
    said = {warning.brief for warning in own.warnings if is_alike and not warning.scope}
    briefs = (warning.brief for warning in analysis.warnings if not warning.scope)
    doubts = "; ".join(dict.fromkeys(brief for brief in briefs if brief and brief not in said))
    if measure.symbol == own.measure.symbol:
        figures = (estimate, *limits)
    elif measure.is_ratio:
        figures, text = None, f"{measure.symbol} {text}"
    else:
        figures, text = None, fewer_or_more([1000 * x for x in (estimate, *limits)])
    return IntervalRow(label, int(analysis.pooled.sum()), text, figures, doubts, analysis is own)
