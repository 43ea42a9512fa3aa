"""The kinds of table that can be pooled. Each is one entry: its columns, their rules, its words."""

from collections.abc import Collection, Hashable, Iterator, Mapping
from itertools import zip_longest
from typing import NamedTuple

from pyinvprop.core.arrays import Array
from pyinvprop.core.counts import Fault, faults, time_faults


class DataKind(NamedTuple):
    """A study has some arms, each with its events and its size. The names are metafor's."""

    name: str
    arms: tuple[tuple[str, str], ...]
    non_events: tuple[str, ...] = ()  # for each arm, what may stand in for its size
    is_time: bool = False  # an arm's size is its time at risk, and not its people
    is_published: bool = False  # a study may give its effect, as yi and vi, in place of counts

    @property
    def columns(self) -> list[str]:
        """The names of a study's numbers."""
        return [name for arm in self.arms for name in arm] + ["yi", "vi"] * self.is_published

    @property
    def of_counts(self) -> "DataKind":
        """The same kind, without published effects."""
        return self._replace(is_published=False)

    @property
    def incomplete(self) -> str:
        """Words that complete "the studies ..."."""
        return "with missing figures" if self.is_published else "with missing counts"

    @property
    def size_word(self) -> str:
        """What an arm's size is called in a heading."""
        return "time" if self.is_time else "total"

    @property
    def whole(self) -> str:
        """What the sizes add up to."""
        return "all the time at risk" if self.is_time else "all the people"

    @property
    def without_events(self) -> str:
        """Words that complete "the studies ..."."""
        return "with no events in either arm" if self.arms[1:] else "with no events"

    def is_among(self, names: Collection[Hashable]) -> bool:
        """Say whether these columns give each arm's events and size."""
        return all(
            x in names and (size in names or (spared is not None and spared in names))
            for (x, size), spared in zip_longest(self.arms, self.non_events)
        )

    def faults(self, named: Mapping[str, Array]) -> Iterator[Fault]:
        """Yield the broken rules of arms' events and sizes, which come under any names."""
        return time_faults(named) if self.is_time else faults(named, is_table=True)

    def printed(self, events: float, size: float) -> str:
        """Return an arm as 'events/size', with ? for what is missing."""
        texts = f"{events:.0f}", f"{size:.8g}" if self.is_time else f"{size:.0f}"
        return "/".join(texts).replace("nan", "?")


TWO_ARMS = DataKind("two arms", (("ai", "n1i"), ("ci", "n2i")), ("bi", "di"))
ONE_ARM = DataKind("one arm", (("xi", "ni"),), ("mi",))
ONE_TIME = DataKind("one arm's time at risk", (("xi", "ti"),), is_time=True)
TWO_TIMES = DataKind("two arms' time at risk", (("x1i", "t1i"), ("x2i", "t2i")), is_time=True)
PUBLISHED = DataKind("published effects", (), is_published=True)
KINDS = (TWO_ARMS, ONE_ARM, ONE_TIME, TWO_TIMES)  # of counts
