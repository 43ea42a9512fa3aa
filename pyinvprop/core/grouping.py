"""Rows that have the same key."""

from collections import defaultdict
from collections.abc import Hashable, Iterable


def positions_by_key(keys: Iterable[Hashable]) -> list[list[int]]:
    """Return the positions of each key, in the order that the keys first occur."""
    positions = defaultdict(list)
    for position, key in enumerate(keys):
        positions[key].append(position)
    return list(positions.values())
