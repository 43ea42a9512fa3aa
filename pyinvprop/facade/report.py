"""Run the analyses that go into a report, and write it."""

import math
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import pandas as pd

from pyinvprop.core.errors import InputError
from pyinvprop.facade import comparisons, running
from pyinvprop.inference.pooling.options import Options
from pyinvprop.output.report import finding, page
from pyinvprop.output.report.content import Chapter, Display, Failure
from pyinvprop.output.result import PooledResult, analysis_of, studies_of
from pyinvprop.tables.atomic import PathLike, file_format, replacing
from pyinvprop.tables.frame import as_studies
from pyinvprop.tables.source import protect_source

# Leaving each study out takes time that grows with the square of their number.
_FEWEST_LEFT_OUT, _MOST_LEFT_OUT = 3, 100


def write_report(
    outcomes: Iterable[tuple[str | None, PooledResult | Failure]], display: Display, path: PathLike
) -> None:
    """Write the page. An outcome has a name only if there are several."""
    file_format(path, ("html", "htm"))
    if display.control_risk is not None:
        running.require_control_risk(display.control_risk)
    sections, first, causes = [], None, []
    for number, (name, outcome) in enumerate(outcomes, start=1):
        if isinstance(outcome, Failure):
            causes.append(outcome.cause)
            sections.append(page.section(outcome, number, display))
            continue
        protect_source(studies_of(outcome).frame, path)
        chapter = _chapter(name, outcome, display)
        first = first or chapter
        sections.append(page.section(chapter, number, display))
    if first is None:
        raise InputError(f"no outcome could be analysed. The first failed with: {causes[0]}")
    with replacing(path) as scratch:
        scratch.write_text(page.page(sections, first, display), encoding="utf-8")


def pool_outcome(
    name: str, table: pd.DataFrame | InputError, options: Mapping[str, Any]
) -> PooledResult | Failure:
    """Pool one of several outcomes. One that fails must not cost the user the others."""
    asked = Options(**options)
    try:
        if isinstance(table, InputError):
            raise table
        _require_room(len(table))
        return running.pool(PooledResult, as_studies(table, {}), asked)
    except InputError as error:
        return Failure(name, str(error))


def _require_room(size: int) -> None:
    if size > page.MOST_STUDIES:
        raise InputError(f"a report holds up to {page.MOST_STUDIES} studies; got {size:,}")


def _chapter(name: str | None, result: PooledResult, display: Display) -> Chapter:
    studies, analysis = studies_of(result), analysis_of(result)
    _require_room(studies.labels.size)
    options = analysis.options
    corrected = Options(
        model=comparisons.nearest_corrected_model(result.model),
        level=options.level,
        knapp_hartung=options.knapp_hartung,
        measure=options.measure,
    )
    absolute = None
    if math.isfinite(analysis.fit.effect) and finding.is_usable(result):
        with suppress(InputError):  # there is no control risk to apply a ratio to
            absolute = running.absolute_effect(result, display.control_risk)
    by_the_paper = None
    if "opt" not in analysis.measure.methods:
        by_the_paper = running.pool(PooledResult, studies, replace(corrected, measure="RR"))
    return Chapter(
        name,
        result,
        absolute,
        comparisons.by_model(studies, options.measure, options.level),
        comparisons.by_treatment_of_zeros(studies, corrected),
        by_the_paper,
        running.leave_one_out(result) if _FEWEST_LEFT_OUT <= result.k <= _MOST_LEFT_OUT else None,
    )
