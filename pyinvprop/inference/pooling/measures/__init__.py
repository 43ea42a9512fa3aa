"""The registry of measures. Each module here declares those of one kind of data."""

from pyinvprop.core.errors import require_choice
from pyinvprop.inference.pooling.measure import Measure
from pyinvprop.inference.pooling.measures import one_arm, person_time, published, two_arms

MEASURES: dict[str, Measure] = {
    measure.symbol: measure
    for measure in (
        *two_arms.OF_TWO_ARMS,
        one_arm.PROPORTION,
        person_time.RATE,
        person_time.RATE_RATIO,
        published.HAZARD_RATIO,
    )
}
SPELLINGS = {
    name: measure.symbol
    for measure in MEASURES.values()
    for name in filter(None, (measure.symbol, measure.in_metafor))
}


def symbol_of(name: str) -> str:
    """Return a measure's own name, from that or metafor's, in any case."""
    symbols = {spelling.lower(): symbol for spelling, symbol in SPELLINGS.items()}
    if not (isinstance(name, str) and name.lower() in symbols):
        require_choice("measure", name, SPELLINGS)
    return symbols[name.lower()]
