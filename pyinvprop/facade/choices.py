"""The names that fronts offer for options, models and measures."""

import dataclasses

from pyinvprop.core.estimators import FAMILIES, Method
from pyinvprop.inference.pooling import models
from pyinvprop.inference.pooling.measure import Measure
from pyinvprop.inference.pooling.measures import MEASURES, SPELLINGS
from pyinvprop.inference.pooling.models import MODELS
from pyinvprop.inference.pooling.options import Options

POOLING_OPTIONS = tuple(
    option.name for option in dataclasses.fields(Options) if option.name != "kind"
)
MODEL_NAMES = tuple(MODELS)
MEASURE_NAMES = tuple(SPELLINGS)
# A zero correction changes these models' results, so they are the ones that `sensitivity` takes.
CORRECTED_MODELS = tuple(name for name, model in MODELS.items() if not model.reads_counts)


def models_of_counts(measure: str) -> list[str]:
    """Return the models that can pool a measure's counts."""
    return models.models_of(MEASURES[measure])


def entry_of(measure: str) -> Measure:
    """Return what a measure is: its kind of table, its scale and its words."""
    return MEASURES[measure]


def metafors_name(measure: str) -> str:
    """Return what metafor calls a measure."""
    entry = MEASURES[measure]
    return (entry.in_metafor or measure) if entry.kind.arms else "GEN"


def nearest_corrected_model(model: str) -> str:
    """Return the model under which to compare zero corrections, beside a result of `model`."""
    if model in CORRECTED_MODELS:
        return model
    return "reml" if MODELS[model].random_effect else "common"


def named_methods(measure: str) -> list[Method]:
    """Return the methods that a measure takes, apart from the families, which need a c."""
    return [name for name in Options(measure=measure).measure_entry.methods if name not in FAMILIES]
