"""The words in a header that change what its numbers mean, such as "%", "months" and "90% CI".

They are obeyed or refused whoever chose the column, in a file and in a data frame alike.
"""

import math
import re
from collections.abc import Iterable, Mapping

import numpy as np

from pyinvprop.core.arrays import Floats
from pyinvprop.core.errors import InputError
from pyinvprop.core.wording import Caution, as_caution, shortened
from pyinvprop.io.header import vocabulary as v
from pyinvprop.io.header.effects import effect_name
from pyinvprop.io.header.meanings import meaning_of
from pyinvprop.meta.cautions import HEADER_DISAGREES
from pyinvprop.meta.kinds import TIME, DataKind, Slot
from pyinvprop.meta.measures import Measure

FROM_RATES = (
    "To get the counts, go back to each study, or multiply each percentage or rate by its arm's "
    "total or time at risk, divide by 100 (or by the 1,000 of 'per 1,000') and round. Time at risk "
    "is the events divided by their rate."
)
NOT_EVERYBODYS = (
    "is each person's follow-up, but the time at risk is all of theirs added up. Add a column of "
    "the mean follow-up times the number of people, and call it person-time."
)
_YEARS = {  # each unit's words, and its length
    r"year|yrs?\b|\bpyr?s?\b|jahr|año|année|\banos?\b|年": 1.0,
    r"month|\bmos?\b|monat": 1 / 12,
    r"week|\bwks?\b": 7 / 365.25,
    r"day": 1 / 365.25,
}
_MANY = {
    r"\bmillions?\b": 1e6,
    r"thousand|[x×*] ?1,?000\b(?!,?0)|\b(1,?)?000'?s\b|\b1,?000 p(erson|atient|y)": 1e3,
}
_PER_TIME = r"(\bper\b|/)\W*((person|patient)\W*)?(year|month|week|day|py)"
_LEVEL = r"(?<![\d.])([89]\d(?:\.\d+)?)(?!\d|\W*(?:d\b|day))"  # but not "at 90 days"
_LONGEST_LIFE = 100  # in years
_NUMBER = frozenset({"n", "N", "number"})
_IN_WORDS: dict[object, str] = {
    "estimate": "the effect itself",
    "yi": "a logarithm",
    "vi": "a variance",
    "sei": "a standard error",
    "se": "a standard error",
    "time": "time at risk",
    "total": "all the people",
    "non-events": "those without the event",
}


def times(values: Floats, factor: float | Floats) -> Floats:
    """Multiply, so that 0.9 per cent is 0.009 and not 0.009000000000000001."""
    if np.all(factor == 1):
        return values
    return np.array([float(f"{value:.15g}") for value in values * factor], dtype=np.float64)


def share_of(name: str) -> float | None:
    """Return the 100 of "RD (%)", or the 1,000 of "per 1,000". "95% CI" has none."""
    if many := v.PER_MANY.search(name.replace("‰", " per 1000")):
        return float(re.sub(r"\D", "", many[1]))
    is_percent = re.search(r"(?i)%|per ?cent|(?<![a-z])(pct|pp)\b", re.sub(r"\d ?%", "", name))
    return 100 if is_percent else None


def is_rate(name: str, is_count: bool) -> bool:
    """Say whether a name rules out a count, or else a time. "n (%)" and "Incidence" may count."""
    words = set(v.words_of(name))
    if share_of(name):
        return "%" not in words or _NUMBER.isdisjoint(words)
    is_per_time = re.search(_PER_TIME, name.casefold().replace("_", " "))
    return bool(is_per_time or (words & v.RATES and (words & v.PERSON_TIME or not is_count)))


def years_in(name: str) -> float | None:
    """Return the length of the one unit of time that a name has."""
    spaced = re.sub(r"[\d_]|(?<=[a-z])(?=[A-Z])", " ", name).casefold()
    found = [years for words, years in _YEARS.items() if re.search(words, spaced)]
    return found[0] if len(found) == 1 else None


def years_by_row(texts: Iterable[str]) -> Floats | None:
    """Return the length of each row's unit, if a column has nothing but units, and they differ."""
    found = [years_in(text) if re.fullmatch(r"\D{1,15}", text) else None for text in texts]
    return None if None in found or len(set(found)) < 2 else np.array(found)


def is_one_persons(name: str, time: Floats) -> bool | None:
    """Say whether a time is each person's and not everybody's, or None if that is unclear."""
    words = set(v.words_of(name))
    if words & v.AVERAGE or re.search(r"(?i)(per|each)[\W_]*(patient|person|participant)", name):
        return True
    is_total = words & (v.PERSON_TIME | {"total", "sum", "cumulative"})
    is_long = np.nanmax(time, initial=0) * (years_in(name) or 1) > _LONGEST_LIFE
    return None if words & v.FOLLOW_UP and not (is_total or is_long) else False


