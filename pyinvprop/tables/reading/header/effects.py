"""The usual names of published effects' columns, and which ratio they state."""

import re
from collections import defaultdict

from pyinvprop.tables.published import EFFECT_COLUMNS, forms_in
from pyinvprop.tables.reading.header.vocabulary import squashed

_MEASURES = {
    "IRR": "irr|(incidence)?rateratio",
    "HR": "hr|hazardratio",
    "RR": "rr|riskratio|relativerisk",
    "OR": "or|oddsratio",
    "RD": "rd|riskdifference",
}
_EFFECT = f"(a|adj|adjusted)?({'|'.join(_MEASURES.values())})"
_LOG = f"((ln|log){_EFFECT}|te)"
_SE = "(se|stderr|standarderror)"
_ABOUT_A_LIMIT = f"({_EFFECT}|95|ci|cl|limit|bound|confidence|interval)*"
_NAMES = {
    "estimate": f"{_EFFECT}|(point)?estimate",
    "lower": f"{_ABOUT_A_LIMIT}(lower|low|lo|lb|ll|l){_ABOUT_A_LIMIT}",
    "upper": f"{_ABOUT_A_LIMIT}(upper|upp|up|high|hi|ub|ul|u){_ABOUT_A_LIMIT}",
    "yi": f"yi|{_LOG}",
    "vi": f"vi|var|variance|var{_LOG}|{_LOG}var",
    "sei": f"sei|{_SE}|{_SE}{_LOG}|{_LOG}{_SE}",
}


def header_effects(names: list[str], chosen: dict[str, int]) -> dict[str, int]:
    """Return the columns of each form that the header has in full, and with no rival."""
    # What we wrote has yi and vi, and beside them limits that need not be 95% ones.
    exact = {name: names.index(name) for name in EFFECT_COLUMNS if names.count(name) == 1}
    matches = defaultdict(list)
    for index, name in enumerate(names):
        for role, pattern in _NAMES.items():
            if index not in chosen.values() and re.fullmatch(pattern, squashed(name[:60])):
                matches[role].append(index)
    usual = {role: found[0] for role, found in matches.items() if len(found) == 1}
    for columns in (exact | chosen, usual | chosen):
        forms = [form for form in forms_in(columns) if chosen.keys() <= set(form)]
        if forms := forms or [f for f in forms_in(columns) if chosen.keys() >= set(f)]:
            return {role: columns[role] for form in forms for role in form}
    return {}


def measure_named(names: list[str]) -> str | None:
    """Return the one measure that the names of an estimate or its logarithm state."""
    found = {
        symbol
        for symbol, words in _MEASURES.items()
        for name in names
        if re.fullmatch(f"(ln|log)?(a|adj|adjusted)?({words})", squashed(name))
    }
    return found.pop() if len(found) == 1 else None
