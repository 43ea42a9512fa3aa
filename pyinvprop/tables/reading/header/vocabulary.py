"""What a column's name says about its contents."""

import re
import unicodedata
from itertools import pairwise
from typing import Literal, NamedTuple

Role = Literal["events", "total", "non-events", "events/total"]
Slot = tuple[int, Role]  # the arm, and what is counted in it

ARGUMENTS: dict[str, Slot] = {
    "ai": (1, "events"),
    "bi": (1, "non-events"),
    "n1i": (1, "total"),
    "ci": (2, "events"),
    "di": (2, "non-events"),
    "n2i": (2, "total"),
}

# Each tool's names in the order of ARGUMENTS, without case or punctuation; "-" where it has none.
_CONVENTIONS = [
    "ai bi n1i ci di n2i",  # metafor
    "tpos tneg - cpos cneg -",  # metafor's dat.bcg
    "evente - ne eventc - nc",  # meta
    "ee - ne ec - nc",
    "evexp - nexp evcont - ncont",
    "tdeath tnodeath - cdeath cnodeath -",  # Stata's metan
    "npost nnegt - nposc nnegc -",  # Stata's meta esize
    "n11 n12 - n21 n22 -",
    "d1 h1 n1 d0 h0 n0",
    "e1 - n1 e2 - n2",
]
CONVENTIONS = [
    {name: slot for name, slot in zip(line.split(), ARGUMENTS.values(), strict=True) if name != "-"}
    for line in _CONVENTIONS
]

# In order of preference.
STUDY_NAMES = """
    study studlab slab studyid studyname studylabel studyorsubgroup studies trial trialname
    trialnam trialid author authors firstauthor authoryear name label reference citation
    studie etude estudio id
""".split()
OUTCOME_NAMES = {"outcome", "outcomes", "outcomename", "endpoint", "analysisname"}


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


_CONTROL = _words(
    "control controls ctrl ctl con cont placebo plac pbo comparator comparison unexposed "
    "nonexposed untreated unvaccinated usual standard sham c kontrolle"
)
_TREATED = _words(
    "treatment treated treat trt tx experimental exp intervention int exposed exposure active "
    "vaccine vaccinated t e behandlung"
)
_EVENTS = _words(
    "event events ev case cases death deaths dead died infection infections infected positive pos "
    "success successes responder responders yes x r ereignisse"
)
_NON_EVENTS = _words("nonevent nonevents noevent noevents noncase noncases nodeath nonresponders")
_TOTAL = _words("total totals tot size participants patients subjects sample pop gesamt")
_TOTAL |= _words("randomised randomized analysed analyzed enrolled denominator")
_LACKING = _words("without free")
_NEGATION = _words("no non not without")
_FILLER = _words("arm group grp of in the with number num count counts care per n no")
_KNOWN = _CONTROL | _TREATED | _EVENTS | _NON_EVENTS | _TOTAL | _NEGATION | _FILLER | {"%"}
_OPPOSITES = [
    (_words("success successes"), _words("failure failures")),
    (_words("dead died death deaths"), _words("alive survived survivors")),
    (_words("positive pos"), _words("negative neg")),
    (_words("yes"), _words("no")),
]
_NOT_A_COUNT = _words(
    "mean median sd se percent percentage pct % rate risk proportion year years time days months "
    "age weight ratio dose"
)


class Meaning(NamedTuple):
    """What a plain-English name says."""

    arm: Literal["treated", "control", "0", "1", "2"] | None
    role: Role | Literal["n", "N"] | None  # a bare n counts events or people, by its neighbours
    words: frozenset[str]

    @property
    def other_words(self) -> frozenset[str]:
        """The words that say neither the arm nor the role, such as the name of a drug."""
        return self.words - _KNOWN - {self.arm}

    def is_opposite_of(self, events: "Meaning") -> bool:
        """Say whether this column, such as "alive", counts who is not in `events`: "dead"."""
        return any(events.words & yes and self.words & no for yes, no in _OPPOSITES)


def squashed(name: str) -> str:
    """Return a name without case, accents, spaces or punctuation."""
    return "".join(c for c in unicodedata.normalize("NFKD", name).casefold() if c.isalnum())


def meaning(name: str) -> Meaning | None:
    """Read a column's name, or return None if it is plainly not a count."""
    name = unicodedata.normalize("NFKC", name[:200])
    name = re.sub(r"\b([tc])(?=(?:cases|total|events?|deaths?)\b)", r"\1 ", name, flags=re.I)
    name = re.sub(r"\bno\.|\bno(?= of\b)", " number ", name, flags=re.I)
    # "Control (n=120)" is an arm's name.
    tokens = re.findall(
        r"[^\W\d_]+|\d+|[/%]", re.sub(r"(?<=[a-z])(?=[A-Z])|[nN] ?= ?\d+", " ", name)
    )
    is_fraction = "/" in tokens and bool({t.casefold() for t in tokens} & (_TOTAL | {"n"}))
    words = [token.casefold() for token in tokens if token != "/"]
    if _NOT_A_COUNT.intersection(words) and not is_fraction:
        return None
    negated = {second for first, second in pairwise(words) if first in _NEGATION}
    present = frozenset(words)

    role: Role | Literal["n", "N"] | None = None
    if is_fraction:
        role = "events/total"
    elif present & _NON_EVENTS or negated & _EVENTS or (present & _LACKING and present & _EVENTS):
        role = "non-events"
    elif present & _EVENTS:
        role = "events"
    elif present & _TOTAL:
        role = "total"
    elif "n" in present:
        role = "N" if "N" in tokens else "n"

    digits = [digit for digit in ("0", "1", "2") if digit in present]
    # A lone letter is an arm in "event.c", but just a label in "Group C".
    named = present - ({"c", "e", "t"} if present & {"group", "arm"} or digits else set())
    if named & _CONTROL or negated & _TREATED:
        return Meaning("control", role, present)
    if named & _TREATED:
        return Meaning("treated", role, present)
    arm = digits[0] if len(digits) == 1 else None
    return Meaning(arm, role, present)  # type: ignore[arg-type]
