"""What a report is made from."""

from typing import NamedTuple

import pandas as pd

from pyinvprop.inference.pooling.diagnostics import AbsoluteEffect
from pyinvprop.output.result import PooledResult


class Display(NamedTuple):
    """How the user wants results shown."""

    title: str | None = None
    arms: tuple[str, str] = ("Treated", "Control")
    control_risk: float | None = None
    xlim: tuple[float, float] | None = None
    favours: tuple[str, str] | None = None


class Chapter(NamedTuple):
    """One outcome's result, and the analyses that go with it."""

    name: str | None
    result: PooledResult
    absolute: AbsoluteEffect | None
    models: pd.DataFrame
    zeros: pd.DataFrame
    by_the_paper: PooledResult | None  # its relative risk, where the measure is another
    left_out: pd.DataFrame | None


class Failure(NamedTuple):
    """An outcome that could not be read or pooled."""

    name: str
    cause: str
