"""The outcomes of a review: pooling each, their summary of findings, and their report."""

import math
from collections.abc import Hashable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Unpack

from pyinvprop.api import refitting
from pyinvprop.api.choices import POOLING_OPTIONS, Review
from pyinvprop.api.refitting import (
    absolute_effect,
    alternatives,
    require_control_risk,
    take_for_pooling,
)
from pyinvprop.core.errors import InputError, raise_doubts, require_two_names
from pyinvprop.io.paths import (
    RESULT_FORMATS,
    PathLike,
    file_format,
    protect_source,
    replacing,
    require_writable,
)
from pyinvprop.io.read import take_outcomes
from pyinvprop.meta.models import advised_model
from pyinvprop.meta.table import Table
from pyinvprop.output.fields import PooledResult, analysis_of, studies_of
from pyinvprop.output.plots import MOST_STUDIES_PLOTTED
from pyinvprop.report import summary
from pyinvprop.report.content import Chapter, Display, Failure, analysed
from pyinvprop.report.document import document
from pyinvprop.report.finding import is_usable, require_threshold
from pyinvprop.report.html import as_html
from pyinvprop.report.summary import save_summary

if TYPE_CHECKING:
    import pandas as pd

# Leaving each study out takes time that grows with the square of their number.
_FEWEST_LEFT_OUT, _MOST_LEFT_OUT = 3, 100

Outcome = tuple[str | None, PooledResult | Failure]  # it has a name only if there are several


def write_report(outcomes: Iterable[Outcome], display: Display, path: PathLike) -> list[Outcome]:
    """Write a page or a Word file, or the summary of findings alone. Return what is in it."""
    kind = file_format(path, ("html", "htm", "docx", *RESULT_FORMATS))
    require_writable(path)
    done, chapters = chapters_of(outcomes, display, in_full=kind not in RESULT_FORMATS)
    for chapter in analysed(chapters):
        protect_source(studies_of(chapter.result).table, path)
    if kind in RESULT_FORMATS:
        save_summary(chapters, display, path)
        return done
    if kind == "docx":
        from pyinvprop.report.word import as_docx

        content = as_docx(document(chapters, display))
    else:
        content = as_html(document(chapters, display)).encode()
    with replacing(path) as scratch:
        scratch.write_bytes(content)
    return done


def chapters_of(
    outcomes: Iterable[Outcome], display: Display, in_full: bool
) -> tuple[list[Outcome], list[Chapter | Failure]]:
    """Return the outcomes, and what is to be said of each. Some must have a result."""
    require_two_names("arms", display.arms, "the treated arm's first")
    if display.control_risk is not None:
        require_control_risk(display.control_risk)
    done, chapters = [], list[Chapter | Failure]()
    for name, outcome in outcomes:
        done.append((name, outcome))
        if isinstance(outcome, Failure):
            chapters.append(outcome)
        else:
            chapters.append(chapter_of(name, outcome, display, in_full))
    causes = [chapter.cause for chapter in chapters if isinstance(chapter, Failure)]
    if len(causes) == len(chapters):
        raise InputError(f"no outcome could be analysed. The first failed with: {causes[0]}")
    return done, chapters


def pool_outcomes(
    tables: Mapping[str | None, Table | InputError],
    options: Mapping[str, Any],
    **columns: Any,
) -> Iterator[Outcome]:
    """Pool each outcome. One of several that fails must not cost the user the others."""
    subgroup = options.get("subgroup")
    readable = [table for table in tables.values() if isinstance(table, Table)]
    some_have_subgroups = any(_has_values(table, subgroup) for table in readable)
    for name, table in tables.items():
        try:
            if isinstance(table, InputError):
                raise table
            _require_room(table.size)
            studies = take_for_pooling(table, columns, options.get("measure"))
            asked = refitting.options_for(studies, **options)
            model = options.get("model") or advised_model(asked.measure_entry)
            lacks_them = some_have_subgroups and not _has_values(table, subgroup)
            its_own = replace(asked, model=model, subgroup=None if lacks_them else subgroup)
            yield name, refitting.pool(PooledResult, studies, its_own)
        except InputError as error:
            if name is None:
                raise
            yield name, Failure(name, str(error))


