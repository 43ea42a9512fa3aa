"""The summary of findings: a row for each outcome, as in chapter 14 of the Cochrane Handbook."""

import math
import textwrap
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

from pyinvprop.core.wording import aligned, counted, describe_p, listed, shortened, significant
from pyinvprop.io import write
from pyinvprop.io.write import RESULT_FORMATS, PathLike, file_format
from pyinvprop.meta.diagnostics import FEWEST_FOR_SMALL_STUDY_TEST, AbsoluteEffect
from pyinvprop.meta.result import Result
from pyinvprop.meta.table import Column, Table
from pyinvprop.output.axis import IntervalRow, IntervalTable, interval_table
from pyinvprop.output.plots import favours_labels
from pyinvprop.output.statements import estimate_text, mean_of_studies
from pyinvprop.report.content import (
    Block,
    Failure,
    Outcomes,
    Paragraph,
    Picture,
    PooledReview,
    Section,
    TextTable,
    analysed,
)
from pyinvprop.report.finding import (
    difference_text,
    differences,
    judge,
    margin_of,
    per_1000,
)

NOT_ASSESSED = (
    "Certainty is your judgement, so its column is left for you to fill. We have not assessed the "
    "studies' risk of bias, or how directly they answer your question."
)
_HOLDS = {
    "important": "lies beyond the thresholds",
    "perhaps_unimportant": "excludes {null}, and crosses one threshold",
    "slight": "excludes {null}, and lies between the thresholds",
    "little_or_none": "includes {null}, and lies between the thresholds",
    "perhaps_important": "includes {null}, and crosses one threshold",
    "perhaps_little": "includes {null}, and crosses one threshold",
    "unknown": "crosses both thresholds",
}


def facts(result: Result) -> dict[str, str]:
    """Return a few words on each of GRADE's three domains that the numbers speak to."""
    return {
        "imprecision": _imprecision(result),
        "inconsistency": _inconsistency(result),
        "publication_bias": _publication_bias(result),
    }


def _imprecision(result: Result) -> str:
    studies, measure = result.pooled_studies, result.measure
    said = []
    if studies.totals:
        said.append(f"{counted(int(sum(events for events, _ in studies.totals)), 'event')}.")
    if (margin := margin_of(result)) is not None and result.is_usable:
        below, above = (measure.reported(side * margin) for side in (-1, 1))
        holds = _HOLDS[judge(result.fit, margin).verdict].format(null=f"{measure.scale.null:g}")
        said.append(f"The interval {holds} ({significant(below)}, {significant(above, 4)}).")
    return " ".join(said)


def _inconsistency(result: Result) -> str:
    test, measure = result.heterogeneity_test, result.measure
    if math.isnan(test.p_value) or not result.is_usable:
        return "Too few studies or events to tell."
    said = f"I² = {test.i2:.0f}% ({describe_p(test.p_value)})."
    if (limits := result.prediction_interval) and measure.is_possible(limits):
        reach = measure.with_units(measure.format_limits(limits, 2))
        said += f" Prediction interval {reach}."
    return said


def _publication_bias(result: Result) -> str:
    if (test := result.small_study_test) is None:
        return "Not tested."
    return f"{result.small_study_test_name}, {describe_p(test.p_value)}."


T = TypeVar("T")

_MANY_OUTCOMES = 5
WIDTH = 100
_COUNTS = [arm + count for arm in ("", "treated_", "control_") for count in ("events", "total")]


class _Heading(NamedTuple):
    text: str
    arm: int | None = None  # tells two columns apart, even if the arms have one name


def figures_table(outcomes: Outcomes) -> Table:
    """Return the summary as figures. What an outcome does not have is missing."""
    rows = [_figures(outcome) for outcome in outcomes]
    table = Table.of(rows, _all_names(rows))
    return table.holding(
        [Column(c.name, c.numbers(), True) if c.name in _COUNTS else c for c in table.columns]
    )


def _all_names(rows: Sequence[Mapping[T, Any]]) -> list[T]:
    """Return the rows' columns, in the order of the fullest row."""
    return list(dict.fromkeys(name for row in sorted(rows, key=len, reverse=True) for name in row))


