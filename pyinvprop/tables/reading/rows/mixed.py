"""Published effects beside the counts, for the studies that have no counts."""

from dataclasses import replace

import numpy as np

from pyinvprop.core.errors import InputError
from pyinvprop.core.types import Array
from pyinvprop.core.wording import listed
from pyinvprop.tables.published import EFFECT_COLUMNS, NEEDS, NOT_USED
from pyinvprop.tables.reading.choices import Choices
from pyinvprop.tables.reading.header.effects import header_effects, measure_named
from pyinvprop.tables.reading.header.layout import Header
from pyinvprop.tables.reading.rows.body import Body, user_column
from pyinvprop.tables.reading.rows.ledger import Ledger
from pyinvprop.tables.reading.rows.pairing import Pairs


def named_effects(
    body: Body, header: Header, labels: Array, pairs: Pairs, choices: Choices, ledger: Ledger
) -> tuple[Header, tuple[str, ...]]:
    """Give such columns their standard names. Return their measures, as `Layout` has them."""
    if not header.layout.kind.arms:
        return header, header.layout.measures
    named = {role: name for role, name in choices.others.items() if role in EFFECT_COLUMNS}
    chosen = {role: user_column(body, header, name) for role, name in named.items()}
    columns = header_effects(header.names, chosen)
    if chosen and not columns:
        raise InputError(f"{min(chosen)} is not enough. {NEEDS}")
    without_counts = pairs.rows[np.isnan(pairs.table).any(axis=1), 0]
    has_effect = (body.cells[without_counts][:, list(columns.values())] != "").any(axis=1)
    if not chosen and not has_effect.any():
        return header, ()
    if not chosen and not choices.measure:
        if "measure" not in header.names:
            ledger.notices.append(NOT_USED(names=listed(labels[without_counts[has_effect]])))
        return header, ()
    stated = measure_named([header.name(at) for at in columns.values()])
    roles = {at: role for role, at in columns.items()}
    names = header.names + [""] * (body.cells.shape[1] - len(header.names))
    names = [roles.get(at, name + "_" * (name in EFFECT_COLUMNS)) for at, name in enumerate(names)]
    asked = choices.measure
    return replace(header, names=names), (stated or asked, asked) if asked else ()
