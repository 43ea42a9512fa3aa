"""Choices and limits that fronts need without loading scipy."""

from typing import Final, Literal

ThetaKind = Literal["score", "exact", "agresti_coull", "wald"]
RatioKind = Literal["score", "wald"]
Event = Literal["good", "bad"]
LIKELIHOOD: Final = "likelihood"  # the default method for a table, which no single study has
# A test holds these two to the registries.
ModelName = Literal["common", "dl", "pm", "reml", "mh", "bayes", "glmm", "peto", "exact", "robust"]
MeasureName = Literal["RR", "OR", "RD", "proportion", "PLO", "rate", "IRLN", "IRR", "HR"]

# What metafor calls a method is our model.
METAFORS_METHODS = {
    **{name: name for name in ("reml", "dl", "pm", "mh", "peto")},
    **dict.fromkeys(("ee", "fe", "ce"), "common"),
}
RATIO_THAT_MATTERS = 1.25  # in one study: the usual limit of equivalence
