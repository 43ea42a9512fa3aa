"""A methods paragraph for a manuscript. Each sentence is there only if it is true of the result."""

import math
import platform
from collections import Counter
from collections.abc import Iterator, Sequence
from importlib import metadata

import numpy as np

from pyinvprop._version import __version__
from pyinvprop.core.wording import counted
from pyinvprop.inference.pooling import references
from pyinvprop.inference.pooling.fit import MethodsWriter
from pyinvprop.inference.pooling.references import Cite, Reference
from pyinvprop.output.report.chapter import Chapter, Display
from pyinvprop.output.report.finding import is_usable, per_1000, threshold_text
from pyinvprop.output.report.importance import margin_of
from pyinvprop.output.report.sensitivity import comparison_name, correction_name
from pyinvprop.output.statements import subgroup_test_name


def methods(chapters: Sequence[Chapter], display: Display) -> tuple[str, list[str]]:
    """Return one paragraph for all the outcomes, and the references that it cites."""
    cited: set[str] = set()

    def cite(reference: Reference | None) -> str:
        if reference is None:
            return ""
        cited.add(reference.full)
        return f" ({reference.short})"

    sentences = [
        *_merged(
            [list(_of_one(chapter, display, cite, len(chapters) > 1)) for chapter in chapters]
        ),
        *_threshold(chapters, display),
        *_sensitivity_analyses(chapters),
        f"We used pyinvprop {__version__}, with Python {platform.python_version()}, "
        f"NumPy {metadata.version('numpy')} and SciPy {metadata.version('scipy')}.",
    ]
    return " ".join(sentences), sorted(cited)


def _merged(by_outcome: list[list[str]]) -> Iterator[str]:
    """Yield each sentence once, in its order, and say so if it is not true of every outcome."""
    order: list[str] = []
    for sentences in by_outcome:
        at = 0
        for sentence in sentences:
            if sentence not in order:
                order.insert(at, sentence)
            at = order.index(sentence) + 1
    for sentence in order:
        true_of = sum(sentence in sentences for sentences in by_outcome)
        share = f" (this applied to {true_of} of the {len(by_outcome)} outcomes)"
        yield sentence if true_of == len(by_outcome) else f"{sentence.removesuffix('.')}{share}."


def _of_one(chapter: Chapter, display: Display, cite: Cite, is_review: bool) -> Iterator[str]:
    analysis, model = chapter.analysis, chapter.analysis.model
    writer = MethodsWriter(analysis.fit, analysis.options, analysis.pooled_counts, cite, is_review)
    yield from model.methods(writer) if model.methods else [writer.pooled(f"by {model.label}")]
    yield from _single_studies(chapter, writer)
    yield from _further_analyses(chapter, writer)
    yield from _interpretation(chapter, display, writer)


def _single_studies(chapter: Chapter, writer: MethodsWriter) -> Iterator[str]:
    analysis, options, cite = chapter.analysis, writer.options, writer.cite
    counts, pooled, shown = analysis.evidence.counts, analysis.pooled, analysis.shown_studies
    incomplete = ~counts.is_complete
    no_events = counts.double_zero & ~incomplete
    yield from writer.studies_that(no_events & ~pooled, counts.kind.without_events, "left out")
    yield from writer.studies_that(incomplete, counts.kind.incomplete, "left out")
    unusable = ~pooled & ~no_events & ~incomplete
    yield from writer.studies_that(unusable, "with no usable estimate", "left out")

    def correction() -> str:
        is_the_papers = options.estimator.startswith("opt")
        return correction_name(options) + cite(references.WEI if is_the_papers else None)

    is_corrected = (shown.is_corrected & pooled).any()
    if given := int(counts.is_given.sum()):
        which = "studies without counts" if writer.is_review else counted(given, "study", "studies")
        yield (
            f"For {which} we used the published estimate, with its "
            "variance as given or else from its 95% confidence interval."
        )
    if not analysis.pools_counts:
        how = correction() if is_corrected else "no continuity correction"
        if (pooled & ~counts.is_given).any():
            each = "Each other" if given else "Each"
            yield f"{each} study's estimate and variance were found with {how}."
    elif np.isfinite(shown.limits.lower[pooled]).any():
        yield (
            f"Single studies are shown with their uncorrected {analysis.measure.label.lower()} and "
            f"its score interval{cite(analysis.measure.score_source)}."
        )
        if is_corrected:
            yield f"Where that ratio is 0 or infinite, we show the estimate with {correction()}."


