"""Turn the cells of published effects into numbers of one measure, treated against control."""

import re
from typing import NamedTuple

import numpy as np

from pyinvprop.core.arrays import Array, Floats, Mask, positions_by_key
from pyinvprop.core.errors import InputError
from pyinvprop.core.wording import listed, shortened
from pyinvprop.io.header.arms import VERSUS
from pyinvprop.io.header.effects import effect_name, effect_sets
from pyinvprop.io.header.kinds import kind_answers
from pyinvprop.io.header.layout import Header, Sample, references
from pyinvprop.io.header.units import Units, level_of, times
from pyinvprop.io.header.vocabulary import is_plainly_control
from pyinvprop.io.questions import Answer, QuestionError
from pyinvprop.io.reading_options import Choices
from pyinvprop.io.rows.body import Body, Ledger, Problem, column_named
from pyinvprop.io.rows.cell_counts import CellReader
from pyinvprop.io.sheet import MISSING_MARKS, EffectCell, split_effect
from pyinvprop.meta import published
from pyinvprop.meta.cautions import OTHER_MEASURE
from pyinvprop.meta.kinds import PUBLISHED, Slot
from pyinvprop.meta.measures import COMPARISONS, MEASURES

_LEVEL_NAMES = ("cilevel", "conflevel", "confidencelevel", "level", "ci")
_LEVEL = re.compile(r"0[.,]([89]\d*)|([89]\d)[.,]?(\d*) ?%?")


class Effects(NamedTuple):
    """Each row's published effect, in the columns that `read_studies` gives."""

    figures: published.Effects
    measure: str
    problems: list[Problem]


def read_effects(
    body: Body, header: Header, needed: Mask, choices: Choices, ledger: Ledger
) -> Effects:
    """Read the effects. Only those of the `needed` rows have to be valid."""
    reader = CellReader(body, header, header.effects, choices.decimal)
    names = {slot: header.name(at) for slot, at in header.effects.items()}
    cells, parts = _figures(body, header, reader)
    stating = needed & body.has_digits(list(header.effects.values()))
    symbol = _measure(body.only(stating), header, parts["measure"][stating], choices, ledger)
    measure = MEASURES[symbol]
    if {role for _, role in names} == {"estimate", "sei"} and measure.is_ratio:
        _require_whose_error(header, choices)
    units = Units().of_effects(names, measure)
    if choices.effects:
        _doubt_borrowed_limits(body, header, units)
    first, *others = VERSUS.split(centre := next(iter(names.values())))
    if others and is_plainly_control(first.rpartition("(")[2]) and not choices.arms:
        units.doubt(centre, "treated against control", "the reverse (use --treated control)")
    ledger.tell(units)

    # A difference's cells may have their own per cent sign, or one for the whole row.
    is_signed = np.any([[str(cell).endswith("%") for cell in c] for c in cells.values()], axis=0)
    is_signed &= not measure.is_ratio
    for entries in cells.values():
        entries[is_signed] = [str(cell).rstrip("% ") for cell in entries[is_signed]]
    figures: dict[str, Floats] = {}
    for slot, values in reader.numbers(cells, list(cells)).items():
        percent = 1e-4 if slot[1] == "vi" else 0.01
        figures[slot[1]] = times(values, np.where(is_signed, percent, units.factors.get(slot, 1)))
    for fault in published.effect_faults(figures, measure):
        reader.add(fault.where, PUBLISHED.roles[fault.argument], fault.rule)
    levels = _levels(body, header, parts["level"], choices.limits_level or level_of(names))
    usual, notices = published.in_usual_form(figures, measure, levels)
    ledger.notices += notices
    return Effects(usual, symbol, [problem for problem in reader.problems if needed[problem[0]]])


def _figures(
    body: Body, header: Header, reader: CellReader
) -> tuple[dict[Slot, Array], dict[str, Array]]:
    """Return the cells of each figure, and the parts of any column that holds several."""
    columns = header.effects
    shared = columns.get((0, "lower"))
    slots = [slot for slot, at in columns.items() if at == shared == columns[0, "upper"]]
    texts = body.texts(shared) if shared is not None and slots else [""] * len(body.cells)
    found = np.array([split_effect(text) or EffectCell() for text in texts], dtype=object)
    parts = dict(zip(EffectCell._fields, found.T, strict=True))
    cells = {slot: body.cells[:, at].copy() for slot, at in columns.items()}
    cells |= {slot: parts.get(slot[1], parts["estimate"]) for slot in slots}
    if slots:
        is_filled = np.array([text.casefold() not in MISSING_MARKS for text in texts])
        example = "0.72 (0.55 to 0.94)" if slots[2:] else "0.55 to 0.94"
        reader.add(is_filled & (cells[slots[0]] == ""), slots[0], f"must read like {example}")
    return cells, parts


