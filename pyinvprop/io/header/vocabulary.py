"""The words that tables use, and splitting columns' names into them."""

import itertools
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence, Sized
from functools import lru_cache
from typing import NamedTuple

from pyinvprop.meta.kinds import EffectRole

# The words that tables use, in lower case and without accents.
# Each list has English first, then Spanish, French, German, Portuguese and Chinese.


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


PLACEBO = _words("placebo placebos plac plc pla plb pbo plcb plazebo sham 安慰剂 安慰劑")
CONTROL = PLACEBO | _words(
    """control controls ctrl ctr ctl cntl cntrl cont contr con comparator comparison comp unexposed
    unexp untreated unvaccinated unvacc usual standard soc tau waitlist
    controles testigo testigos temoin temoins controle kontrolle kontrollen kontroll controlo
    对照 對照"""
)
TREATED = _words(
    """treatment treatments treated treat trt tx experimental experiment exp expt intervention
    interv intv int exposed exposure active vaccine vaccinated vacc
    tratamiento tratados tratado intervencion expuestos traitement traites traite exposes
    experimentale behandlung behandlungs behandelt interventions verum tratamento intervencao
    expostos 试验 試驗 实验 實驗 治疗 治療 干预 干預 观察 觀察 暴露"""
)
# These say no more of an arm than "Treated" and "Control" do, or are only short for a name.
NO_ARMS_NAME = _words(
    """treatment treatments treated treat trt tx exp expt interv intv int vacc control controls ctrl
    ctr ctl cntl cntrl cont contr con comp unexp unvacc plac plc pla plb pbo plcb true false yes no
    none"""
)
# An arm's letter in a name such as "xt" or "event.c", and the pairs in which it is plain.
ARM_LETTERS = ("tc", "ec", "ic", "tp", "ep", "ap", "vc", "vp", "ip")

# These say that a column counts events, and not of what. The earlier go first in "d.xti".
ANY_EVENT = """
    event events evt evts ev evento eventos evenement evenements ereignis ereignisse 事件 发生 發生
    xi x ri r e d
""".split()
EVENTS = frozenset(ANY_EVENT) | _words(
    """case cases death deaths dead died infection infections infected positive pos success
    successes responder responders yes
    caso casos muertes muertos fallecidos cas deces morts falle todesfalle tote verstorben obitos
    mortes 死亡 阳性 陽性"""
)
TOTAL = _words(
    """total totals tot size participants patients pts subjects sample samplesize pop population
    randomised randomized analysed analyzed enrolled allocated denominator denom
    totales pacientes participantes muestra totaux effectif effectifs sujets gesamt gesamtzahl
    patienten teilnehmer totais amostra 总 總 样本 樣本 合计"""
)
EXAMINED = _words("tested examined screened sampled evaluable")  # a total, if there is no other
NUMBER = _words("n ni anzahl 例数 例數 人数 人數")  # of events or of people, as its neighbours show
NEGATION = _words("no non not without sin sans ohne kein keine nicht sem nao 未 无 無 非")
LACKING = _words("without free sin sans ohne sem")
WITH = _words("with con avec mit com")
OPPOSITES = [
    (_words("success successes"), _words("failure failures fail failed")),
    (
        _words("dead died death deaths muertos fallecidos morts deces tote obitos 死亡"),
        _words("alive survived survivors vivos vivants uberlebende 存活"),
    ),
    (_words("positive pos 阳性 陽性"), _words("negative neg 阴性 陰性")),
    (_words("yes"), _words("no")),
    (_words("d"), _words("h")),  # diseased and healthy
]
# These people did not have the event, so they are no total.
SPARED = frozenset().union(*(no for _, no in OPPOSITES), {"not", "free"}) - {"no", "h"}
FILLER = WITH | _words(
    """arm arms group groups grp of in is the number num nr count counts care per i all overall
    both grupo brazo numero de del en el la groupe bras nombre du des gruppe zahl der im braco do da
    组 組 数 數 量"""
)

