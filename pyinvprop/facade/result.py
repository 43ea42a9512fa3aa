"""The result of a meta-analysis, and what can be done with it."""

import dataclasses
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import pandas as pd

from pyinvprop.core.errors import raise_doubts
from pyinvprop.inference.pooling.analysis import analyse
from pyinvprop.inference.pooling.fit import Fit
from pyinvprop.inference.pooling.models import MODELS, options_not_taken
from pyinvprop.inference.pooling.options import Options
from pyinvprop.output import export, summary
from pyinvprop.output.result import PooledResult
from pyinvprop.tables.atomic import PathLike
from pyinvprop.tables.frame import Studies, row_mask

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class MetaAnalysis(PooledResult):
    """A pooled result, as `meta_analysis` returns it. Printing it gives a summary.

    `estimate` and `ci` are the finding, and `warnings` the reasons to doubt it.
    ``help(MetaAnalysis)`` describes every field.
    """

    @property
    def data(self) -> pd.DataFrame:
        """A copy of the table that was pooled, with all of its columns."""
        return self._studies.frame.copy()

    @property
    def weights(self) -> "pd.Series[float]":
        """Each study's weight, in percent."""
        return self.studies["weight_percent"]

    def refit(self, rows: Any = None, **options: Any) -> "MetaAnalysis":
        """Pool the same table again, on some of its rows or with other options.

        Parameters
        ----------
        rows : sequence of bool, optional
            True for each row to keep. The default is all of them.
        **options
            Those of `meta_analysis` that are to change. An option that belongs to the old model
            alone, such as `knapp_hartung`, is not carried over to a model that lacks it.

        Returns
        -------
        MetaAnalysis

        Examples
        --------
        >>> import pyinvprop as ip
        >>> result = ip.meta_analysis(ip.load_example("chu2020"), model="bayes")
        >>> result.refit(result.data["n1i"] > 20, model="mh").k
        4
        """
        studies = self._studies
        if rows is not None:
            studies = studies.only(row_mask(rows, studies.frame))
        model = MODELS.get(str(options.get("model", self.model)))
        defaults = (
            {name: getattr(Options, name) for name in options_not_taken(model)} if model else {}
        )
        result = pool(studies, dataclasses.replace(self._options, **defaults | options))
        raise_doubts(result.warnings, stacklevel=2)
        return result

    def tidy(self) -> pd.DataFrame:
        """Return the pooled result as a table of one row, with its warnings."""
        return pd.DataFrame([export.tidy_row(self)])

    def forest(
        self,
        path: PathLike | None = None,
        *,
        title: str | None = None,
        arms: tuple[str, str] = ("Treated", "Control"),
    ) -> "Figure":
        """Draw the forest plot, and save it if `path` (.png, .svg or .pdf) is given.

        `arms` are the headings of arm 1 and arm 2.
        """
        from pyinvprop.output.plots.forest import forest

        return forest(self, path, title, arms)

    def __repr__(self) -> str:
        return summary.as_text(self)

    def _repr_html_(self) -> Any:
        return summary.as_html(self)


def pool(
    studies: Studies, options: Options, known: Mapping[str, Fit] | None = None
) -> MetaAnalysis:
    """Pool a table that is already validated."""
    return MetaAnalysis(studies, analyse(studies.counts, studies.labels, options, known))
