"""Run the analyses that go into a report, and write it."""

import math
from collections.abc import Hashable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import pandas as pd

from pyinvprop.core.errors import InputError, require_two_names
from pyinvprop.facade import refitting
from pyinvprop.facade.absolute import absolute_effect, require_control_risk
from pyinvprop.facade.alternatives import alternatives
from pyinvprop.facade.own_effects import take_for_pooling
from pyinvprop.inference.pooling.models import advised_model
from pyinvprop.output.forest import MOST_STUDIES_PLOTTED
from pyinvprop.output.report.chapter import Chapter, Display, Failure, analysed
from pyinvprop.output.report.document import document
from pyinvprop.output.report.finding import is_usable
from pyinvprop.output.report.html import as_html
from pyinvprop.output.report.importance import require_threshold
from pyinvprop.output.report.summary_file import save_summary
from pyinvprop.output.result import PooledResult, analysis_of, studies_of
from pyinvprop.tables.atomic import (
    RESULT_FORMATS,
    PathLike,
    file_format,
    replacing,
    require_writable,
)
from pyinvprop.tables.source import protect_source

# Leaving each study out takes time that grows with the square of their number.
_FEWEST_LEFT_OUT, _MOST_LEFT_OUT = 3, 100

Outcome = tuple[str | None, PooledResult | Failure]  # it has a name only if there are several


def write_report(outcomes: Iterable[Outcome], display: Display, path: PathLike) -> list[Outcome]:
    """Write a page or a Word file, or the summary of findings alone. Return what is in it."""
    kind = file_format(path, ("html", "htm", "docx", *RESULT_FORMATS))
    require_writable(path)
    done, chapters = chapters_of(outcomes, display, in_full=kind not in RESULT_FORMATS)
    for chapter in analysed(chapters):
        protect_source(studies_of(chapter.result).frame, path)
    if kind in RESULT_FORMATS:
        save_summary(chapters, display, path)
        return done
    if kind == "docx":
        from pyinvprop.output.report.word import as_docx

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
    tables: Mapping[str | None, pd.DataFrame | InputError],
    options: Mapping[str, Any],
    **columns: Any,
) -> Iterator[Outcome]:
    """Pool each outcome. One of several that fails must not cost the user the others."""
    subgroup = options.get("subgroup")
    readable = [table for table in tables.values() if isinstance(table, pd.DataFrame)]
    some_have_subgroups = any(_has_values(table, subgroup) for table in readable)
    for name, table in tables.items():
        try:
            if isinstance(table, InputError):
                raise table
            _require_room(len(table))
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
    return Chapter(name, result, absolute, alternatives(analysis, labels), left_out)


def _has_values(table: pd.DataFrame, column: Hashable) -> bool:
    return column in table and bool(table[column].notna().any())


def _require_room(size: int) -> None:
    if size > MOST_STUDIES_PLOTTED:
        raise InputError(f"a report holds up to {MOST_STUDIES_PLOTTED} studies; got {size:,}")
