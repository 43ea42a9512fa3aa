"""Doubts about the width of an interval."""

from pyinvprop.inference.pooling.fit import Fit


def no_width_warning(fit: Fit) -> str | None:
    """Say that an interval has shrunk to a point."""
    if fit.se < 1e-12 and (fit.t_df or fit.se == 0):
        return (
            "The studies show no variation, so this model's interval has no width and understates "
            "the uncertainty. Use the common-effect model."
        )
    return None