class Units:
    """What to multiply each column by, and what to tell the user."""

    def __init__(self) -> None:
        self.factors: dict[Slot, float] = {}
        self.notices: list[Caution] = []
        self.warnings: list[Caution] = []

    def of_counts(self, names: Mapping[Slot, str], kind: DataKind) -> "Units":
        """Take the names of each arm's events and size. Refuse rates and percentages."""
        years = {s: years_in(names[s]) for s in names if kind.size == TIME and s[1] == "total"}
        for slot, name in names.items():
            role = "time" if slot in years else slot[1]
            taken, words = _IN_WORDS.get(role, "a count"), set(v.words_of(name))
            many = [_MANY[words] for words in _MANY if re.search(words, name.casefold())]
            # Over events, "x1000" may as well mean per 1,000.
            if is_rate(name, is_count=slot not in years) or (many and role == "events"):
                raise InputError(
                    f"the column '{shortened(name)}' holds rates or percentages, by its header, "
                    f"and so cannot be {taken}. {FROM_RATES} If the header is wrong, change it."
                )
            said = None if "total" in words and slot in years else meaning_of(name).kind
            # "Incidence cases" and "Sample for prevalence" are counts all the same.
            is_counted = words & (_NUMBER | v.TOTAL | {"events", "cases", "deaths"})
            if (words & v.RATES or (words & v.AVERAGE and slot not in years)) and not is_counted:
                self.doubt(name, taken, "a rate or an average")
            elif role in ("time", "total") and said in _IN_WORDS.keys() - {role}:
                self.doubt(name, taken, _IN_WORDS[said])
            self._convert(slot, name, max(many, default=1), "as its header says")
        for slot, length in years.items() if len({*years.values()} - {None}) > 1 else ():
            self._convert(slot, names[slot], length or 1, "so that both arms are in years")
        return self

    def of_effects(self, names: Mapping[Slot, str], measure: Measure) -> "Units":
        """Take the names of a published effect. What one says of its unit holds for them all."""
        centre = next(name for (_, role), name in names.items() if role in ("estimate", "yi"))
        # A ratio may well be "per 100 g".
        if measure.is_ratio and share_of(v.PER_MANY.sub("", centre)):
            raise InputError(
                f"the column '{shortened(centre)}' holds percentages, by its header, and the "
                f"{measure.label.lower()} is not one. Give the ratio itself, such as 0.75."
            )
        share = next(filter(None, map(share_of, [centre, *names.values()])), None)
        base = re.search(r"(?i)log[ _]?(10|2)(?!\d)", centre)
        for slot, name in names.items():
            said, power = effect_name(name), 2 if slot[1] == "vi" else 1
            if share and not measure.is_ratio:
                self._convert(slot, name, share**-power, f"as the figures are per {share:,.0f}")
            if base and "estimate" not in slot:
                self._convert(slot, name, math.log(int(base[1])) ** power, "to get natural logs")
            roles, has_a_scale = {slot[1], said.role}, said.measure or said.is_log
            is_logged = roles == {"estimate", "yi"} and has_a_scale and measure.is_ratio
            if is_logged or roles in ({"vi", "sei"}, {"vi", "se"}):
                self.doubt(name, _IN_WORDS[slot[1]], _IN_WORDS[said.role])
        return self

    def doubt(self, name: str, taken: str, said: str) -> None:
        """Warn that a column is not what its header says."""
        self.warnings.append(HEADER_DISAGREES(name=shortened(name), taken=taken, said=said))

    def _convert(self, slot: Slot, name: str, factor: float, why: str) -> None:
        if factor != 1:
            self.factors[slot] = self.factors.get(slot, 1) * factor
            verb, by = ("Multiplied", factor) if factor > 1 else ("Divided", 1 / factor)
            self.notices.append(as_caution(f"{verb} '{shortened(name)}' by {by:,.7g}, {why}."))


def level_of(names: Mapping[Slot, str]) -> float | None:
    """Return the level that the headers give the limits, such as 0.9."""
    limits = [name for (_, role), name in names.items() if role in ("lower", "upper")]
    text = " | ".join(limits).replace(",", ".")
    numbers = sorted(map(float, re.findall(r"\d+(?:\.\d+)?", text)))
    if len(numbers) == 2 and math.isclose(sum(numbers), 100) and 0 < numbers[0] <= 10:
        return round(1 - numbers[0] / 50, 6)  # such as "2.5%" and "97.5%"
    found = re.findall(_LEVEL, text) or re.findall(f"{_LEVEL} ?%", names.get((0, "estimate"), ""))
    if len(set(found)) > 1:
        raise InputError(
            f"the columns '{shortened(limits[0])}' and '{shortened(limits[1])}' are limits at "
            "different levels. Name two that belong together, with --lower and --upper."
        )
    return float(found[0]) / 100 if found else None