SPREADS = _words("sd sdi se sem std stdev stddev deviation variance iqr")
PERCENT = _words("percent percentage pct perc % proportion prop porcentaje prozent")
AVERAGE = _words("mean median avg average media mediana moyenne mittelwert 均值")
FOLLOW_UP = _words("followup duration length period seguimiento suivi")  # maybe each person's
RATES = _words("rate incidence prevalence proportion")
# A column with one of these holds no count.
MEASUREMENT = (SPREADS - {"std"} | PERCENT | AVERAGE) | _words(
    """rate risk ratio time weight age bmi score duration followup male males female females men
    women sex gender edad tasa taux alter idade taxa 标准差 年龄 率"""
)
PERSON_TIME = _words("py pys pyr pyrs pyears ptime")  # the phrases below become "ptime"
_PERSON_TIME = re.compile(
    r"(person|patient|participant|subject|child|wom[ae]n|catheter|device|bed|(?<![a-z])pt)"
    r"(s?[\W_]*(time|years?|yrs?)|[\W_]*(month|week|day)s?|s[\W_]*(month|week|day)s)"
    r"|(time|years|months|weeks|days)[\W_]*at[\W_]*risk"
    r"|personenjahre|personas?\W*años?|personnes?\W*années?|pessoas?\W*anos?|人年",
    re.IGNORECASE,
)
# "per 1,000", but not the "n/100" of a fraction.
PER_MANY = re.compile(r"(?:per|(?<=\w\w) ?/)[\s_]*(1(?:[ ,.]?0){2,7})(?!\d)", re.IGNORECASE)
# Nor with one of these, unless it also says what it counts: "deaths at 30 days", "low dose N".
TIMES = _words("year years day days week weeks month months")
DOSES = _words("dose mg")

# The names of published effects.
EFFECT_PARTS: dict[EffectRole, frozenset[str]] = {
    "lower": _words("lower low lo lb ll lcl lci lwr min inferior inf"),
    "upper": _words("upper upp up high hi ub ul ucl uci upr max superior sup"),
    "sei": _words("se sei stderr"),
    "vi": _words("var vi variance"),
}
LOGS = _words("ln log te yi")
ESTIMATES = _words("estimate estimates est effect es ratio")
ABOUT_EFFECTS = _words(
    """cl cri ic conf confidence interval limits bound point size risk value of the for q per
    percent percentage points pp"""
)

# A column with only these in its name may say, in its cells, what an arm was given.
TREATMENT_COLUMN = (
    TREATED
    | CONTROL
    | _words("t drug therapy regimen condition cond allocation name label type code 分组 组别")
)
OUTCOME_COLUMN = _words("outcome outcomes endpoint desenlace critere endpunkt desfecho 结局 結局")
# An estimate with only these in its name is of the same outcome as the counts beside it.
NO_OUTCOME = _words("events estimate crude adjusted unadjusted reported published hr rr or rd irr")
# Whole names, squashed, that leave no doubt of it.
OUTCOME_NAMES = ("analysisname", "endpoint", "outcome", "outcomename", "outcomes")
# The names of a column of labels, without case or spaces, in order of preference.
STUDY_NAMES = """
    study studlab slab studyid studyname studylabel studyorsubgroup studies trial trialname
    trialnam trialid author authors firstauthor authoryear name label reference citation
    studie etude estudio estudo ensayo essai autor auteur 研究 纳入研究 作者 第一作者 id refid
""".split()


def plain(text: str) -> str:
    """Return text without case or accents."""
    letters = unicodedata.normalize("NFKD", text).casefold()
    return unicodedata.normalize("NFC", "".join(c for c in letters if not unicodedata.combining(c)))


@lru_cache(2**16)
def squashed(name: str) -> str:
    """Return a name without case, accents, spaces or punctuation."""
    return "".join(c for c in plain(name) if c.isalnum())