def _measure(body: Body, header: Header, texts: Array, choices: Choices, ledger: Ledger) -> str:
    """Return the measure to read. A row's own cells say what it is, or else the header."""
    by_header = effect_name(header.name(next(iter(header.effects.values())))).measure
    columns = enumerate(header.names)
    column = next((i for i, name in columns if published.names_measures(name, body.texts(i))), None)
    if column is not None:
        texts = np.where(texts == "", body.texts(column), texts)
    texts = np.where([text.casefold() in MISSING_MARKS for text in texts], by_header, texts)
    meanings = {text: published.measure_named(text) or text for text in set(texts)}
    said = [meanings[text] for text in texts]
    stated = list(dict.fromkeys(filter(None, said or [by_header])))
    known = [symbol for symbol in stated if symbol in COMPARISONS]
    # Our own column goes with the table, and is checked for the rows that are pooled.
    is_ours = column is not None and header.names[column] == "measure" and known == stated
    if asked := choices.measure:
        if others := [s for s in ([by_header] if is_ours else stated) if s not in ("", asked)]:
            ledger.warnings.append(OTHER_MEASURE(theirs=listed(others), asked=asked))
        return asked
    if known and (is_ours or len(stated) == 1):
        return known[0]
    if not stated:
        cause = "the table has published effects, but its header does not say what they are."
        raise QuestionError(cause, "Which are they?", kind_answers([PUBLISHED]))
    if not known:
        raise InputError(
            f"the table calls its effects {listed(stated)}, and pyinvprop pools only these: "
            f"{', '.join(COMPARISONS)}. If they are one of those, give it as the measure."
        )
    answers: dict[str, Answer] = {}
    for rows in (rows for rows in positions_by_key(said) if said[rows[0]] in known):
        alone: Answer = {"drop_rows": np.delete(body.numbers, rows).tolist()}
        if column is not None and all(spelt := body.texts(column)[rows]):
            alone = {"where": {references(header.names)[column]: list(dict.fromkeys(spelt))}}
        answers[f"the rows of the {said[rows[0]]} alone"] = alone
    answers |= {f"all rows, as if each were the {symbol}": {"measure": symbol} for symbol in known}
    by = "" if column is None else f", by its column '{shortened(header.name(column))}'"
    raise QuestionError(f"the table mixes {listed(stated)}{by}.", "Which are to be read?", answers)


def _require_whose_error(header: Header, choices: Choices) -> None:
    ratio, error = map(references(header.names).__getitem__, header.effects.values())
    if "sei" in choices.effects or effect_name(error).is_log:
        return
    answers: dict[str, Answer] = {
        "that of the ratio's logarithm, as in RevMan": {"estimate": ratio, "sei": error},
        "that of the ratio itself, as Stata prints it": {"estimate": ratio, "se": error},
    }
    if not effect_name(ratio).measure and "estimate" not in choices.effects:
        answers[f"that of '{ratio}', which is a logarithm already"] = {"yi": ratio, "sei": error}
    cause = f"the header does not say whose standard error '{shortened(error)}' is."
    raise QuestionError(cause, "Which is it?", answers)


def _doubt_borrowed_limits(body: Body, header: Header, units: Units) -> None:
    """Warn if the user has given one estimate the limits of another."""
    centre, *others = header.effects.values()
    sets = effect_sets(header.names, Sample(body.cells.tolist(), 0)).values()
    owners = {at: next(iter(found.values())) for found in sets for at in found.values()}
    for at in others:
        if centre in owners and owners.get(at, owners[centre]) != owners[centre]:
            own, other = (
                f"a figure of '{shortened(header.name(i))}'" for i in (centre, owners[at])
            )
            units.doubt(header.name(at), own, other)
            return


def _levels(body: Body, header: Header, texts: Array, usual: float | None) -> Floats:
    """Return the level of each row's limits: from its own cell, a column of them, or the header."""
    if (column := column_named(header, _LEVEL_NAMES)) is not None:
        texts = np.where(texts == "", body.texts(column), texts)
    found = map(_LEVEL.fullmatch, texts)
    return np.array([float("0." + "".join(m.groups(""))) if m else usual or 0.95 for m in found])