def chapter_of(
    name: str | None, result: PooledResult, display: Display, in_full: bool = True
) -> Chapter:
    """Run the analyses that go with one outcome's result."""
    labels, analysis = studies_of(result).labels, analysis_of(result)
    _require_room(labels.size)
    require_threshold(display.threshold, analysis.measure)
    if display.control_risk is not None and not analysis.measure.treated_risk:
        raise InputError(f"control_risk does not go with the {analysis.measure.label.lower()}.")
    absolute, left_out = None, []
    if math.isfinite(analysis.fit.effect) and is_usable(analysis):
        with suppress(InputError):  # there is no control risk to apply a ratio to
            absolute = absolute_effect(result, display.control_risk)
    if not in_full:
        return Chapter(name, result, absolute)
    if _FEWEST_LEFT_OUT <= result.k <= _MOST_LEFT_OUT:
        rests = refitting.without_each_study(result)
        left_out = [(labels[at], rest) for at, rest in rests]
    return Chapter(name, result, absolute, alternatives(analysis), left_out)


def _has_values(table: Table, column: Hashable) -> bool:
    return any(c.name == column and not c.is_missing.all() for c in table.columns)


def _require_room(size: int) -> None:
    if size > MOST_STUDIES_PLOTTED:
        raise InputError(f"a report holds up to {MOST_STUDIES_PLOTTED} studies; got {size:,}")


def summary_of_findings(
    data: Any,
    *,
    outcome_column: Hashable | None = None,
    control_risk: float | None = None,
    threshold: float | None = None,
    **options: Unpack[Review],
) -> "pd.DataFrame":
    """Pool each outcome of a table, and return a row for each.

    Parameters
    ----------
    data : data frame, dict of columns, or path
        As in `escalc`, with the studies of every outcome.
    outcome_column : name of a column, optional
        The one that names each row's outcome, if it is not called "outcome" or "endpoint".
    control_risk, threshold
        As in `MetaAnalysis.report`.
    **options
        Those of `meta_analysis`. The default model is the report's: ``bayes``, where it applies.

    Returns
    -------
    DataFrame
        The studies, each arm's events and total, the pooled effect, and the risks per 1,000.
        ``certainty`` is empty, for you to judge. ``imprecision``, ``inconsistency`` and
        ``publication_bias`` have the facts that bear on it. ``.attrs["notices"]`` has the notes.

    Warns
    -----
    EstimateWarning
        For each reason to doubt a result, and each outcome that could not be analysed.

    References
    ----------
    Cochrane Handbook for Systematic Reviews of Interventions, chapter 14.

    Examples
    --------
    >>> import pyinvprop as ip
    >>> trials = {"study": ["A", "B"] * 2, "outcome": ["Rash", "Rash", "Death", "Death"],
    ...           "ai": [9, 14, 1, 2], "n1i": [80, 120] * 2,
    ...           "ci": [2, 5, 2, 1], "n2i": [78, 121] * 2}
    >>> ip.summary_of_findings(trials)[["outcome", "treated_events", "control_events"]]
      outcome  treated_events  control_events
    0    Rash              23               7
    1   Death               3               3
    """
    table, doubts = findings_and_doubts(data, outcome_column, control_risk, threshold, **options)
    raise_doubts(doubts, stacklevel=2)
    return table


def findings_and_doubts(
    data: Any,
    outcome_column: Hashable | None = None,
    control_risk: float | None = None,
    threshold: float | None = None,
    **options: Any,
) -> tuple["pd.DataFrame", list[str]]:
    """Do `summary_of_findings` for a front that shows the warnings in its own way."""
    asked = {name: options.pop(name) for name in POOLING_OPTIONS if name in options}
    tables, columns = take_outcomes(data, outcome_column, options, asked.get("measure"))
    display = Display(control_risk=control_risk, threshold=threshold)
    _, chapters = chapters_of(pool_outcomes(tables, asked, **columns), display, in_full=False)
    table = summary.figures_table(chapters, display)
    from pyinvprop.io.frames import to_frame  # a report is written without loading pandas

    return to_frame(table, summary.remarks(chapters, display)), summary.doubts(chapters)
