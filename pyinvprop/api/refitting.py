"""Run analyses on a validated table: whole, in parts, or under other options."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from numbers import Real
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from pyinvprop.api.choices import named_methods, nearest_corrected_model
from pyinvprop.core.arrays import Mask
from pyinvprop.core.errors import InputError
from pyinvprop.core.wording import listed, shortened
from pyinvprop.io.read import take_studies
from pyinvprop.meta import cautions, diagnostics
from pyinvprop.meta.checks import notices_about, warnings_about
from pyinvprop.meta.fit import Fit
from pyinvprop.meta.kinds import TWO_ARMS
from pyinvprop.meta.measures import MEASURES
from pyinvprop.meta.models import COMMON_REFERENCE, MODELS, RANDOM_REFERENCE, models_of, under_model
from pyinvprop.meta.models.raw_counts import TooLargeError
from pyinvprop.meta.options import Options
from pyinvprop.meta.pool import Analysis, NothingToPoolError, analyse
from pyinvprop.meta.studies import Studies
from pyinvprop.output.fields import PooledResult, Subgroup, analysis_of, brief_row, studies_of
from pyinvprop.report.content import Comparison

_ROUNDING = 1e-3  # a table may have been saved with few decimals


def take_for_pooling(data: Any, columns: Mapping[str, Any], measure: str | None = None) -> Studies:
    """Do `take_studies`, and warn if the default measure is not that of the table's own yi."""
    studies = take_studies(data, columns, measure)
    if measure or studies.kind != TWO_ARMS or studies.table.names.count("yi") != 1:
        return studies
    own = studies.table.column("yi").numbers()

    def distance(symbol: str) -> float:
        ours = [MEASURES[symbol].effect_sizes(studies, m)[0] for m in named_methods(symbol)]
        gaps = np.abs(np.nan_to_num(np.array(ours)[:, known], nan=np.inf) - own[known])
        return float(gaps.max(axis=1, initial=0).min())

    known = np.isfinite(own) & studies.is_complete
    gaps = {symbol: distance(symbol) for symbol, m in MEASURES.items() if m.kind == TWO_ARMS}
    nearest = min(gaps, key=gaps.__getitem__)
    if gaps[nearest] > min(_ROUNDING, gaps["RR"] - 1e-9):
        return studies
    doubt = cautions.YI_OF_OTHER_MEASURE(theirs=MEASURES[nearest].label.lower(), symbol=nearest)
    return replace(studies, measure_doubt=doubt)


def absolute_effect(result: PooledResult, control_risk: Any) -> diagnostics.AbsoluteEffect:
    """Restate a result as events per 1,000, by default at the control arms' overall risk."""
    analysis = analysis_of(result)
    if not analysis.measure.treated_risk:
        raise InputError(f"the {analysis.measure.label.lower()} has no absolute effect on a risk.")
    if control_risk is None:
        if (control_risk := analysis.pooled_studies.control_risk) is None:
            raise InputError("published effects have no control risk. Give the control_risk.")
        if control_risk in (0, 1) and analysis.measure.is_ratio:
            raise InputError(
                f"{'everybody' if control_risk else 'nobody'} in the control arms had the event, "
                "so a ratio cannot be applied to their risk. Give the control_risk that you expect."
            )
    else:
        require_control_risk(control_risk)
    with np.errstate(all="ignore"):
        return diagnostics.absolute_effect(
            analysis.measure, result.estimate, result.ci, float(control_risk)
        )


def doubts_about(effect: diagnostics.AbsoluteEffect, result: PooledResult) -> list[str]:
    """Say why a figure is missing, where the result itself has one."""
    figures = zip((result.estimate, *result.ci), effect[1:4], strict=True)
    if not any(np.isnan(events) and not np.isnan(value) for value, events in figures):
        return []
    return [cautions.IMPOSSIBLE_RISK(risk=effect.control, measure=result.measure)]


def require_control_risk(control_risk: Any) -> None:
    """Refuse a risk that is not a fraction."""
    if not isinstance(control_risk, Real) or not 0 < float(control_risk) < 1:
        raise InputError(
            "control_risk must be between 0 and 1, such as 0.05 for 50 in 1,000; "
            f"got {control_risk!r:.60}"
        )


R = TypeVar("R", bound=PooledResult)

NOT_GIVEN = "(not given)"


def options_for(studies: Studies, **asked: Any) -> Options:
    """Return a user's options, with the table's measure, and units that suit its events."""
    asked |= {"measure": studies.measure, "kind": studies.kind}
    options = Options(**asked)
    if options.per is not None or options.measure_entry.scale.has_null:
        return options
    events, size = (np.nansum(column[studies.is_complete]) for column in studies.counts)
    return replace(options, per=studies.kind.size.usual_per(events, size))


