"""The choices of model and interval, kept here so that fronts can list them without scipy."""

from typing import Literal

Model = Literal["common", "dl", "pm", "reml", "mh"]
ThetaKind = Literal["score", "exact", "agresti_coull", "wald"]
RatioKind = Literal["score", "wald"]
Event = Literal["good", "bad"]

MODELS: dict[Model, str] = {
    "common": "common effect",
    "dl": "random effects, DerSimonian-Laird",
    "pm": "random effects, Paule-Mandel",
    "reml": "random effects, REML",
    "mh": "Mantel-Haenszel",
}
