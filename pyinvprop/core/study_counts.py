"""The four counts of several two-arm studies."""

from typing import NamedTuple

import numpy as np

from pyinvprop.core.types import Floats, Mask


class StudyCounts(NamedTuple):
    """The counts of several studies, as floats."""

    x1: Floats
    n1: Floats
    x2: Floats
    n2: Floats

    def only(self, keep: Mask | slice) -> "StudyCounts":
        """Return the studies that `keep` selects."""
        return StudyCounts(*(count[keep] for count in self))

    @property
    def double_zero(self) -> Mask:
        """Which studies have no events in either arm."""
        return np.asarray(self.x1 + self.x2 == 0)

    @property
    def only_events(self) -> Mask:
        """In which studies everyone had the event."""
        return np.asarray((self.x1 == self.n1) & (self.x2 == self.n2))

    @property
    def lack_of_events(self) -> str | None:
        """Words for the lack, if one arm has no event in any study."""
        empty = [arm for arm, events in ((1, self.x1), (2, self.x2)) if not events.any()]
        if not empty:
            return None
        return "No study has an event" + (f" in arm {empty[0]}" if len(empty) == 1 else "")
