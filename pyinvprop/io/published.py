"""Published effects: an estimate with its limits, or yi with its variance or standard error."""

from collections.abc import Collection, Hashable, Iterator, Mapping
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from pyinvprop.core.arrays import Array, Floats, Mask, as_array, refuse_where
from pyinvprop.core.counts import Fault
from pyinvprop.core.errors import InputError
from pyinvprop.core.wording import Caution, Wording, counted, listed
from pyinvprop.intervals import critical_value
from pyinvprop.io.frames import as_label, notices_of, warnings_of, with_notices
from pyinvprop.io.series import to_numpy
from pyinvprop.meta.measures import MEASURES, Measure
from pyinvprop.meta.studies import StudyCounts

# A study takes the first form that it has in full.
FORMS = (("estimate", "lower", "upper"), ("yi", "vi"), ("yi", "sei"))
EFFECT_COLUMNS = tuple(dict.fromkeys(name for form in FORMS for name in form))
COMPARISONS = [symbol for symbol, measure in MEASURES.items() if measure.scale.has_null]
WHICH_MEASURE = (
    "the table has published effects, but does not say what they are. Give the measure: "
    f"{', '.join(COMPARISONS)}. If it has counts under other names, name those columns instead."
)
NEEDS = "Published effects need estimate, lower and upper; or yi with vi or sei."
_LOPSIDED = 0.2  # of the interval's width, by which one side may be the longer
_LARGEST_LOG = 100

Effects = Mapping[str, Floats]

_TAKEN = Wording(
    "effects_taken",
    "Took the published {label} of {studies}, as treated against control: {how}.{mixed}",
)
_MIXED = (
    " The other studies' effects come from their counts. Check that all measure the same thing."
)
_LOPSIDED_LIMITS = Wording(
    "lopsided_limits",
    "The limits are far from equally distant from the estimate{scale} in: {names}. That usually "
    "means a typing error, and it makes a study's weight wrong.",
    "Check those figures against their source.",
)
OTHER_MEASURE = Wording(
    "other_measure",
    "The table calls its published effects {theirs}, but they were pooled as the {asked}, with no "
    "conversion.",
)
_COUNTS_FIRST = Wording(
    "counts_first",
    "No published effect was used, because each study that has one has its counts too. To pool the "
    "effects instead, take the counts out of the table.",
)
NOT_USED = Wording(
    "effects_not_used",
    "Some rows have a published effect and no counts: {names}. To pool those too, say which "
    "measure they are, with measure= or --measure.",
)


def forms_in(names: Collection[Hashable]) -> list[tuple[str, ...]]:
    """Return the forms whose columns are all there."""
    return [form for form in FORMS if all(name in names for name in form)]


def stated_measures(frame: pd.DataFrame) -> list[str]:
    """Return the measures that a column called "measure" names, if it names nothing else."""
    cells = frame.loc[:, frame.columns == "measure"].to_numpy().ravel()
    names = list(dict.fromkeys(filter(None, (as_label(c).strip().upper() for c in cells))))
    return names if set(names) <= set(COMPARISONS) else []


def effect_columns(frame: pd.DataFrame, named: Mapping[str, Hashable]) -> dict[str, Hashable]:
    """Return the columns of published effects. If the user named some, the others are not used."""
    given = named.keys() & set(EFFECT_COLUMNS)
    forms = forms_in({*given, *frame})
    if given:
        forms = [form for form in forms if given.intersection(form) - {"yi"} or given == {"yi"}]
    effects = {argument: named.get(argument, argument) for form in forms for argument in form}
    if given - effects.keys():
        raise InputError(f"{min(given - effects.keys())} is not enough. {NEEDS}")
    return effects