def pool(
    kind: type[R],
    studies: Studies,
    options: Options,
    reference_fits: Mapping[str, Fit] | None = None,
) -> R:
    """Pool a table, and each of its subgroups. `reference_fits` is as in `analyse`."""
    groups = {} if options.subgroup is None else studies.table.groups(options.subgroup)
    analysis = analyse(studies, options, reference_fits)
    doubts = warnings_about(studies, analysis.measure)
    told = [*studies.table.notices, *notices_about(studies, analysis.measure), *analysis.notices]
    if "yi" in studies.unused_effects:
        told.append(cautions.YI_NOT_USED(method=options.estimator))
    told = list(dict.fromkeys(told))
    analysis = replace(analysis, warnings=doubts + analysis.warnings, notices=told)
    if not groups:
        return kind(studies, analysis)

    parts = [
        Subgroup(NOT_GIVEN if name is None else name, rows, _part(studies, rows, options))
        for name, rows in groups.items()
    ]
    fits = {
        part.name: analysis_of(part.result).fit
        for name, part in zip(groups, parts, strict=True)
        if name is not None
        and part.result
        and diagnostics.is_testable(analysis_of(part.result).fit)
    }
    warnings = [
        warning.within(f"In the subgroup '{shortened(part.name)}'")
        for part in parts
        if part.result and len(parts) > 1
        for warning in analysis_of(part.result).warnings
    ]
    untested = [part.name for part in parts if part.name not in fits]
    notices = [cautions.UNTESTED_SUBGROUPS(names=listed(untested))] if untested else []
    analysis = replace(
        analysis, warnings=analysis.warnings + warnings, notices=analysis.notices + notices
    )
    return kind(studies, analysis, parts, diagnostics.subgroup_test(list(fits.values())))


def without_each_study(result: PooledResult) -> Iterator[tuple[int, Analysis | None]]:
    """Yield each pooled study's position, and the analysis without it."""
    from tqdm import tqdm

    studies, analysis = studies_of(result), analysis_of(result)
    positions = np.flatnonzero(analysis.pooled).tolist()
    if len(positions) < 2:
        raise InputError("leaving one study out needs at least two pooled studies")
    for position in tqdm(positions, "Leaving out each study", delay=2, leave=False, disable=None):
        others = np.arange(analysis.pooled.size) != position
        yield position, _analysis_of_rows(studies, others, analysis.options)


def results_without_each_study(result: PooledResult) -> dict[int, PooledResult | None]:
    """Return those analyses as results, which are good for their pooled figures alone."""
    studies = studies_of(result)
    rests = without_each_study(result)
    return {at: PooledResult(studies, rest) if rest else None for at, rest in rests}


def leave_one_out(result: PooledResult) -> pd.DataFrame:
    """Return those results as a table."""
    studies, rests = studies_of(result), results_without_each_study(result)
    rows = [{"study": studies.labels[at], **brief_row(rest)} for at, rest in rests.items()]
    return pd.DataFrame(rows, index=studies.table.only(np.array(list(rests))).index)


def _part(studies: Studies, rows: Mask, options: Options) -> PooledResult | None:
    analysis = _analysis_of_rows(studies, rows, options)
    return PooledResult(studies.only(rows), analysis) if analysis else None


def _analysis_of_rows(studies: Studies, rows: Mask, options: Options) -> Analysis | None:
    """Return None if none of the rows can be pooled."""
    try:
        return analyse(studies.only(rows), replace(options, subgroup=None))
    except NothingToPoolError:
        return None


def alternatives(own: Analysis) -> list[Comparison]:
    """Return the user's analysis, then the few that most need seeing, and then the rest."""
    counts, reference_fits = own.studies, dict(own.comparisons)
    done = {_effective(own.options): Comparison(own.options, own, "nothing", True)}
    for planned in _plan(own):
        options = planned.options
        if _effective(options) in done:
            continue
        same_studies = (options.measure, options.drop_double_zero) == (
            own.options.measure,
            own.options.drop_double_zero,
        )
        with suppress(NothingToPoolError, TooLargeError):
            analysis = analyse(counts, options, reference_fits if same_studies else None)
            planned = planned._replace(analysis=analysis)
            if same_studies:
                reference_fits = analysis.comparisons | reference_fits
        done[_effective(options)] = planned
    return list(done.values())


def _plan(own: Analysis) -> Iterator[Comparison]:
    asked, counts = replace(own.options, subgroup=None), own.pooled_studies
    if own.model is not MODELS[asked.model]:  # with no events, every model gives the same limit
        return
    models, is_two_arms = models_of(own.measure), counts.kind == TWO_ARMS
    for change, variant in own.model.variants(asked, counts).items():
        yield Comparison(replace(asked, **variant), None, "prior", True, change)
    second = next(name for name in (COMMON_REFERENCE, "glmm", "common") if name in models)
    for name in (RANDOM_REFERENCE, second):
        if name in models:
            yield Comparison(under_model(asked, name), None, "model", True)
    corrected = under_model(asked, nearest_corrected_model(asked.model))
    usual = replace(corrected, method="cochrane" if counts.arms else None, c=None)
    is_random = MODELS[usual.model].random_effect
    yield Comparison(usual if is_random else under_model(usual, "reml"), None, "model", True)
    if is_two_arms and own.measure.is_ratio and own.studies.double_zero.any():
        difference = replace(usual, measure="RD", drop_double_zero=False)
        yield Comparison(under_model(difference, COMMON_REFERENCE), None, "measure", True)

    yield from (Comparison(under_model(asked, name), None, "model", False) for name in models)
    if counts.has_zero_cell.any():
        for method in named_methods(asked.measure):
            yield Comparison(replace(usual, method=method), None, "zeros", False)
    if counts.double_zero.any() and counts.arms[1:]:
        yield Comparison(replace(usual, drop_double_zero=True), None, "zeros", False)
    if is_two_arms and "opt" not in own.measure.methods:
        yield Comparison(replace(usual, measure="RR", method="opt"), None, "measure", False)


def _effective(options: Options) -> Options:
    """Return the options less those that cannot change the pooled result."""
    if MODELS[options.model].reads_counts:
        return replace(options, method=None, c=None, subgroup=None)
    return replace(options, method=options.estimator, subgroup=None)
