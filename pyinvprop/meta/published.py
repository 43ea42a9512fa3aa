"""Published effects: an estimate with its limits, or yi with its variance or standard error."""

from collections.abc import Collection, Hashable, Iterator, Mapping
from dataclasses import replace
from decimal import Decimal

import numpy as np

from pyinvprop.core.arrays import Floats, Mask, as_floats, refuse_where
from pyinvprop.core.counts import Fault
from pyinvprop.core.errors import InputError
from pyinvprop.core.wording import Caution, counted, listed
from pyinvprop.intervals import critical_value
from pyinvprop.meta import cautions
from pyinvprop.meta.measures import COMPARISONS, MEASURES, Measure
from pyinvprop.meta.studies import EFFECT_COLUMNS, FORMS, NO_FORM, Studies
from pyinvprop.meta.table import Column, Table

WHICH_MEASURE = (
    "the table has published effects, but does not say what they are. Give the measure: "
    f"{', '.join(COMPARISONS)}. If it has counts under other names, name those columns instead."
)
NEEDS = "Published effects need estimate, lower and upper; or yi with vi or sei."
_LOPSIDED = 0.2  # of the interval's width, by which one side may be the longer
_LARGEST_LOG = 100
_HOW_TAKEN = (  # in the order of FORMS
    "estimate as the {symbol} itself, with its 95% limits",
    "yi as the {logged}{symbol}, and vi as its variance",
    "yi as the {logged}{symbol}, and sei as its standard error",
)
_MIXED = "The other studies' effects come from their counts. Check that all measure the same thing."

Effects = Mapping[str, Floats]


def forms_in(names: Collection[Hashable]) -> list[tuple[str, ...]]:
    """Return the forms whose columns are all there."""
    return [form for form in FORMS if all(name in names for name in form)]


def stated_measures(table: Table) -> list[str]:
    """Return the measures that a column called "measure" names, if it names nothing else."""
    texts = (text for c in table.columns if c.name == "measure" for text in c.texts())
    names = list(dict.fromkeys(filter(None, (text.strip().upper() for text in texts))))
    return names if set(names) <= set(COMPARISONS) else []


def one_measure(table: Table) -> str | None:
    """Return the measure that the table itself gives its effects."""
    stated = stated_measures(table)
    if len(stated) > 1:
        raise InputError(
            f"the column 'measure' mixes {listed(stated)}. Keep the rows of one, or give the "
            "measure if you mean to treat them as the same."
        )
    return stated[0] if stated else None


def with_its_measure(table: Table, symbol: str) -> Table:
    """Add the column that says, in a saved table, what its effects are, unless it is there."""
    if stated_measures(table):
        return table
    kept = [c._replace(name="measure_") if c.name == "measure" else c for c in table.columns]
    return table.holding([*kept, Column.of("measure", [symbol] * table.size)])


def effect_columns(table: Table, named: Mapping[str, Hashable]) -> dict[str, Hashable]:
    """Return the columns of published effects. If the user named some, the others are not used."""
    given = named.keys() & set(EFFECT_COLUMNS)
    forms = forms_in({*given, *table.names})
    if given:
        forms = [form for form in forms if given.intersection(form) - {"yi"} or given == {"yi"}]
    effects = {argument: named.get(argument, argument) for form in forms for argument in form}
    if given - effects.keys():
        raise InputError(f"{min(given - effects.keys())} is not enough. {NEEDS}")
    return effects


def with_effects(studies: Studies, columns: Mapping[str, Column], asked: str | None) -> Studies:
    """Let published effects stand in where a study has no counts."""
    kind, has_counts = studies.kind, studies.is_complete
    lacking = [np.any([columns[name].is_missing for name in f], axis=0) for f in forms_in(columns)]
    standing_in = ~np.all(lacking, axis=0) & ~has_counts
    if kind.arms and not standing_in.any():
        were_named = any(column.name != name for name, column in columns.items())
        flagged = {**studies.flagged, cautions.COUNTS_FIRST: np.full(studies.k, were_named)}
        return replace(studies, flagged=flagged)
    symbol = asked or one_measure(studies.table)
    if symbol is None or (kind.arms and MEASURES[symbol].kind != kind):
        return replace(studies, flagged={**studies.flagged, cautions.EFFECTS_NOT_USED: standing_in})

    measure = MEASURES[symbol]
    effects = {
        name: as_floats(np.where(has_counts, np.nan, column.cells), f"column {column.name!r}")
        for name, column in columns.items()
    }
    for where, values, name, rule in effect_faults(effects, measure):
        refuse_where(where, values, f"column {columns[name].name!r}", rule)
    return replace(
        _as_yi_vi(studies, effects, measure),
        kind=kind.with_effects,
        table=with_its_measure(studies.table, symbol),
        measure=symbol,
    )