def with_effects(
    frame: pd.DataFrame,
    counts: StudyCounts,
    labels: Array,
    series: Mapping[str, "pd.Series[Any]"],
    asked: str | None,
) -> dict[str, Any]:
    """Let published effects stand in where a study has no counts. Return what that changes."""

    def noting(notice: Caution) -> dict[str, Any]:
        return {"frame": with_notices(frame.copy(), dict.fromkeys([*notices_of(frame), notice]))}

    has_counts = counts.is_complete if counts else np.zeros(labels.size, dtype=bool)
    in_full = [np.all([series[name].notna() for name in form], axis=0) for form in forms_in(series)]
    standing_in = np.any(in_full, axis=0) & ~has_counts
    if counts and not standing_in.any():
        were_named = any(column.name != name for name, column in series.items())
        return noting(_COUNTS_FIRST()) if were_named else {}
    symbol = asked or one_measure(frame)
    if symbol is None or (counts and MEASURES[symbol].kind != counts.kind):
        return noting(NOT_USED(names=listed(labels[standing_in])))
    effects = {
        name: as_array(to_numpy(column.mask(has_counts)), f"column {column.name!r}").astype(float)
        for name, column in series.items()
    }
    for where, values, name, rule in effect_faults(effects, MEASURES[symbol]):
        refuse_where(where, values, f"column {series[name].name!r}", rule)
    yi, vi, notice, warnings = _as_yi_vi(effects, MEASURES[symbol], labels, has_counts)
    if theirs := [other for other in stated_measures(frame) if other != symbol]:
        warnings.append(OTHER_MEASURE(theirs=listed(theirs), asked=symbol))
    told = ([*notices_of(frame), notice], [*warnings_of(frame), *warnings])
    marked = frame.copy() if stated_measures(frame) else with_its_measure(frame, symbol)
    return {
        "frame": with_notices(marked, *map(dict.fromkeys, told)),
        "counts": StudyCounts(*counts, yi, vi, kind=counts.kind._replace(is_published=True)),
        "measure": symbol,
    }


def with_its_measure(frame: pd.DataFrame, symbol: str) -> pd.DataFrame:
    """Add the column that says, in a saved table, what its effects are."""
    return frame.rename(columns={"measure": "measure_"}).assign(measure=symbol)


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


def _as_yi_vi(
    effects: Effects, measure: Measure, labels: Array, has_counts: Mask
) -> tuple[Floats, Floats, Caution, list[Caution]]:
    """Return valid effects on the scale of pooling, with a notice and any warning."""
    yi, vi = np.full((2, labels.size), np.nan)
    ways, warnings = [], []
    for form in forms_in(effects):
        rows = np.isnan(yi) & ~np.isnan(sum(effects[name] for name in form))
        first, second, *upper = given = [effects[name][rows] for name in form]
        if not rows.any():
            continue
        if upper:
            centre, least, most = measure.scale.link(np.array(given))
            yi[rows], vi[rows] = centre, ((most - least) / (2 * critical_value(0.95))) ** 2
            ways.append(f"estimate as the {measure.symbol} itself, with its 95% limits")
            if (odd := _is_lopsided(np.array(given), measure)).any():
                scale = ", on the log scale," * measure.is_ratio
                warnings.append(_LOPSIDED_LIMITS(scale=scale, names=listed(labels[rows][odd])))
        else:
            is_variance = form[1] == "vi"
            yi[rows], vi[rows] = first, second if is_variance else second**2
            spread = "vi as its variance" if is_variance else "sei as its standard error"
            logged = "natural log of the " * measure.is_ratio
            ways.append(f"yi as the {logged}{measure.symbol}, and {spread}")
    notice = _TAKEN(
        label=measure.label.lower(),
        studies=counted(int(np.isfinite(yi).sum()), "study", "studies"),
        how="; or else ".join(ways) or "none has all of its figures",
        mixed=_MIXED * bool(has_counts.any()),
    )
    return yi, vi, notice, warnings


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


def one_measure(frame: pd.DataFrame) -> str | None:
    """Return the measure that the table itself gives its effects."""
    stated = stated_measures(frame)
    if stated[1:]:
        raise InputError(
            f"the column 'measure' mixes {listed(stated)}. Keep the rows of one, or give the "
            "measure if you mean to treat them as the same."
        )
    return stated[0] if stated else None
