"""The choices of interval, kept here so that fronts can list them without scipy."""

from typing import Literal

ThetaKind = Literal["score", "exact", "agresti_coull", "wald"]
RatioKind = Literal["score", "wald"]
Event = Literal["good", "bad"]
