"""Methods and Results paragraphs. Each sentence is there only if it is true of the result."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from pyinvprop.core.wording import counted, describe_p, listed
from pyinvprop.meta import references
from pyinvprop.meta.fit import MethodsWriter
from pyinvprop.meta.references import Cite, Reference
from pyinvprop.meta.result import Regression, Result
from pyinvprop.output import regression, statements
from pyinvprop.output.statements import subgroup_test_name
from pyinvprop.report.content import Failure, Outcomes, analysed
from pyinvprop.report.finding import (
    Finding,
    arm_names,
    fewer_or_more,
    judge,
    margin_of,
    per_1000,
    threshold_text,
)
from pyinvprop.report.sensitivity import comparison_name, correction_name, qualifications
from pyinvprop.report.summary import by_chance


def methods(results: Sequence[Result]) -> tuple[str, list[str]]:
    """Return one paragraph for all the outcomes, and the references that it cites."""
    cited: set[str] = set()

    def cite(reference: Reference | None) -> str:
        if reference is None:
            return ""
        cited.add(reference.full)
        return f" ({reference.short})"

    sentences = [
        *_merged([list(_of_one(result, cite, len(results) > 1)) for result in results]),
        *_threshold(results),
        *_sensitivity_analyses(results),
        f"We used {references.software()}.",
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


def _of_one(result: Result, cite: Cite, is_review: bool) -> Iterator[str]:
    model = result.model
    writer = MethodsWriter(result.fit, result.options, result.pooled_studies, cite, is_review)
    yield from model.methods(writer) if model.methods else [writer.pooled(f"by {model.label}")]
    yield from _single_studies(result, writer)
    yield from _further_analyses(result, writer)
    yield from _interpretation(result, writer)


def _single_studies(result: Result, writer: MethodsWriter) -> Iterator[str]:
    options, cite = writer.options, writer.cite
    studies, pooled, shown = result.studies, result.pooled, result.own_estimates
    incomplete = ~studies.is_complete
    no_events = studies.double_zero & ~incomplete
    yield from writer.studies_that(no_events & ~pooled, studies.kind.without_events, "left out")
    yield from writer.studies_that(incomplete, f"with missing {studies.kind.figures}", "left out")
    unusable = ~pooled & ~no_events & ~incomplete
    yield from writer.studies_that(unusable, "with no usable estimate", "left out")

    def correction() -> str:
        is_the_papers = options.estimator in ("opt", "opt_exact")
        return correction_name(options) + cite(references.WEI if is_the_papers else None)

    is_corrected = (shown.is_corrected & pooled).any()
    if given := int(studies.is_given.sum()):
        which = "studies without counts" if writer.is_review else counted(given, "study", "studies")
        yield (
            f"For {which} we used the published estimate, with its "
            "variance as given or else from its confidence interval."
        )
    if not result.pools_counts:
        how = correction() if is_corrected else "no continuity correction"
        if (pooled & ~studies.is_given).any():
            each = "Each other" if given else "Each"
            yield f"{each} study's estimate and variance were found with {how}."
    elif np.isfinite(shown.limits.lower[pooled]).any():
        yield (
            f"Single studies are shown with their uncorrected {result.measure.label.lower()} and "
            f"its score interval{cite(result.measure.score_source)}."
        )
        if is_corrected:
            yield f"Where that ratio is 0 or infinite, we show the estimate with {correction()}."


def _further_analyses(result: Result, writer: MethodsWriter) -> Iterator[str]:
    cite = writer.cite
    if result.is_usable and not math.isnan(result.heterogeneity_test.p_value):
        source = "" if result.fit.q_test else ", from the studies' own estimates"
        yield f"We assessed heterogeneity by Cochran's Q and I²{cite(references.HIGGINS)}{source}."
    if result.subgroups:
        separately = (
            f"We fitted the model separately in each subgroup of “{result.options.subgroup}”"
        )
        test = (
            f", and compared them by {subgroup_test_name(result)}" if result.subgroup_test else ""
        )
        yield f"{separately}{test}."
    if isinstance(fitted := result.regression, Regression):
        names, model = (
            listed([moderator.name for moderator in fitted.moderators]),
            fitted.base.model,
        )
        limits = "profile-likelihood limits and " if model.reads_counts else ""
        yield (
            f"We fitted a meta-regression on {names}, by {model.plain_name}, with {limits}a "
            f"{fitted.fit.test_name}."
        )
    if result.small_study_test:
        if result.pooled_studies.is_given.any():
            test = f"Egger's test{cite(references.EGGER)}"
        else:
            test = f"Harbord's test on the odds-ratio scale{cite(references.HARBORD)}"
        yield f"We looked for small-study effects with {test}."


def _interpretation(result: Result, writer: MethodsWriter) -> Iterator[str]:
    cite = writer.cite
    if result.mean is not None and result.k > 1:
        yield (
            f"The pooled {result.measure.label.lower()} is the median across studies, and we found "
            "their mean at the estimated median and between-study variance."
        )
        if not result.fit.mean_limits:
            yield f"The mean's interval combines those of the two{cite(references.ZOU)}."
    if result.measure.one_in and result.studies.double_zero.any():
        source = cite(references.WEI)
        yield f"For a study with no events, “1 in N” has the optimal estimate of N{source}."
    if (effect := result.absolute) and not math.isnan(effect.treated):
        basis = (
            "an assumed value" if result.plan.control_risk else "that of all control arms together"
        )
        risk = per_1000(effect.control, effect.control)
        if writer.is_review and not result.plan.control_risk:
            yield "The absolute effect is at the risk of the outcome's control arms together."
        else:
            yield f"The absolute effect is at a control risk of {risk} per 1,000, {basis}."


def _threshold(results: Sequence[Result]) -> Iterator[str]:
    thresholds = Counter(
        threshold_text(result, margin)
        for result in results
        if (margin := margin_of(result)) is not None and result.is_usable
    )
    for usual, outcomes in thresholds.most_common(1):
        others = counted(thresholds.total() - outcomes, "outcome")
        exception = f", except for {others}, where the finding states another threshold"
        yield f"We took {usual} as important{exception if len(thresholds) > 1 else ''}."


def _sensitivity_analyses(results: Sequence[Result]) -> Iterator[str]:
    done = [other for result in results for other in result.alternatives if other.result]
    names = [other.label or comparison_name(other) for other in done if other.is_prominent]
    if any(result.left_out for result in results):
        names.append("leaving out each study in turn")
    further = {other.varies for other in done if not other.is_prominent}
    if kinds := [words for varies, words in _FURTHER.items() if varies in further]:
        names.append(f"further {' and '.join(kinds)}")
    if names:
        where = ", where they applied," if len(results) > 1 else ""
        yield f"The sensitivity analyses{where} were: {'; '.join(dict.fromkeys(names))}."


_FEW_OUTCOMES = 5
_FURTHER = {"model": "models", "zeros": "zero corrections"}


def outcome_results(result: Result, found: Finding) -> str:
    """Return the paragraph for one outcome."""
    more = list(qualifications(result, found))
    sentences = [
        *([f"{result.outcome}:"] if result.outcome else []),
        *(text.statement for text in found.sentences),
        *more,
        *_checks(result, {text.kind for text in more}),
        *(f"Caution: {text.statement}" for text in result.own_warnings if not found.states(text)),
    ]
    if isinstance(fitted := result.regression, Regression):
        sentences += [
            f"The meta-regression had {counted(fitted.base.k, 'study', 'studies')}.",
            *regression.sentences(fitted),
        ]
        sentences += [f"Caution: {text.statement}" for text in fitted.warnings_beside(result)]
    return " ".join(sentences)


def _checks(result: Result, said: set[str]) -> Iterator[str]:
    measure, test = result.measure, result.heterogeneity_test
    if not result.is_usable:
        return
    if not math.isnan(test.p_value) and "disagreement" not in said:
        yield f"For heterogeneity, I² was {test.i2:.0f}% ({describe_p(test.p_value)})."
    if parts := [(part.label, part.result) for part in result.subgroups if part.result]:
        texts = ((name, statements.estimate_text(measure, r.estimate, r.ci)) for name, r in parts)
        each = (f"{name}, {measure.with_units(text)}" for name, text in texts)
        yield f"By subgroup, the {measure.label.lower()} was: {'; '.join(each)}."
        yield statements.subgroup_sentence(result)
    rests = [rest.result.fit.effect if rest.result else math.nan for rest in result.left_out]
    if rests and all(map(math.isfinite, rests)):
        least, most = (measure.format(measure.reported(end(rests)), 2) for end in (min, max))
        reach = measure.with_units(f"{least} to {most}")
        yield f"Leaving out each study in turn gave estimates from {reach}."
    if result.small_study_test and "small_studies" not in said:
        p = describe_p(result.small_study_test.p_value)
        yield f"{result.small_study_test_name} for small-study effects gave {p}."


def review_results(outcomes: Outcomes) -> str:
    """Return the paragraph for several outcomes."""
    results = analysed(outcomes)
    sizes = sorted({result.k for result in results})
    most = counted(sizes[-1], "study", "studies")
    studies = f"{sizes[0]:,} to {most}" if len(sizes) > 1 else most
    sentences = [f"We analysed {counted(len(results), 'outcome')}, each from {studies}."]
    sides = [result.side for result in results]
    if not results[0].measure.scale.has_null:
        sentences.append(f"The pooled results were: {'; '.join(map(_in_brief, results))}.")
    else:
        treated = arm_names(results[0])["treated"]
        for side, way in ((1, "more"), (-1, "fewer")):
            if which := [c for c, its in zip(results, sides, strict=True) if its == side]:
                listing = "; ".join(map(_in_brief, which))
                sentences.append(f"The data point to {way} events in {treated} for: {listing}.")
        unclear = [c for c, its in zip(results, sides, strict=True) if its == 0]
        sentences += _with_no_difference(unclear)
        if none := [str(c.outcome) for c, its in zip(results, sides, strict=True) if its is None]:
            sentences.append(f"No effect could be estimated for: {'; '.join(none)}.")
        sentences += filter(None, [by_chance(outcomes)])
    if failed := [outcome.outcome for outcome in outcomes if isinstance(outcome, Failure)]:
        sentences.append(f"We could not analyse: {'; '.join(failed)}.")
    return " ".join(sentences)


def _with_no_difference(results: Sequence[Result]) -> Iterator[str]:
    """Give the figures of a few such outcomes, or of those that may well matter."""
    if not results:
        return
    yield (
        f"For {counted(len(results), 'outcome')} the interval includes no difference, which does "
        "not show that there is none."
    )

    def may_matter(result: Result) -> bool:
        margin = margin_of(result)
        return margin is not None and judge(result.fit, margin).verdict == "perhaps_important"

    if len(results) <= _FEW_OUTCOMES:
        yield f"The figures were: {'; '.join(map(_in_brief, results))}."
    elif leaning := [result for result in results if may_matter(result)]:
        figures = "; ".join(map(_in_brief, leaning))
        yield f"Of those, these lean towards an important one: {figures}."


def _in_brief(result: Result) -> str:
    measure = result.measure
    if math.isnan(result.fit.effect):
        return f"{result.outcome} (not estimable)"
    name = f"median {measure.symbol}" if result.mean_parts else measure.symbol
    estimate = measure.with_units(f"{name} {measure.format(result.estimate, 2)}")
    parts = [estimate, f"{result.interval_name} {result.limits_text()}"]
    if result.mean_parts and (mean := statements.mean_of_studies(result)):
        parts += [f"mean {statements.in_units(result, mean[0])}", measure.format_limits(mean[1], 2)]
    if result.absolute and not math.isnan(result.absolute.difference):
        parts.append(
            f"{fewer_or_more(result.absolute.difference, result.absolute.control)} per 1,000"
        )
    doubts = dict.fromkeys(text.brief or "see its warning" for text in result.own_warnings)
    return f"{result.outcome} ({', '.join([*parts, *doubts])})"
