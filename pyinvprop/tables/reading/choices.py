"""What a user may say about a file's table, beyond which file it is."""

from collections.abc import Mapping
from typing import NamedTuple


class Choices(NamedTuple):
    """The options of `read_studies` that concern the cells."""

    counts: Mapping[str, str]  # from arguments such as "ai" to the user's names for columns
    study: str | None = None
    treated: str | None = None
    control: str | None = None
    outcome: str | None = None
    decimal: str | None = None
    detect_totals: bool = True

    @property
    def arms(self) -> list[str]:
        """The arms that were asked for by name."""
        return [name for name in (self.treated, self.control) if name is not None]