def _further_analyses(chapter: Chapter, writer: MethodsWriter) -> Iterator[str]:
    result, analysis, cite = chapter.result, chapter.analysis, writer.cite
    if is_usable(analysis) and not math.isnan(analysis.heterogeneity_test().p_value):
        source = "" if analysis.fit.q_test else ", from the studies' own estimates"
        yield f"We assessed heterogeneity by Cochran's Q and I²{cite(references.HIGGINS)}{source}."
    if result.subgroups is not None:
        fitted = f"We fitted the model separately in each subgroup of “{analysis.options.subgroup}”"
        test = (
            f", and compared them by {subgroup_test_name(result)}" if result.subgroup_test else ""
        )
        yield f"{fitted}{test}."
    if result.small_study_test:
        test = f"Harbord's test on the odds-ratio scale{cite(references.HARBORD)}"
        yield f"We looked for small-study effects with {test}."


def _interpretation(chapter: Chapter, display: Display, writer: MethodsWriter) -> Iterator[str]:
    cite = writer.cite
    if not (measure := chapter.analysis.measure).scale.has_null:
        if chapter.analysis.mean is not None and chapter.result.k > 1:
            yield (
                f"The pooled {measure.label.lower()} is the median across studies, and we found "
                "their mean at the estimated average and between-study variance."
            )
        if measure.one_in:
            yield f"Each study's “1 in N” is the optimal estimate of N{cite(references.WEI)}."
    if (effect := chapter.absolute) and not math.isnan(effect.treated):
        basis = "an assumed value" if display.control_risk else "that of all control arms together"
        risk = per_1000(effect.control, effect.control)
        if writer.is_review and not display.control_risk:
            yield "The absolute effect is at the risk of the outcome's control arms together."
        else:
            yield f"The absolute effect is at a control risk of {risk} per 1,000, {basis}."


def _threshold(chapters: Sequence[Chapter], display: Display) -> Iterator[str]:
    thresholds = Counter(
        threshold_text(analysis, margin_of(analysis, display.threshold, display.control_risk))
        for analysis in (chapter.analysis for chapter in chapters)
        if analysis.measure.scale.has_null and is_usable(analysis)
    )
    for usual, outcomes in thresholds.most_common(1):
        others = counted(thresholds.total() - outcomes, "outcome")
        exception = f", except for {others}, where the finding states another threshold"
        yield f"We took {usual} as important{exception * (len(thresholds) > 1)}."


def _sensitivity_analyses(chapters: Sequence[Chapter]) -> Iterator[str]:
    done = [c for chapter in chapters for c in chapter.comparisons[1:] if c.analysis]
    names = [c.change or comparison_name(c) for c in done if c.is_prominent]
    names = [name if name.startswith("Bayes") else name[0].lower() + name[1:] for name in names]
    names += ["leaving out each study in turn"] * any(chapter.left_out for chapter in chapters)
    further = {c.varies for c in done if not c.is_prominent}
    if kinds := ["models"] * ("model" in further) + ["zero corrections"] * ("zeros" in further):
        names.append(f"further {' and '.join(kinds)}")
    if names:
        where = ", where they applied," * (len(chapters) > 1)
        yield f"The sensitivity analyses{where} were: {'; '.join(dict.fromkeys(names))}."
