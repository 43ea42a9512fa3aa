"""Put a report's content together, down to the data as read and the command that repeats it."""

import dataclasses
import datetime
import io
from collections.abc import Hashable, Iterator, Sequence

import numpy as np

from pyinvprop._version import __version__
from pyinvprop.core.wording import unlike
from pyinvprop.io.intake import named_arms
from pyinvprop.io.questions import as_flags, shell_command
from pyinvprop.io.reading_options import COLUMN_ARGUMENTS
from pyinvprop.io.write import write_csv_text
from pyinvprop.meta.cautions import ARMS_CHOSEN, ARMS_NUMBERED
from pyinvprop.meta.options import NOT_ASKED
from pyinvprop.meta.plan import NO_PLAN
from pyinvprop.meta.result import Result
from pyinvprop.meta.studies import FORMS, Studies
from pyinvprop.meta.table import Column
from pyinvprop.output import plots
from pyinvprop.output.plots import cell_headings, study_interval_name, study_rows
from pyinvprop.output.statements import estimate_text
from pyinvprop.report import sensitivity
from pyinvprop.report.content import (
    Attachment,
    Block,
    Document,
    Failure,
    Items,
    Outcomes,
    Paragraph,
    Picture,
    Section,
    TextTable,
    analysed,
)
from pyinvprop.report.finding import Finding, finding, threshold_text
from pyinvprop.report.manuscript import methods, outcome_results, review_results
from pyinvprop.report.sensitivity import qualifications
from pyinvprop.report.summary import summary


def document(outcomes: Outcomes) -> Document:
    """Return the report of some outcomes, of which at least one was analysed."""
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
    return Document(results[0].plan.title or usual, subtitle, front, sections)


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


DATA_FILE = "studies-as-read.csv"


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
        *_repeating(result),
    ]
    return Section("data", "The data as read", blocks)


def _repeating(result: Result) -> Iterator[Block]:
    studies, options, plan = result.studies, result.options, result.plan
    # Other columns may hold what the user does not mean to pass on with the page.
    table, subgroup = studies.labelled_numbers(), options.subgroup
    if studies.has_limits.any():
        table = table.with_columns(list(map(Column, FORMS[0], studies.published.T)))
    if subgroup is not None:
        subgroup = unlike(str(subgroup), COLUMN_ARGUMENTS)
        table = table.with_columns(
            [Column(subgroup, studies.table.column(options.subgroup).texts())]
        )
    carried = [_moderator(studies, name) for name in result.plan.mods or ()]
    table = table.with_columns([column for column in carried if column.name != subgroup])
    write_csv_text(table, text := io.StringIO())

    source = studies.table.source
    if source and source.is_unchanged and studies.has_our_names:
        file, reading = source.name, source.options
        sentence = "This table is also here as {}."
    else:
        file, reading = DATA_FILE, {"plain": True}
        sentence = "To repeat the analysis, save this table as {} and run:"
        options = dataclasses.replace(options, subgroup=subgroup)
        plan = dataclasses.replace(plan, mods=tuple(column.name for column in carried))
    stated = ("model", "measure") if studies.kind.effects else ("model",)
    unsaid = (*NOT_ASKED, "model") if options.shows_own else NOT_ASKED
    asked = {
        option.name: value
        for option in dataclasses.fields(options)
        if (value := getattr(options, option.name)) != option.default or option.name in stated
        if option.name not in unsaid
    }
    shown = {
        name: list(value) if name == "mods" else tuple(value) if np.ndim(value) else value
        for name, value in vars(plan).items()
        if name != "outcome" and not np.array_equal(value, getattr(NO_PLAN, name))
    }
    flags = as_flags(reading | asked | shown)
    yield Attachment(DATA_FILE, text.getvalue().encode("utf-8-sig"), sentence, file == DATA_FILE)
    if file != DATA_FILE:
        yield Paragraph("This command repeats the analysis from your own file:")
    words = ["pyinvprop", "report", f"./{file}" if file.startswith("-") else file, *flags]
    yield Paragraph(shell_command(words), "command")


def _moderator(studies: Studies, name: Hashable) -> Column:
    """Return a moderator as text that is read back as it was. Numbers may name categories."""
    column = studies.table.column(name)
    texts = column.texts()
    if column.categories and np.isfinite(column.numbers()).any():
        texts = np.array([text and f"{name} {text}" for text in texts], dtype=object)
    return Column(unlike(str(name), COLUMN_ARGUMENTS), texts)
