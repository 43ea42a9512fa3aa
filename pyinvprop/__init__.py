"""Estimate 1/p, and relative risks, when a study has zero events.

The method is that of Wei, He and Tong, "Estimating the reciprocal of a binomial proportion"
(arXiv:2009.00827). The names in ``__all__`` are the public interface.

Examples
--------
>>> import pyinvprop as ip
>>> round(ip.meta_analysis(ip.load_example("chu2020")).rr, 2)
0.07
"""

import importlib as _importlib
import typing as _typing

from pyinvprop._version import __version__
from pyinvprop.api.estimates import (
    horvitz_thompson,
    inclusion_hits,
    inverse_proportion,
    log_relative_risk,
    nnt,
    optimal_c,
    performance,
    relative_risk,
    rnt,
    shrinkage,
    simulate_performance,
)
from pyinvprop.core.errors import EstimateWarning, InputError, SetupError

# These load on first use, so that importing the package costs little more than numpy.
_LAZY_NAMES = {
    "api.limits": ("inverse_proportion_ci", "nnt_ci", "relative_risk_ci", "rnt_ci"),
    "api.meta_analysis": ("MetaAnalysis",),
    "api.pooling": (
        "compare_models",
        "escalc",
        "load_example",
        "meta_analysis",
        "plot_sensitivity",
        "read_studies",
        "sensitivity",
    ),
    "api.regression": ("MetaRegression", "meta_regression"),
    "api.review": ("Review", "review", "summary_of_findings"),
    "io.questions": ("QuestionError",),
}

__all__ = [
    "EstimateWarning",
    "InputError",
    "MetaAnalysis",
    "MetaRegression",
    "QuestionError",
    "Review",
    "SetupError",
    "__version__",
    "compare_models",
    "escalc",
    "horvitz_thompson",
    "inclusion_hits",
    "inverse_proportion",
    "inverse_proportion_ci",
    "load_example",
    "log_relative_risk",
    "meta_analysis",
    "meta_regression",
    "nnt",
    "nnt_ci",
    "optimal_c",
    "performance",
    "plot_sensitivity",
    "read_studies",
    "relative_risk",
    "relative_risk_ci",
    "review",
    "rnt",
    "rnt_ci",
    "sensitivity",
    "shrinkage",
    "simulate_performance",
    "summary_of_findings",
]

if _typing.TYPE_CHECKING:
    from pyinvprop.api.limits import inverse_proportion_ci, nnt_ci, relative_risk_ci, rnt_ci
    from pyinvprop.api.meta_analysis import MetaAnalysis
    from pyinvprop.api.pooling import (
        compare_models,
        escalc,
        load_example,
        meta_analysis,
        plot_sensitivity,
        read_studies,
        sensitivity,
    )
    from pyinvprop.api.regression import MetaRegression, meta_regression
    from pyinvprop.api.review import Review, review, summary_of_findings
    from pyinvprop.io.questions import QuestionError
else:

    def __getattr__(name: str) -> object:
        if name == "r_bridge":
            return _importlib.import_module("pyinvprop.r_bridge")
        for module, names in _LAZY_NAMES.items():
            if name in names:
                globals()[name] = getattr(_importlib.import_module(f"pyinvprop.{module}"), name)
                return globals()[name]
        raise AttributeError(f"module 'pyinvprop' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "r_bridge"]