def effect_faults(effects: Effects, measure: Measure) -> Iterator[Fault]:
    """Yield the broken rules. Missing values break none."""
    rules = [(name, "must be finite", np.isinf(values)) for name, values in effects.items()]
    for name in effects.keys() & {"vi", "sei"}:
        rules.append((name, "must be more than 0", effects[name] <= 0))
    for name in filter(effects.__contains__, (*FORMS[0], "yi")):
        size = np.abs(effects[name])
        if not measure.is_ratio:
            rules.append((name, "must be between -1 and 1, as 0.05 is for 5%", size > 1))
        elif name == "yi":
            rules.append((name, "is too large for the logarithm of a ratio", size > _LARGEST_LOG))
        else:
            rule = "must be more than 0, as a ratio is (give a ratio's logarithm as yi)"
            rules.append((name, rule, effects[name] <= 0))
    if "estimate" in effects:
        estimate, lower, upper = (effects[name] for name in FORMS[0])
        rules += [
            ("upper", "must be more than the lower limit", upper <= lower),
            ("estimate", "must lie between its limits", (estimate < lower) | (estimate > upper)),
        ]
    return (Fault(where, effects[name], name, rule) for name, rule, where in rules if where.any())


def _as_yi_vi(studies: Studies, effects: Effects, measure: Measure) -> Studies:
    """Put valid effects on the scale of pooling."""
    yi, vi = np.full((2, studies.k), np.nan)
    forms, is_lopsided = np.full(studies.k, NO_FORM), np.zeros(studies.k, dtype=bool)
    for form in forms_in(effects):
        figures = np.array([effects[name] for name in form])
        rows = (forms == NO_FORM) & ~np.isnan(figures).any(axis=0)
        forms[rows], figures = FORMS.index(form), figures[:, rows]
        if "estimate" in form:
            centre, least, most = measure.scale.link(figures)
            yi[rows], vi[rows] = centre, ((most - least) / (2 * critical_value(0.95))) ** 2
            is_lopsided[rows] = _is_lopsided(figures, measure)
        else:
            yi[rows], vi[rows] = figures[0], figures[1] if "vi" in form else figures[1] ** 2
    flagged = {**studies.flagged, cautions.LOPSIDED_LIMITS: is_lopsided}
    return replace(studies, yi=yi, vi=vi, form=forms, flagged=flagged)


def _is_lopsided(figures: Floats, measure: Measure) -> Mask:
    """Allow for what rounding to the decimals that are given could do."""
    decimals = [
        max(-int(Decimal(repr(x)).as_tuple().exponent) for x in row) for row in figures.T.tolist()
    ]
    rounding = (
        0.5 * 10.0 ** -np.array(decimals) / (figures if measure.is_ratio else np.ones((3, 1)))
    )
    centre, least, most = measure.scale.link(figures)
    gap = np.abs(least + most - 2 * centre) - [2, 1, 1] @ rounding
    return np.asarray(gap > _LOPSIDED * (most - least))


def effects_taken(studies: Studies, measure: Measure) -> Caution:
    """Say how many published effects there are, and how they were read."""
    logged = "natural log of the " if measure.is_ratio else ""
    forms = np.unique(studies.form[studies.is_given])
    ways = [_HOW_TAKEN[form].format(symbol=measure.symbol, logged=logged) for form in forms]
    return cautions.EFFECTS_TAKEN(
        label=measure.label.lower(),
        studies=counted(int(studies.is_given.sum()), "study", "studies"),
        how="; or else ".join(ways),
        mixed=_MIXED if (studies.is_complete & ~studies.is_given).any() else "",
    )