def is_plainly_control(treatment: str) -> bool:
    """Say whether a cell that names a treatment is a control's. "Standard dose" is not."""
    text = plain(treatment).replace("组", " ").replace("組", " ")
    words = set(re.findall(r"[^\W\d_]+", text))
    if re.search(r"[+&]|\b(and|plus|with|or|vs|versus|controlled)\b", text):
        return False
    if words & PLACEBO or words in ({"none"}, {"nothing"}, {"waiting", "list"}, {"wait", "list"}):
        return True
    others = words - FILLER - TREATED - CONTROL - NEGATION - {"as", "contact", "therapy"}
    return not others and bool(words & (CONTROL | NEGATION))


ARMS = TREATED | CONTROL
_COUNTS = EVENTS | TOTAL | NUMBER | frozenset().union(*(no for _, no in OPPOSITES))
_KNOWN = ARMS | _COUNTS | NEGATION | FILLER | MEASUREMENT | TREATMENT_COLUMN | TIMES
_KNOWN |= PERSON_TIME


def _any_of(words: frozenset[str]) -> str:
    return "|".join(sorted(words, key=lambda word: (-len(word), word)))


_CHINESE = re.compile(_any_of(frozenset(w for w in _KNOWN | OUTCOME_COLUMN if not w.isascii())))
_PIECES = frozenset(w for w in _KNOWN if len(w) > 2) | {"ev", "no", "tx", "sd", "n", "py"}
# These are unmistakable even when they are glued to a word that we do not know.
_AFFIX = _any_of(
    frozenset(word for word in ARMS if len(word) > 6 and not word.endswith("s"))
    | {"ctrl", "trt", "treat", "plac", "events", "event", "deaths", "death", "total"}
)


class Words(NamedTuple):
    """A name's words in lower case, except for a capital N, and any that is an arm's letter."""

    words: tuple[str, ...]
    letter: str | None = None


def split_names(names: Sequence[str]) -> tuple[dict[int, Words], str]:
    """Return each name's words, and the treated and control letters if the header uses such."""
    split = {index: words for index, name in enumerate(names) if (words := words_of(name))}
    # "nomi" is "no MI" if the header has "mi" too.
    negated = {
        no + w: (no, w) for ws in split.values() for w in ws if w[1:] for no in ("no", "non")
    }
    split = {i: tuple(p for w in ws for p in negated.get(w, (w,))) for i, ws in split.items()}
    unnamed = {index: words for index, words in split.items() if not ARMS & set(words) - {"tx"}}
    lettered, pair = _by_letters(unnamed, names)
    return {index: Words(words) for index, words in split.items()} | lettered, pair


@lru_cache(2**16)
def words_of(name: str) -> tuple[str, ...]:
    """Return a name's words. A number is no name."""
    words = (word for token in _tokens(name) for word in _unglued(token))
    return tuple(words) if re.search(r"[^\W\d_]", name) else ()


def _tokens(name: str) -> list[str]:
    name = unicodedata.normalize("NFKC", name[:200])
    name = re.sub(r"(?<![^\W_])(no\.|no(?= of\b)|n°)|#", " number ", name, flags=re.IGNORECASE)
    name = re.sub(r"follow[\W_]?up|\bf/?u\b", "followup", name, flags=re.IGNORECASE)
    # "Control (n=120)" is an arm's name.
    name = re.sub(r"(?<=[a-z])(?=[A-Z])|[nN] ?= ?\d+", " ", name)
    name = _PERSON_TIME.sub(" ptime ", PER_MANY.sub(" rate ", name))
    return re.findall(r"[^\W\d_]+|\d+|[/%]", _CHINESE.sub(r" \g<0> ", name))


