"""The names that fronts offer for `model` and `measure`."""

from pyinvprop.inference.pooling.measures import MEASURES
from pyinvprop.inference.pooling.models import MODELS

MODEL_NAMES = tuple(MODELS)
MEASURE_NAMES = tuple(MEASURES)
# A zero correction changes these models' results, so they are the ones that `sensitivity` takes.
CORRECTED_MODELS = tuple(name for name, model in MODELS.items() if not model.reads_counts)
