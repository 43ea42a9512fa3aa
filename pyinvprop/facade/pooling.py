"""From a table of studies to effect sizes and pooled results. Needs pandas and scipy."""

from collections.abc import Hashable
from typing import Any

import pandas as pd

from pyinvprop.core.estimators import Method
from pyinvprop.facade.estimates import log_relative_risk
from pyinvprop.facade.result import MetaAnalysis, pool
from pyinvprop.inference.pooling.analysis import warnings_for_later_pooling
from pyinvprop.inference.pooling.options import Options
from pyinvprop.tables.frame import Studies, as_studies, notices_of, with_columns, with_notices


def escalc(
    data: Any, method: Method = "opt", *, c: float | None = None, **columns: Hashable
) -> pd.DataFrame:
    """Return a copy of a table of studies with ``yi`` (log RR) and ``vi`` (its variance) added.

    Parameters
    ----------
    data : DataFrame or dict of columns
        Columns ``ai, n1i`` are the treated arm's events and total, and ``ci, n2i`` the control's.
        Non-events ``bi, di`` may stand in for the totals.
    method, c
        As in `relative_risk`.
    **columns
        Other names for ``study``, ``ai``, ``n1i``, ``ci``, ``n2i``, ``bi`` and ``di``,
        such as ``ai="deaths"``.

    Notes
    -----
    Pooling ``yi`` and ``vi`` by inverse variance is biased when events are rare.
    `meta_analysis` checks for that.

    Examples
    --------
    >>> import pyinvprop as ip
    >>> ip.escalc({"died": [0], "n1i": [76], "ci": [12], "n2i": [42]}, ai="died")
       died  n1i  ci  n2i        yi        vi
    0     0   76  12   42 -3.147578  1.040704
    """
    return with_effect_sizes(as_studies(data, columns), method, c)


def meta_analysis(
    data: Any,
    method: Method = "opt",
    model: str = "reml",
    drop_double_zero: bool = False,
    *,
    c: float | None = None,
    level: float = 0.95,
    knapp_hartung: bool = False,
    **columns: Hashable,
) -> MetaAnalysis:
    """Pool the relative risks of a table of studies, and check the result for bias.

    Parameters
    ----------
    data, method, c, **columns
        As in `escalc`. Studies with a missing count are left out, with a notice.
    model : {"reml", "dl", "pm", "common", "mh"}
        Random effects by REML, DerSimonian-Laird or Paule-Mandel; the inverse-variance common
        effect; or Mantel-Haenszel, which pools the raw counts whatever `method` is.
    drop_double_zero : bool, default False
        Leave out studies with no events in either arm.
    level : float, default 0.95
    knapp_hartung : bool, default False
        Use Knapp and Hartung's t interval with a random-effects model.

    Returns
    -------
    MetaAnalysis
        Read its ``warnings`` before you report its ``rr``.

    Examples
    --------
    >>> import pyinvprop as ip
    >>> result = ip.meta_analysis(ip.load_example("chu2020"), model="dl")
    >>> [round(value, 4) for value in (result.rr, *result.ci)]
    [0.2505, 0.0841, 0.746]
    """
    options = Options(method, model, drop_double_zero, c, level, knapp_hartung)
    studies = as_studies(data, columns)
    # The result outlives this call, and must not change when the caller's table does.
    return pool(studies._replace(frame=studies.frame.copy()), options)


def with_effect_sizes(studies: Studies, method: Method, c: float | None) -> pd.DataFrame:
    """Do `escalc` on a table that is already validated."""
    replaced = [name for name in ("yi", "vi") if name in studies.frame]
    notices = notices_of(studies.frame)
    if replaced:
        notices.append(f"Replaced the table's own {' and '.join(replaced)}.")
    effects = log_relative_risk(*studies.counts, method, c)
    return with_notices(with_columns(studies.frame, effects._asdict()), notices)


def doubts_about_pooling(studies: Studies, method: Method, c: float | None) -> list[str]:
    """Return the warnings that go with yi and vi when another program is to pool them."""
    return warnings_for_later_pooling(studies.counts, studies.labels, Options(method, c=c))