def _unglued(token: str) -> list[str]:
    """Split "TREATMENTDEATH", "ncont" and "strokeplacebo"."""
    word = "N" if token == "N" else plain(token)
    if word == "N" or word in _KNOWN:
        return [word]
    if parts := pieces(word, _PIECES, 3):
        return ["N", *parts[1:]] if parts[0] == "n" and token[0] == "N" else parts
    for letter, arm in ((word[:1], word[1:]), (word[-1:], word[:-1])):
        if letter in (*ANY_EVENT, "m", "s") and arm in ARMS:
            return [letter, arm]
        if letter in ("t", "c") and arm in EVENTS | TOTAL and len(arm) > 4:
            return [letter, arm]
    found = re.fullmatch(f"({_AFFIX})(.{{3,}})|(.{{3,}}?)({_AFFIX})", word)
    return list(filter(None, found.groups())) if found else [word]


def pieces(word: str, known: frozenset[str], most: int) -> list[str]:
    """Return the known words that were run together, or none if that leaves anything over."""
    if word in known:
        return [word]
    for cut in range(len(word) - 1, 0, -1) if most > 1 else ():
        if word[:cut] in known and (rest := pieces(word[cut:], known, most - 1)):
            return [word[:cut], *rest]
    return []


def _by_letters(
    split: Mapping[int, tuple[str, ...]], names: Sequence[str]
) -> tuple[dict[int, Words], str]:
    """Find arms such as those of "xt nt xc nc": names that are twins but for one letter."""
    twins: dict[tuple[str, ...], dict[str, dict[int, Words]]] = defaultdict(dict)
    for index in split:
        for before, letter, after in _cuts(_tokens(names[index])):
            key = tuple(map(plain, (*before, "*", *after)))
            rest = ([w for token in side for w in _unglued(token)] for side in (before, after))
            words = (*next(rest), letter, *next(rest))
            twins[key].setdefault(letter, {})[index] = Words(words, letter)
    pair = _likeliest_pair(twins)
    if not pair:
        return {}, ""
    paired = {key: letters for key, letters in twins.items() if set(pair) <= letters.keys()}
    groups = list(paired.values())
    uses = Counter(letter for letters in groups for letter in letters for _ in letters[letter])
    # A third arm may have a number, as in "xt2".
    groups += [
        {letter: letters[letter] for letter in letters.keys() & set(pair)}
        for key, letters in twins.items()
        if tuple(word for word in key if not word.isdecimal()) in paired
    ]
    lettered = {
        index: words
        for letters in groups
        for letter, columns in letters.items()
        for index, words in columns.items()
        if uses[letter] > 1  # a third arm too
    }
    return lettered, pair if pair in ARM_LETTERS else ""


def _likeliest_pair(twins: Mapping[tuple[str, ...], Mapping[str, Sized]]) -> str:
    """Return the two letters that tell most twins apart. It takes two sets: events and totals."""
    shared, beside_words = Counter[str](), set()
    for key, letters in twins.items():
        for first, second in itertools.permutations(letters, 2):
            shared[first + second] += min(len(letters[first]), len(letters[second]))
            if any(map(str.isalpha, key)):  # in "e1 p1 e2 p2" the numbers are the arms
                beside_words.add(first + second)
    pairs = [pair for pair, _ in shared.most_common() if shared[pair] > 1 and pair in beside_words]
    plain = [pair for pair in ARM_LETTERS if pair in pairs]
    others = [pair for pair in pairs if not set(pair) & set("nxrdet")]
    return max(plain or others, key=shared.__getitem__, default="")


def _cuts(tokens: list[str]) -> Iterator[tuple[list[str], str, list[str]]]:
    """Yield each way to take one letter off a word's end. metafor puts an i after it."""
    for at, token in enumerate(tokens):
        last = len(token) - 1
        places = {0, last, last - 1} if last and token[last] == "i" else {0, last}
        for place in sorted(places) if token.isascii() and token.isalpha() else ():
            before, after = [*tokens[:at], token[:place]], [token[place + 1 :], *tokens[at + 1 :]]
            yield list(filter(None, before)), token[place].lower(), list(filter(None, after))
