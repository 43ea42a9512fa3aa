"""Write a report: the analyses that it adds to each outcome, and its files."""

from contextlib import suppress
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from pyinvprop.api.protocol import judged, with_progress
from pyinvprop.core.errors import InputError
from pyinvprop.io.write import (
    RESULT_FORMATS,
    PathLike,
    file_format,
    protect_source,
    replacing,
    require_writable,
)
from pyinvprop.meta import cautions, compare
from pyinvprop.meta.models import advised_model
from pyinvprop.meta.options import NOT_ASKED, Options
from pyinvprop.meta.regression import nearest_options, regress
from pyinvprop.meta.result import Regression, Result
from pyinvprop.report import summary
from pyinvprop.report.content import PooledReview, analysed
from pyinvprop.report.document import document
from pyinvprop.report.html import as_html

# Leaving each study out takes time that grows with the square of their number.
_FEWEST_LEFT_OUT, _MOST_LEFT_OUT = 3, 100


def review_of(result: Result, **shown: Any) -> PooledReview:
    """Return one result as a review. Its plan gets the options that would give it again."""
    result = judged(replace(result, plan=result.plan.with_given(**shown)))
    options, studies = result.options, result.studies
    asked = {
        option.name: value
        for option in fields(Options)
        if option.name not in (*NOT_ASKED, "subgroup")
        if (value := getattr(options, option.name)) != option.default
    }
    if studies.kind.effects:
        asked["measure"] = options.measure
    is_advised = options.model_is_default and options.model == advised_model(result.measure)
    if is_advised or options.shows_own:
        del asked["model"]
    subgroups = [r.options.subgroup for r in (result, *result.further_subgroups) if r.subgroups]
    plan = replace(result.plan, options=asked, subgroup=tuple(subgroups))
    source = studies.table.source
    is_as_read = source and source.is_unchanged and studies.has_our_names
    return PooledReview(
        [replace(result, plan=plan)],
        source if is_as_read else None,
        has_unused_plan=any(n.wording is cautions.PLAN_NOT_FOLLOWED for n in studies.table.notices),
    )


def write_report(review: PooledReview, path: PathLike) -> PooledReview:
    """Write a page or a Word file, or the summary of findings alone. Return what is in it."""
    kind = file_format(path, ("html", "htm", "docx", *RESULT_FORMATS))
    _require_safe(review, path)
    if kind in RESULT_FORMATS:
        if not review.has_plan and any(outcome.plan.mods for outcome in review.outcomes):
            raise InputError(
                "mods adds a section to a page or a Word file, and not to a summary alone."
            )
        summary.save_summary(review, path)
        return review
    review = in_full(review)
    if kind == "docx":
        from pyinvprop.report.word import as_docx

        content = as_docx(document(review))
    else:
        content = as_html(document(review)).encode()
    with replacing(path) as scratch:
        scratch.write_bytes(content)
    return review


def _require_safe(review: PooledReview, path: PathLike) -> None:
    require_writable(path)
    for result in analysed(review.outcomes):
        protect_source(result.studies.table, path)
    with suppress(OSError):  # one of the two does not exist
        if review.plan_path and Path(path).expanduser().samefile(review.plan_path):
            raise InputError(f"{path} is the plan. Give the output another name.")


def in_full(review: PooledReview) -> PooledReview:
    """Return the review with each outcome's sensitivity analyses."""
    outcomes = [
        _with_further_analyses(each, review.is_of_one) if isinstance(each, Result) else each
        for each in with_progress(review.outcomes, "Checking")
    ]
    return review._replace(outcomes=outcomes)


def _with_further_analyses(result: Result, is_alone: bool) -> Result:
    is_quick = _FEWEST_LEFT_OUT <= result.k <= _MOST_LEFT_OUT
    return replace(
        result,
        regression=_regression(result, is_alone) if result.plan.mods else None,
        alternatives=compare.for_report(result),
        left_out=list(compare.without_each_study(result)) if is_quick else [],
        without_high_risk=compare.without_high_risk(result),
    )


def _regression(result: Result, is_alone: bool) -> Regression | str:
    """One of several outcomes may be too small for it, which must not cost the user the others."""
    try:
        return regress(result.studies, nearest_options(result.options), result.plan.mods)
    except InputError as error:
        if is_alone:
            raise
        return f"There is no meta-regression: {error}"
