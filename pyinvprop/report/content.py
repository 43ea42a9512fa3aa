"""What a report is made from, and its content before that is laid out."""

from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple, TypeAlias

from pyinvprop.meta.diagnostics import AbsoluteEffect
from pyinvprop.meta.measures import Measure
from pyinvprop.meta.options import Options
from pyinvprop.meta.pool import Analysis
from pyinvprop.output.axis import IntervalTable
from pyinvprop.output.fields import PooledResult, analysis_of
from pyinvprop.output.plots import Funnel


class Display(NamedTuple):
    """How the user wants results shown."""

    title: str | None = None
    arms: tuple[str, str] = ("Treated", "Control")
    control_risk: float | None = None
    xlim: tuple[float, float] | None = None
    favours: tuple[str, str] | None = None
    threshold: float | None = None


class Comparison(NamedTuple):
    """The same studies under other options. `varies` says which, and `change` words a prior."""

    options: Options
    analysis: Analysis | None  # None if they cannot be pooled that way
    varies: Literal["nothing", "model", "prior", "zeros", "measure"]
    is_prominent: bool
    change: str = ""


class Chapter(NamedTuple):
    """One outcome's result, and the analyses that go with it."""

    name: str | None
    result: PooledResult
    absolute: AbsoluteEffect | None
    comparisons: Sequence[Comparison] = ()  # the user's own is the first
    left_out: Sequence[tuple[str, Analysis | None]] = ()

    @property
    def analysis(self) -> Analysis:
        """The user's own."""
        return analysis_of(self.result)

    def under(self, random_effect: bool) -> Analysis | None:
        """Return the user's analysis if it has, or has not, a random effect; else one that does."""
        same_measure = (c.analysis for c in self.comparisons if c.varies in ("nothing", "model"))
        return next((a for a in same_measure if a and a.model.random_effect == random_effect), None)


class Failure(NamedTuple):
    """An outcome that could not be read or pooled."""

    name: str
    cause: str


def analysed(outcomes: Sequence[Chapter | Failure]) -> list[Chapter]:
    """Return the outcomes that have a result."""
    return [outcome for outcome in outcomes if isinstance(outcome, Chapter)]


class Paragraph(NamedTuple):
    """Text. A "paste" is for a manuscript, and a "command" for a terminal."""

    text: str
    style: Literal["body", "lead", "warning", "quiet", "paste", "command"] = "body"


class Items(NamedTuple):
    """A list."""

    texts: Sequence[str]
    style: Literal["body", "references"] = "body"


class TextTable(NamedTuple):
    """Rows of text, each headed by its first cell."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    links: Sequence[str] = ()  # the section that each row is about
    is_prose: bool = False  # its cells are sentences, and not figures


class IntervalRow(NamedTuple):
    """One result. It is not drawn if its `figures` are of another measure than its table's."""

    label: str
    k: int
    text: str
    figures: tuple[float, float, float] | None  # the estimate and its limits
    doubts: str = ""
    is_main: bool = False


class Intervals(NamedTuple):
    """Results that share an axis."""

    headings: tuple[str, str]  # of the labels, and of the figures
    rows: Sequence[IntervalRow]
    measure: Measure


class Picture(NamedTuple):
    """A figure, which each format draws in its own way."""

    name: str
    description: str  # for someone who cannot see it
    caption: str
    plot: IntervalTable | Funnel


class Attachment(NamedTuple):
    """A file that goes with the report, and the sentence around its name, which has a {}."""

    name: str
    content: bytes
    sentence: str
    is_needed: bool  # to repeat the analysis


class Section(NamedTuple):
    """A heading and what is under it. A folded one is there for those who look for it."""

    name: str
    title: str | None
    blocks: "Sequence[Block]"
    is_folded: bool = False
    is_wide: bool = False  # it needs a page that is turned on its side

    def walk(self) -> "Iterator[Block]":
        """Yield every block, at any depth."""
        for block in self.blocks:
            yield block
            if isinstance(block, Section):
                yield from block.walk()


Block: TypeAlias = Paragraph | Items | TextTable | Intervals | Picture | Attachment | Section


class Document(NamedTuple):
    """A whole report."""

    title: str
    subtitle: str
    front: Sequence[Section]  # about all the outcomes
    outcomes: Sequence[Section]