def _figures(outcome: Result | Failure) -> dict[str, Any]:
    if isinstance(outcome, Failure):
        return {
            "outcome": outcome.outcome,
            "studies": 0,
            "warnings": f"Not analysed: {outcome.cause}" if outcome.cause else "No data.",
        }
    result, studies = outcome, outcome.pooled_studies
    row: dict[str, Any] = {"outcome": name_of(outcome), "studies": result.k}
    arms = ("treated_", "control_") if studies.arms[1:] else ("",)
    for arm, totals in zip(arms, outcome.pooled_studies.totals, strict=False):
        row |= zip((f"{arm}events", arm + studies.kind.size.word), totals, strict=True)
    row |= {"measure": result.measure.symbol, "estimate": result.estimate, **result.ci._asdict()}
    row |= {
        "interval": result.model.interval_kind,
        "level": result.options.level,
        "model": result.model_name,
    }
    if outcome.measure.treated_risk:
        names = [f"{name}_per_1000" for name in AbsoluteEffect._fields]
        row |= zip(names, outcome.absolute or [math.nan] * len(names), strict=True)
    row |= {
        "certainty": result.plan.certainty,
        **facts(outcome),
        "warnings": " ".join(result.warnings),
    }
    if mean := mean_of_studies(result):
        row |= {"mean": mean[0], "mean_lower": mean[1].lower, "mean_upper": mean[1].upper}
    return row


def name_of(outcome: Result | Failure) -> str:
    """Return what heads an outcome's row."""
    return outcome.outcome or outcome.plan.title or "The event"


def _is_estimable(result: Result) -> bool:
    """One arm with no events still has its exact limit, where a comparison has nothing."""
    return result.is_usable if result.measure.scale.has_null else not math.isnan(result.estimate)


def _effect_text(result: Result, gap: str = " ") -> str:
    measure = result.measure
    if not _is_estimable(result):
        return "not estimable"
    text = f"{measure.format(result.estimate, 2)}{gap}({result.limits_text()})"
    text = measure.with_units(text) if measure.units else f"{measure.symbol} {text}"
    return f"{text} *" if result.warnings else text


def _effect_heading(outcomes: Outcomes) -> str:
    results = analysed(outcomes)
    measure, level = results[0].measure, results[0].options.level
    names = {result.model.interval_name(level) for result in results}
    interval = names.pop() if len(names) == 1 else f"{100 * level:g}% interval"
    headings = {result.measure.scale.heading or measure.label for result in results}
    name = headings.pop() if len(headings) == 1 else "Effect"
    return f"{name} ({interval})"


def _cells(outcome: Result | Failure, heading: str) -> dict[_Heading, str]:
    cells = {_Heading("Outcome"): name_of(outcome)}
    if isinstance(outcome, Failure):
        return cells | {_Heading("Studies"): "0", _Heading(heading): _lack(outcome)}
    cells[_Heading("Studies")] = f"{outcome.k:,}"
    kind = outcome.measure.kind
    names = [f"{arm}: events" for arm in outcome.arms] if len(kind.arms) == 2 else ["Events"]
    for arm, (events, size) in enumerate(outcome.pooled_studies.totals):
        cells[_Heading(f"{names[arm]} / {kind.size.noun}", arm)] = f"{events:,.0f}/{size:,.10g}"
    cells[_Heading(heading)] = _effect_text(outcome, gap="\n")
    if outcome.mean_parts and (mean := mean_of_studies(outcome)):
        text = outcome.measure.with_units(estimate_text(outcome.measure, *mean))
        cells[_Heading(heading)] = f"Median {_effect_text(outcome)}\nMean {text}"
    if effect := outcome.absolute:
        risks = effect.control, effect.treated, effect.treated_lower, effect.treated_upper
        control, treated, lower, upper = (
            "" if math.isnan(risk) else per_1000(risk, effect.control) for risk in risks
        )
        if treated and lower and upper:
            treated += f"\n({lower} to {upper})"
        for arm, risk in ((1, control), (0, treated or "-")):
            cells[_Heading(f"Risk with {outcome.arms[arm]}, per 1,000", arm)] = risk
        difference = difference_text(differences(effect), effect.control, in_cell=True)
        cells[_Heading("Difference, per 1,000")] = difference
    return cells


