"""The registry of estimators, from which Python, Excel, R and the CLI take their choices.

Each one estimates an arm's risk as x'/n', by adding c to the events and perhaps to the non-events.
"""

from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np

from pyinvprop.core.arrays import Floats, Numbers, as_floats, refuse_where
from pyinvprop.core.errors import InputError, require_choice
from pyinvprop.core.shrinkage import plug_in_c

Method = Literal[
    "opt",
    "opt_exact",
    "mle",
    "walter",
    "pettigrew",
    "piecewise_walter",
    "carter",
    "fattorini",
    "symmetric",
    "shifted",
    "piecewise",
    "cochrane",
]
TableMethod = Method | Literal["likelihood"]  # of the yi and vi of a whole table


class Arm(NamedTuple):
    """One arm's whole counts, and what an estimator adds to them. Properties are new values."""

    x: Numbers
    n: Numbers
    c: Numbers
    adds_to_non_events: bool

    @property
    def events(self) -> Numbers:
        """x'."""
        return _plus(self.x, self.c)

    @property
    def total(self) -> Numbers:
        """n'."""
        return _plus(self.n, 2 * self.c if self.adds_to_non_events else self.c)

    @property
    def non_events(self) -> Numbers:
        """n' - x', without the cancellation of that difference."""
        observed = np.float64(self.n - self.x)
        return observed + self.c if self.adds_to_non_events else observed

    @property
    def theta(self) -> Numbers:
        """The estimate of 1/p."""
        return self.total / self.events


def _plus(count: Numbers, c: Numbers) -> Numbers:
    """count + c, which numpy does more slowly for integers and floats mixed."""
    result = np.float64(count)  # a copy, since counts are integers
    result += c
    return result


def symmetric(x: Numbers, n: Numbers, c: Numbers) -> Arm:
    """Family (3): (n + 2c)/(x + c)."""
    return Arm(x, n, c, True)


def shifted(x: Numbers, n: Numbers, c: Numbers) -> Arm:
    """Family (4): (n + c)/(x + c)."""
    return Arm(x, n, c, False)


def piecewise(x: Numbers, n: Numbers, c: Numbers) -> Arm:
    """Family (9): family (3) for an arm with no events or only events, and n/x otherwise."""
    return symmetric(x, n, c * has_zero_cell(x, n))


def has_zero_cell(x: Numbers, n: Numbers) -> Numbers:
    """Say whether an arm has no events, or only events."""
    return (x == 0) | (x == n)


class Estimator(NamedTuple):
    """A family, and its c: a number, a function of (x, n), or None for the caller to give."""

    description: str
    family: Callable[[Numbers, Numbers, Numbers], Arm]
    c: float | Callable[[Numbers, Numbers], Numbers] | None
    per_table: bool = False

    def arm(self, x: Numbers, n: Numbers, c: Numbers = None) -> Arm:
        """Apply the estimator to one arm."""
        if c is None:
            c = self.c(x, n) if callable(self.c) else self.c
        return self.family(x, n, c)

    def arms(
        self, x1: Numbers, n1: Numbers, x2: Numbers, n2: Numbers, c: Numbers = None
    ) -> tuple[Arm, Arm]:
        """Apply the estimator to both arms of a table."""
        if self.per_table:
            c = (has_zero_cell(x1, n1) | has_zero_cell(x2, n2)) * self.c
        return self.arm(x1, n1, c), self.arm(x2, n2, c)


ESTIMATORS: dict[Method, Estimator] = {
    "opt": Estimator("Wei, He and Tong's optimal shrinkage", shifted, plug_in_c),
    "opt_exact": Estimator(
        "optimal shrinkage by the exact root", shifted, lambda x, n: plug_in_c(x, n, exact=True)
    ),
    "mle": Estimator("maximum likelihood, uncorrected", shifted, 0.0),
    "walter": Estimator("Walter's (n + 1)/(x + 0.5)", symmetric, 0.5),
    "pettigrew": Estimator("Pettigrew's (n + 0.5)/(x + 0.5)", shifted, 0.5),
    "piecewise_walter": Estimator("Walter's correction, on arms with a zero cell", piecewise, 0.5),
    "carter": Estimator("Carter's (n + 2)/(x + 1)", symmetric, 1.0),
    "fattorini": Estimator("Fattorini's (n + 1)/(x + 1)", shifted, 1.0),
    "symmetric": Estimator("(n + 2c)/(x + c)", symmetric, None),
    "shifted": Estimator("(n + c)/(x + c)", shifted, None),
    "piecewise": Estimator("(n + 2c)/(x + c), on arms with a zero cell", piecewise, None),
    "cochrane": Estimator("0.5 added to tables with a zero cell", symmetric, 0.5, per_table=True),
}
TWO_ARM_METHODS = tuple(ESTIMATORS)
ONE_ARM_METHODS = tuple(name for name, entry in ESTIMATORS.items() if not entry.per_table)
FAMILIES = tuple(name for name, entry in ESTIMATORS.items() if entry.c is None)
# Family (4) corrects the events alone. That estimates 1/p, but not the odds or the variance of p.
BOTH_CELL_METHODS = tuple(
    name for name, entry in ESTIMATORS.items() if entry.family is not shifted or entry.c == 0
)
NAMED_METHODS = tuple(name for name in ONE_ARM_METHODS if name not in FAMILIES)


def choose(method: Method, c: Numbers, arms: int) -> tuple[Estimator, Floats | None]:
    """Return the estimator called `method`, and its validated c if it takes one."""
    require_choice("method", method, ONE_ARM_METHODS if arms == 1 else TWO_ARM_METHODS)
    estimator = ESTIMATORS[method]
    if c is None:
        if estimator.c is None:
            raise InputError(f"method {method!r} is a family of estimators and needs a value of c")
        return estimator, None
    if estimator.c is not None:
        raise InputError(f"method {method!r} sets its own c; c goes with {', '.join(FAMILIES)}")
    values = as_floats(c, "c")
    refuse_where(unusable_c(values), values, "c", "must be positive and finite")
    return estimator, values


def unusable_c(c: Floats) -> Numbers:
    """Say where a caller's c is outside the families' domain."""
    return (c <= 0) | np.isinf(c)
