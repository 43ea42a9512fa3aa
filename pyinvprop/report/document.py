"""Put a report's content together, down to the data as read and the command that repeats it."""

import datetime
from collections.abc import Iterator, Sequence

from pyinvprop._version import __version__
from pyinvprop.io.intake import named_arms
from pyinvprop.meta.cautions import ARMS_CHOSEN, ARMS_NUMBERED
from pyinvprop.meta.result import Result
from pyinvprop.output import plots
from pyinvprop.output.plots import cell_headings, study_interval_name, study_rows
from pyinvprop.output.statements import estimate_text
from pyinvprop.report import sensitivity
from pyinvprop.report.content import (
    Block,
    Document,
    Failure,
    Items,
    Paragraph,
    Picture,
    PooledReview,
    Section,
    TextTable,
    analysed,
)
from pyinvprop.report.finding import Finding, finding, threshold_text
from pyinvprop.report.manuscript import methods, outcome_results, review_results
from pyinvprop.report.repeating import repeating
from pyinvprop.report.sensitivity import qualifications
from pyinvprop.report.summary import summary


def document(review: PooledReview) -> Document:
    """Return the report of some outcomes, of which at least one was analysed."""
    outcomes = review.outcomes
    results = analysed(outcomes)
    sections = [
        Section(f"outcome-{number}", outcome.plan.outcome, list(_outcome(outcome)))
        for number, outcome in enumerate(outcomes, start=1)
    ]
    measures = " and the ".join(dict.fromkeys(each.measure.label.lower() for each in results))
    models = "; ".join(dict.fromkeys(each.model.label for each in results))
    subtitle = (
        f"Meta-analysis of the {measures}. Model: {models}. "
        f"Made on {datetime.date.today().isoformat()} with pyinvprop {__version__}."
    )
    is_review = outcomes[0].plan.outcome is not None
    links = [section.name for section in sections] if is_review else []
    front = list(summary(outcomes, links))
    if is_review:
        front.append(_for_a_manuscript(analysed(outcomes), review_results(outcomes)))
    measure = results[0].measure
    usual = " against ".join(results[0].arms) if measure.scale.has_null else measure.label
    return Document(results[0].plan.title or usual, subtitle, front, [*sections, repeating(review)])


def _for_a_manuscript(results: Sequence[Result], paragraph_of_results: str) -> Section:
    paragraph, references = methods(results)
    blocks: list[Block] = [
        Section("methods-text", "Methods", [Paragraph(paragraph, "paste")]),
        Section("results", "Results", [Paragraph(paragraph_of_results, "paste")]),
        Section("sources", "References", [Items(references, "references")]),
    ]
    return Section("methods", "For your manuscript", blocks)


def _outcome(result: Result | Failure) -> Iterator[Block]:
    if isinstance(result, Failure):
        yield Paragraph(f"This outcome was not analysed. {result.cause}", "warning")
        return
    found = finding(result)
    yield Section("finding", "Finding", list(_finding(result, found)))
    yield Section("forest", "Forest plot", [_forest(result)])
    if result.alternatives:
        yield sensitivity.other_methods(result)
    yield sensitivity.diagnostics(result)
    if result.regression:
        yield sensitivity.meta_regression(result)
    results = outcome_results(result, found)
    if result.plan.outcome is None:
        yield _for_a_manuscript([result], results)
    else:
        yield Section("results", "Results, for your manuscript", [Paragraph(results, "paste")])
    yield data_as_read(result)


def _finding(result: Result, found: Finding) -> Iterator[Block]:
    yield Paragraph(" ".join(found.sentences), "lead")
    if more := " ".join(qualifications(result, found)):
        yield Paragraph(more, "lead")
    # A subgroup's doubts stand beside its own result.
    for warning in result.own_warnings:
        yield Paragraph(warning.advice if found.states(warning) else warning, "warning")
    if arms := _arms_taken(result):
        yield Paragraph(arms)
    if not result.is_usable:
        return
    measure, level = result.measure, f"{100 * result.options.level:g}%"
    interval = "The confidence interval (CI) is the range of true values that fit the data well."
    if result.model.credible:
        interval = (
            "Given the data and the priors (what the model assumes before it sees the data), the "
            f"true {'average' if measure.scale.has_null else 'value'} lies in the credible "
            f"interval with {level} probability."
        )
    if found.margin is None:
        yield Paragraph(f"The {measure.label.lower()} is {measure.meaning}. {interval}", "quiet")
        return
    whose = (
        "That is only a default: set your own with the option threshold."
        if result.plan.threshold is None
        else "That threshold was set for this report."
    )
    yield Paragraph(
        f"The {measure.label.lower()} ({measure.symbol}) is {measure.meaning}. {interval} Here "
        f"{threshold_text(result, found.margin)} counts as important. {whose}",
        "quiet",
    )


def _arms_taken(result: Result) -> str | None:
    """Say which columns are which arm, if the table itself did not."""
    studies = result.studies
    told = (n for n in studies.table.notices if n.wording in (ARMS_CHOSEN, ARMS_NUMBERED))
    if len(studies.arms) < 2:
        return None
    if notice := next(told, None):
        sources = notice.values
    elif list(columns := studies.taken[:4]) != studies.kind.counts:
        sources = named_arms(columns)
    else:
        return None
    treated, control = result.arms
    return (
        f"Check that the arms are the right way round. We took: for the {treated} arm, "
        f"{sources['treated']}; for the {control} arm, {sources['control']}."
    )


def _forest(result: Result) -> Picture:
    measure = result.measure
    caption = "Each square is a study, and its line is that study's interval."
    if not result.options.shows_own:
        caption += " A diamond is a pooled result."
    if result.prediction_interval and result.k > 1:
        caption += (
            " The prediction interval is where the true effect of a new study is expected to lie, "
            "and τ² measures how much the studies' true effects differ."
        )
    name = ("" if result.options.shows_own else "pooled ") + measure.label.lower()
    pooled = estimate_text(measure, result.estimate, result.ci)
    return Picture(
        "forest",
        f"Forest plot of the studies. The {name} is {pooled}.",
        caption,
        plots.forest(result),
    )


def data_as_read(result: Result) -> Section:
    """Return the section that lets a reader check the counts, and repeat the analysis."""
    kind, size = (studies := result.studies).kind, len(studies.arms)
    names = [f"Arm {n}, {arm}: events/{kind.size.word}" for n, arm in enumerate(result.arms, 1)]
    arms = cell_headings(result, names)[:size]
    lines, measure = study_rows(result), result.measure
    rows = [[study.label, *study.cells[:size]] for study in lines]
    if kind.effects:
        arms.append(f"{measure.heading} ({study_interval_name(result)})")
    for row, study, is_pooled in zip(rows, lines, result.pooled, strict=True):
        if kind.effects:
            row.append(estimate_text(measure, study.estimate, study.limits))
        row.append("yes" if is_pooled else "no")
    swapped = " If the arms are the wrong way round, so is the finding."
    blocks: list[Block] = [
        Paragraph(
            f"Check these against your source.{swapped if result.measure.scale.contrast else ''}"
        ),
        Items(result.notices),
        TextTable(["Study", *arms, "Pooled"], rows),
    ]
    return Section("data", "The data as read", blocks)
