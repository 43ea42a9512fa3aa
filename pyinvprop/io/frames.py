"""A data frame's labels, and the notices and source that it carries."""

import hashlib
from collections.abc import Hashable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from pyinvprop.core.errors import InputError
from pyinvprop.core.wording import Caution, Wording, as_caution
from pyinvprop.io.paths import PathLike

# The names of a column of labels, without case or spaces, in order of preference.
STUDY_NAMES = """
    study studlab slab studyid studyname studylabel studyorsubgroup studies trial trialname
    trialnam trialid author authors firstauthor authoryear name label reference citation
    studie etude estudio estudo ensayo essai autor auteur 研究 纳入研究 作者 第一作者 id refid
""".split()


def numbered_where_blank(labels: Iterable[str]) -> list[str]:
    """Give each study that has no label one from its position."""
    return [label or f"Study {row}" for row, label in enumerate(labels, start=1)]


def likely_labels(frame: pd.DataFrame) -> list[Any]:
    """Take an index of words, or else a column such as "Study" or "Author"."""
    if isinstance(frame.index, pd.MultiIndex):
        return [" ".join(filter(None, map(as_label, parts))) for parts in frame.index]
    if (
        any(isinstance(label, str) for label in frame.index)
        or _key(frame.index.name) in STUDY_NAMES
    ):
        return list(frame.index)
    keys = [_key(name) for name in frame.columns]
    named = [frame.iloc[:, keys.index(name)].tolist() for name in STUDY_NAMES if name in keys]
    worded = (labels for labels in named if any(isinstance(label, str) for label in labels))
    return next(worded, named[0] if "study" in keys else [None] * len(frame))


def _key(name: Hashable) -> str:
    return "".join(filter(str.isalnum, str(name).casefold()))


def as_label(label: Any) -> str:
    """Return a cell as text, which is empty if it is missing."""
    if isinstance(label, str):
        return label
    if pd.isna(label) is True:
        return ""
    return str(int(label) if isinstance(label, float) and label.is_integer() else label)


ARMS_TAKEN = Wording("arms_taken", "Took arm 1 (treated): {treated}; arm 2 (control): {control}.")
# The table itself does not say which arm is which.
ARMS_CHOSEN = Wording("arms_chosen", ARMS_TAKEN.statement)
_SWAP = "use treated=2 and control=1, or --treated 2 --control 1."
ARMS_NUMBERED = Wording(
    "arms_numbered",
    ARMS_TAKEN.statement,
    f"The header only numbers the arms: if arm 1 is the control, {_SWAP}",
)
ARMS_OUT_OF_ORDER = Wording(
    "arms_out_of_order",
    "The arms may be the other way round. Arm 1 was taken as treated, but the file has arm 2 "
    "first.",
    f"If arm 2 is the treated one, {_SWAP} If it is not, --treated 1 --control 2 ends "
    "this warning.",
)
ABOUT_THE_ARMS = (ARMS_TAKEN, ARMS_CHOSEN, ARMS_NUMBERED, ARMS_OUT_OF_ORDER)


def notices_of(frame: pd.DataFrame) -> list[Caution]:
    """Return what was noticed when the table was read."""
    return list(map(as_caution, frame.attrs.get("notices", ())))


def warnings_of(frame: pd.DataFrame) -> list[Caution]:
    """Return the doubts about how the table was read."""
    return list(map(as_caution, frame.attrs.get("reading_warnings", ())))


def with_notices(
    frame: pd.DataFrame, notices: Iterable[str], warnings: Iterable[str] | None = None
) -> pd.DataFrame:
    """Attach notices and warnings to a table, so that results made from it repeat them."""
    frame.attrs["notices"] = list(notices)
    if warnings is not None:
        frame.attrs["reading_warnings"] = list(warnings)
    return frame


class Source(NamedTuple):
    """A file, and the options of `read_studies` that gave the table."""

    name: str  # as the user typed it
    path: str
    options: dict[str, Any]
    fingerprint: str


def with_source(frame: pd.DataFrame, path: PathLike, options: dict[str, Any]) -> pd.DataFrame:
    """Record where a table was read. pandas may write `attrs` as JSON, so this is a plain dict."""
    resolved = str(Path(path).expanduser().resolve())
    given = {name: value for name, value in options.items() if value is not None}
    frame.attrs["source"] = Source(str(path), resolved, given, _fingerprint(frame))._asdict()
    return frame


def source_of(frame: pd.DataFrame) -> Source | None:
    """Return the file that a table came from, whether or not it has changed since."""
    source = frame.attrs.get("source")
    is_ours = isinstance(source, dict) and tuple(source) == Source._fields
    return Source(**source) if is_ours else None  # type: ignore[arg-type]


def is_as_read(frame: pd.DataFrame, source: Source) -> bool:
    """Say whether reading `source` again would give this table."""
    return _fingerprint(frame) == source.fingerprint


def protect_source(frame: pd.DataFrame, target: PathLike) -> None:
    """Refuse to write over the file that a table was read from."""
    if source := source_of(frame):
        with suppress(OSError):  # one of the two does not exist
            if Path(target).expanduser().samefile(source.path):
                raise InputError(f"{target} is the input file. Give the output another name.")


def _fingerprint(frame: pd.DataFrame) -> str:
    try:
        rows = pd.util.hash_pandas_object(frame, index=False).to_numpy()
    except TypeError:  # the user has added a column of lists, or the like
        return ""
    return hashlib.sha256(rows.tobytes() + repr(list(frame)).encode()).hexdigest()
