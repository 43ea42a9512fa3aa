"""The numbers of several studies, of any kind of data."""

from operator import itemgetter
from typing import Any

import numpy as np

from pyinvprop.core.arrays import Floats, Integers, Mask
from pyinvprop.meta.kinds import TWO_ARMS, DataKind


class StudyCounts(tuple[Floats, ...]):
    """An array of floats for each of the kind's columns, such as x1, n1, x2 and n2."""

    kind: DataKind
    x1, n1, x2, n2 = (property(itemgetter(position)) for position in range(4))

    def __new__(cls, *columns: Floats, kind: DataKind = TWO_ARMS) -> "StudyCounts":
        """Take the columns in the kind's order."""
        counts = super().__new__(cls, columns)
        counts.kind = kind
        return counts

    def __getnewargs_ex__(self) -> tuple[tuple[Floats, ...], dict[str, Any]]:
        return tuple(self), {"kind": self.kind}

    def only(self, keep: Mask | Integers | slice) -> "StudyCounts":
        """Return the studies that `keep` selects."""
        return StudyCounts(*(count[keep] for count in self), kind=self.kind)

    @property
    def k(self) -> int:
        """How many studies there are."""
        return self[0].size

    @property
    def arms(self) -> list[tuple[Floats, Floats]]:
        """Each arm's events and size."""
        return [(self[2 * arm], self[2 * arm + 1]) for arm in range(len(self.kind.arms))]

    @property
    def people(self) -> Floats:
        """How many there are in each study, or NaN if the table does not say."""
        return sum(self._ceilings, np.where(self.is_given, np.nan, 0))

    @property
    def is_complete(self) -> Mask:
        """Which studies have all their counts, or else a published effect."""
        return self._in_every_arm([~np.isnan(x + n) for x, n in self.arms]) | self.is_given

    @property
    def is_given(self) -> Mask:
        """Which studies give a published effect in place of counts."""
        return ~np.isnan(self[-1]) if self.kind.is_published else np.zeros(self.k, dtype=bool)

    @property
    def counted(self) -> "StudyCounts":
        """The columns of counts alone."""
        return StudyCounts(*self[: 2 * len(self.kind.arms)], kind=self.kind.of_counts)

    @property
    def double_zero(self) -> Mask:
        """Which studies have no events in any arm."""
        return self._in_every_arm([x == 0 for x, _ in self.arms])

    @property
    def only_events(self) -> Mask:
        """In which studies everyone had the event."""
        return self._in_every_arm(
            [x == n for (x, _), n in zip(self.arms, self._ceilings, strict=True)]
        )

    @property
    def has_zero_cell(self) -> Mask:
        """Which studies have an arm in which nobody, or everybody, had the event."""
        arms = zip(self.arms, self._ceilings, strict=True)
        return np.asarray(
            np.any([(x == 0) | (x == n) for (x, _), n in arms], axis=0) & ~self.is_given
        )

    @property
    def _ceilings(self) -> list[Floats]:
        """The most events that each arm could have. Time sets no such limit."""
        return [size * np.nan if self.kind.is_time else size for _, size in self.arms]

    def _in_every_arm(self, tests: list[Mask]) -> Mask:
        return np.asarray(np.logical_and.reduce([~self.is_given, *tests]) & bool(tests))
