"""From a table of studies to effect sizes and pooled results. Needs pandas and scipy."""

import dataclasses
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from pyinvprop.core.errors import InputError
from pyinvprop.core.estimators import NAMED_METHODS, Method
from pyinvprop.core.options import Model
from pyinvprop.facade.estimates import log_relative_risk
from pyinvprop.facade.result import MetaAnalysis
from pyinvprop.inference.pooling.analysis import (
    NothingToPoolError,
    Options,
    analyse,
    warnings_for_later_pooling,
    ways_to_treat_zeros,
)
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
    model: Model = "reml",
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
    return _pool(as_studies(data, columns), options)


def sensitivity(
    data: Any,
    model: Model = "reml",
    *,
    level: float = 0.95,
    knapp_hartung: bool = False,
    **columns: Hashable,
) -> pd.DataFrame:
    """Pool a table once for each way to treat zeros.

    Parameters
    ----------
    data, level, knapp_hartung, **columns
        As in `meta_analysis`.
    model : {"reml", "dl", "pm", "common"}
        The model of every row but the last.

    Returns
    -------
    DataFrame
        A row of `MetaAnalysis.tidy` for each named estimator, for ``cochrane`` with and without
        double-zero studies, and for Mantel-Haenszel. `plot_sensitivity` draws it.

    Examples
    --------
    >>> import pyinvprop as ip
    >>> table = ip.sensitivity(ip.load_example("chu2020"), model="dl")
    >>> table[["analysis", "k", "rr"]].tail(3).round(4)
                            analysis  k      rr
    8                       cochrane  7  0.2238
    9   cochrane without double-zero  5  0.1497
    10               Mantel-Haenszel  7  0.1404
    """
    studies = as_studies(data, columns)
    notices: list[str] = []
    rows: list[dict[Any, Any]] = []
    for options in ways_to_treat_zeros(model, level, knapp_hartung):
        try:
            result = _pool(studies, options)
        except NothingToPoolError as error:
            if not rows:
                raise
            asked = {"analysis": options.name, **dataclasses.asdict(options)}
            row = {name: value for name, value in asked.items() if name in rows[0]}
            rows.append({**row, "k": 0, "warnings": str(error)})
        else:
            if not rows:
                notices = result.notices
            rows.append(result.tidy().iloc[0].to_dict())
    return with_notices(pd.DataFrame(rows), notices)


def with_effect_sizes(studies: Studies, method: Method, c: float | None) -> pd.DataFrame:
    """Do `escalc` on a table that is already validated."""
    replaced = [name for name in ("yi", "vi") if name in studies.frame]
    notices = notices_of(studies.frame)
    if replaced:
        notices.append(f"Replaced the table's own {' and '.join(replaced)}.")
    effects = log_relative_risk(*studies.counts, method, c)
    return with_notices(with_columns(studies.frame, effects._asdict()), notices)


def method_in_use(studies: Studies) -> Method:
    """Return the method that made a table's yi and vi, or the default if it has none."""
    if "yi" not in studies.frame or "vi" not in studies.frame:
        return "opt"
    given = (
        studies.frame[["yi", "vi"]].apply(pd.to_numeric, errors="coerce").astype(float).to_numpy().T
    )
    usable = np.isfinite(given).all(axis=0)  # metafor stores NA for the MLE's infinities
    for method in (*NAMED_METHODS, "cochrane"):
        ours = np.array(log_relative_risk(*studies.counts, method))
        if (usable == np.isfinite(ours).all(axis=0)).all() and np.allclose(
            given[:, usable], ours[:, usable], rtol=1e-12, atol=1e-14
        ):
            return method
    raise InputError(
        "the table's yi and vi are not what any named method gives for its counts. "
        "Say which method to use (estimator= in rma), and they will be replaced."
    )


def doubts_about_pooling(studies: Studies, method: Method, c: float | None) -> list[str]:
    """Return the warnings that go with yi and vi when another program is to pool them."""
    return warnings_for_later_pooling(studies.counts, studies.labels, method, c)


def _pool(studies: Studies, options: Options) -> MetaAnalysis:
    return MetaAnalysis(studies, analyse(studies.counts, studies.labels, options))