def findings_table(outcomes: Outcomes, links: Sequence[str] = ()) -> TextTable:
    """Return the summary as it is printed."""
    heading = _effect_heading(outcomes)
    rows = [_cells(outcome, heading) for outcome in outcomes]
    header = _all_names(rows)
    texts = [[*(row.get(name, "-") for name in header), ""] for row in rows]
    return TextTable([*(name.text for name in header), "Certainty (GRADE)"], texts, links)


def notes(outcomes: Outcomes) -> list[str]:
    """Return what must be said under that table."""
    results = analysed(outcomes)
    measures = {c.measure.symbol: c.measure for c in results}.values()
    said = [f"{m.symbol} is the {m.label.lower()}." for m in measures if not m.units]
    if any(result.absolute for result in results):
        plan, (treated, control) = results[0].plan, results[0].arms
        basis = "is assumed" if plan.control_risk else "is that of those arms together"
        said.append(
            f"The risk with {control} {basis}. The risk with {treated} is worked "
            "out from it and the pooled effect, so need not match that arm's own counts."
        )
    if any(result.options.shows_own for result in results):
        said.append("Where there is one study, the result is its own, and may not hold elsewhere.")
    if any(result.mean_parts for result in results):
        said.append(
            "The median is a typical study's value, and the mean is the average over studies. Both "
            "are given where they differ. For a harm, go by the mean."
        )
    if any(result.warnings and _is_estimable(result) for result in results):
        said.append("* This result has a warning. Read it before you quote the row.")
    return [*said, NOT_ASSESSED]


def facts_table(outcomes: Outcomes) -> TextTable:
    """Return what bears on each outcome's certainty."""
    rows = [[name_of(c), *facts(c).values()] for c in analysed(outcomes)]
    return TextTable(
        ["Outcome", "Imprecision", "Inconsistency", "Publication bias"], rows, is_prose=True
    )


def by_chance(outcomes: Outcomes) -> str | None:
    """Say how many of many intervals would exclude no effect, even if there were none."""
    results = analysed(outcomes)
    sides = [result.side for result in results if result.side is not None]
    if len(sides) < _MANY_OUTCOMES:
        return None
    nulls = {f"{result.measure.scale.null:g}" for result in results}
    expected = len(sides) * (1 - results[0].options.level)
    return (
        f"The interval excludes {nulls.pop() if len(nulls) == 1 else 'no effect'} for "
        f"{sum(map(bool, sides))} of the {len(sides)} outcomes that have one. If the arms were "
        f"alike in every outcome, about {significant(expected, 2)} would do so by chance alone, or "
        "fewer where events are rare. The intervals are not adjusted for the number of outcomes."
    )


def overview(outcomes: Outcomes) -> Picture | None:
    """Return one plot of the outcomes that share the first one's scale."""
    results = analysed(outcomes)
    measure = results[0].measure
    alike = [result for result in results if result.measure.scale == measure.scale]
    drawn = [result for result in alike if _is_estimable(result)]
    if len(drawn) < 2:
        return None
    if len({result.measure.symbol for result in drawn}) > 1:
        measure = measure._replace(label="Ratio")
    drawn.sort(key=lambda result: (not result.side, -result.estimate))
    clear = sum(bool(result.side) for result in drawn)
    rows = [
        IntervalRow(
            str(result.outcome),
            [_effect_text(result)],
            result.estimate,
            result.ci,
            "open square" if result.side == 0 else "square",
            size=0.5 if at < clear else 0.2,
            bold=at < clear,
            ruled=at in (0, clear),
        )
        for at, result in enumerate(drawn)
    ]
    caption = "Each outcome's pooled result and its interval, from the highest to the lowest."
    if any(result.mean_parts for result in drawn):
        caption += " These are medians. The summary of findings has the means too."
    if clear:
        caption += f" Those whose interval excludes {measure.scale.null:g} come first, in bold."
    if left := len(outcomes) - len(drawn):
        caption += f" Not shown: {counted(left, 'outcome')} with no estimate on this scale."
    warned = ["* This result has a warning."] if any(result.warnings for result in drawn) else []
    headings, favours = ["Outcome", _effect_heading(drawn)], favours_labels(drawn[0].plan.favours)
    table = interval_table(headings, rows, measure, warned, favours=favours)
    return Picture(
        "overview", f"Plot of the pooled results of {len(drawn)} outcomes", caption, table
    )


