"""The outcomes of a review: pooling each, their summary of findings, and their report."""

import math
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, Unpack

from pyinvprop.api.choices import POOLING_OPTIONS, Review
from pyinvprop.core.errors import InputError, raise_doubts
from pyinvprop.io.read import take_for_pooling, take_outcomes
from pyinvprop.io.write import (
    RESULT_FORMATS,
    PathLike,
    file_format,
    protect_source,
    replacing,
    require_writable,
)
from pyinvprop.meta import compare
from pyinvprop.meta.models import advised_model
from pyinvprop.meta.plan import Plan
from pyinvprop.meta.pool import conclusion_checked, options_for, own_result_if_alone, pool
from pyinvprop.meta.regression import nearest_options, regress
from pyinvprop.meta.result import Regression, Result, require_control_risk
from pyinvprop.meta.table import Table
from pyinvprop.output.plots import MOST_STUDIES_PLOTTED
from pyinvprop.report import summary
from pyinvprop.report.content import Failure, Outcomes, analysed
from pyinvprop.report.document import document
from pyinvprop.report.finding import little_or_none, margin_of
from pyinvprop.report.html import as_html

if TYPE_CHECKING:
    import pandas as pd

# Leaving each study out takes time that grows with the square of their number.
_FEWEST_LEFT_OUT, _MOST_LEFT_OUT = 3, 100


def write_report(outcomes: Iterable[Result | Failure], path: PathLike) -> Outcomes:
    """Write a page or a Word file, or the summary of findings alone. Return what is in it."""
    kind = file_format(path, ("html", "htm", "docx", *RESULT_FORMATS))
    require_writable(path)
    outcomes = prepared(outcomes, in_full=kind not in RESULT_FORMATS)
    if any(outcome.plan.mods for outcome in outcomes) and kind in RESULT_FORMATS:
        raise InputError(
            "mods adds a section to a page or a Word file, and not to a summary alone."
        )
    for result in analysed(outcomes):
        protect_source(result.studies.table, path)
    if kind in RESULT_FORMATS:
        summary.save_summary(outcomes, path)
        return outcomes
    if kind == "docx":
        from pyinvprop.report.word import as_docx

        content = as_docx(document(outcomes))
    else:
        content = as_html(document(outcomes)).encode()
    with replacing(path) as scratch:
        scratch.write_bytes(content)
    return outcomes


def prepared(outcomes: Iterable[Result | Failure], in_full: bool = True) -> Outcomes:
    """Return the outcomes with the analyses that a report adds. Some must have a result."""
    done = [
        outcome if isinstance(outcome, Failure) else _with_further_analyses(outcome, in_full)
        for outcome in outcomes
    ]
    causes = [outcome.cause for outcome in done if isinstance(outcome, Failure)]
    if len(causes) == len(done):
        raise InputError(f"no outcome could be analysed. The first failed with: {causes[0]}")
    return done


def pool_outcomes(
    tables: Mapping[str | None, Table | InputError],
    options: Mapping[str, Any],
    plan: Plan,
    **columns: Any,
) -> Iterator[Result | Failure]:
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
            asked = options_for(studies, **options)
            model = options.get("model") or advised_model(asked.measure_entry)
            lacks_them = some_have_subgroups and not _has_values(table, subgroup)
            its_own = replace(asked, model=model, subgroup=None if lacks_them else subgroup)
            yield replace(pool(studies, its_own), plan=replace(plan, outcome=name))
        except InputError as error:
            if name is None:
                raise
            yield Failure(replace(plan, outcome=name), str(error))


def _with_further_analyses(result: Result, in_full: bool) -> Result:
    _require_room(result.studies.k)
    result, plan = own_result_if_alone(result), result.plan
    result = replace(
        result, warnings=list(dict.fromkeys([*result.warnings, *result.naming_doubts]))
    )
    if plan.control_risk is not None:
        require_control_risk(plan.control_risk)
    if plan.threshold is not None:
        result.measure.scale.require_threshold(plan.threshold, result.measure.label.lower())
    if plan.control_risk is not None and not result.measure.treated_risk:
        raise InputError(f"control_risk does not go with the {result.measure.label.lower()}.")
    if result.options.check and result.side == 0:
        result = conclusion_checked(result, partial(little_or_none, margin_of(result)))
    if math.isfinite(result.fit.effect) and result.is_usable:
        with suppress(InputError):  # there is no control risk to apply a ratio to
            result = replace(result, absolute=result.absolute_effect(plan.control_risk))
    if not in_full:
        return result
    if plan.mods:
        result = replace(result, regression=_regression(result, plan.mods))
    is_quick = _FEWEST_LEFT_OUT <= result.k <= _MOST_LEFT_OUT
    left_out = list(compare.without_each_study(result)) if is_quick else []
    return replace(result, alternatives=compare.for_report(result), left_out=left_out)


def _regression(result: Result, mods: Sequence[Hashable]) -> Regression | str:
    """One of several outcomes may be too small for it, which must not cost the user the others."""
    for name in mods:
        result.studies.table.column(name, "mods")
    try:
        return regress(result.studies, nearest_options(result.options), mods)
    except InputError as error:
        if result.outcome is None:
            raise
        return f"There is no meta-regression: {error}"


def _has_values(table: Table, column: Hashable) -> bool:
    return any(c.name == column and not c.is_missing.all() for c in table.columns)


def _require_room(size: int) -> None:
    if size > MOST_STUDIES_PLOTTED:
        raise InputError(f"a report holds up to {MOST_STUDIES_PLOTTED} studies; got {size:,}")


def summary_of_findings(
    data: Any,
    *,
    control_risk: float | None = None,
    threshold: float | None = None,
    **options: Unpack[Review],
) -> "pd.DataFrame":
    """Pool each outcome of a table, and return a row for each.

    Parameters
    ----------
    data : data frame, dict of columns, or path
        As in `escalc`, with the studies of every outcome.
    control_risk, threshold
        As in `MetaAnalysis.report`.
    **options
        Those of `meta_analysis`. The default model is the report's: ``bayes``, where it applies.
        `outcome_column` names each row's outcome, if that is not called "outcome" or "endpoint".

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

    See Also
    --------
    meta_analysis : Pool one outcome, and get its whole result.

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
    table, doubts = findings_and_doubts(data, control_risk, threshold, **options)
    raise_doubts(doubts, stacklevel=2)
    return table


def findings_and_doubts(
    data: Any,
    control_risk: float | None = None,
    threshold: float | None = None,
    **options: Any,
) -> tuple["pd.DataFrame", list[str]]:
    """Do `summary_of_findings` for a front that shows the warnings in its own way."""
    asked = {name: options.pop(name) for name in POOLING_OPTIONS if name in options}
    tables, columns = take_outcomes(data, options, asked.get("measure"))
    plan = Plan(control_risk=control_risk, threshold=threshold)
    outcomes = prepared(pool_outcomes(tables, asked, plan, **columns), in_full=False)
    table = summary.figures_table(outcomes)
    from pyinvprop.io.frames import to_frame  # a report is written without loading pandas

    return to_frame(table, summary.remarks(outcomes)), summary.doubts(outcomes)
