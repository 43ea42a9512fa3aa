"""The data sets that ship with the package."""

from typing import TYPE_CHECKING

from pyinvprop.core.errors import require_choice

if TYPE_CHECKING:
    import pandas as pd

CREDITS = {
    "chu2020": (
        "Data: Chu et al., Lancet 2020, physical distancing and COVID-19 (arm 1: further; arm 2: "
        "shorter). This is a methods example, not health evidence."
    ),
}


def load_example(name: str = "chu2020") -> "pd.DataFrame":
    """Return a bundled table of studies, with its credit in ``.attrs["notices"]``.

    Parameters
    ----------
    name : {"chu2020"}
        The seven COVID-19 distancing studies of Chu et al. (Lancet, 2020) that the paper
        re-analyses. The counts were checked against the copy in the R package metaGLMM, not
        against the article, and the labels are unchecked.

    Returns
    -------
    DataFrame
        ``study, ai, n1i, ci, n2i``.

    References
    ----------
    Chu et al. (2020), The Lancet 395, 1973-1987.

    Examples
    --------
    >>> import pyinvprop as ip
    >>> ip.load_example("chu2020").head(2)
             study  ai  n1i  ci  n2i
    0     Bai 2020   0   76  12   42
    1  Burke 2020a   0   13   2    2
    """
    from importlib import resources

    from pyinvprop.io.frames import with_notices
    from pyinvprop.io.read import OpenedFile

    require_choice("example", name, CREDITS)
    with (resources.files("pyinvprop") / "data" / f"{name}.csv").open("rb") as file:
        return with_notices(OpenedFile(file, {}).studies(), [CREDITS[name]])