def summary(outcomes: Outcomes, links: Sequence[str]) -> Iterator[Section]:
    """Yield the sections that open a report."""
    blocks: list[Block] = [
        findings_table(outcomes, links),
        Paragraph(" ".join(notes(outcomes)), "quiet"),
    ]
    yield Section("summary", "Summary of findings", blocks, is_wide=True)
    if picture := overview(outcomes):
        chance = [Paragraph(text, "lead") for text in filter(None, [by_chance(outcomes)])]
        yield Section("outcomes", "All the outcomes", [*chance, picture])
    explanation = (
        "A threshold is the smallest effect that matters. I² is the share of the differences "
        "between studies that is more than chance, and the prediction interval is where a new "
        "study's true effect is expected. Harbord's test, or Egger's for published effects, asks "
        f"whether small studies differ from large ones. It needs {FEWEST_FOR_SMALL_STUDY_TEST} "
        "studies, and their counts must be of people in two arms."
    )
    blocks = [facts_table(outcomes), Paragraph(explanation, "quiet")]
    yield Section("certainty", "Facts that bear on certainty", blocks, is_wide=picture is None)


def doubts(review: PooledReview) -> list[str]:
    """Return every warning, after the name of its outcome."""
    said = list(review.doubts)
    for outcome in review.outcomes:
        if isinstance(outcome, Failure):
            said += [f"{outcome.outcome}: not analysed: {outcome.cause}"] if outcome.cause else []
        else:
            name = f"{outcome.outcome}: " if outcome.plan.outcome else ""
            said += (name + text for text in outcome.report_warnings)
    return said


def as_text(review: PooledReview) -> str:
    """Return the main columns of the summary, and the warnings, for a terminal."""
    outcomes = review.outcomes
    rows = [["Outcome", "Studies", _effect_heading(outcomes)]]
    for each in outcomes:
        cells = (
            [str(each.k), _effect_text(each)] if isinstance(each, Result) else ["0", _lack(each)]
        )
        rows.append([shortened(name_of(each)), *cells])
    warnings = (textwrap.fill(f"WARNING: {text}", WIDTH) for text in doubts(review))
    return "\n\n".join(["\n".join(aligned(rows)), *warnings])


def _lack(outcome: Failure) -> str:
    return "not analysed" if outcome.cause else "no data"


def remarks(outcomes: Outcomes) -> list[str]:
    """Return the table's notes, and each notice once with the outcomes that it is about."""
    results, about = analysed(outcomes), defaultdict(list)
    for result in results:
        for notice in result.notices:
            about[notice].append(result.outcome)
    notices = [
        text if len(names) == len(results) else f"{listed(names, 100)}: {text}"
        for text, names in about.items()
    ]
    return [
        *notes(outcomes),
        *filter(None, [by_chance(outcomes)]),
        *notices,
    ]


def save_summary(review: PooledReview, path: PathLike) -> None:
    """Write the figures. A workbook has the printed table before them, and the plot."""
    figures = figures_table(outcomes := review.outcomes)
    if file_format(path, RESULT_FORMATS) == "csv":
        write.write_csv(figures, path)
        return
    from pyinvprop.output import canvas
    from pyinvprop.output.drawing import draw_table

    printed = findings_table(outcomes)
    rows = [[cell.replace("\n", " ") for cell in row] for row in printed.rows]
    sheets = {
        "Summary of findings": Table(
            [Column.of(name, cells) for name, *cells in zip(printed.header, *rows, strict=True)]
        ),
        "Figures": figures,
    }
    pictures, notices = {}, remarks(outcomes)
    if (picture := overview(outcomes)) and isinstance(picture.plot, IntervalTable):
        figure = draw_table(picture.plot._replace(notes=[picture.caption, *picture.plot.notes]))
        pictures["All the outcomes"] = canvas.rendered(figure, "png", 200)
        notices += canvas.missing_characters(figure)
    write.write_xlsx(sheets, doubts(review), notices, path, pictures)
