"""Doubts about the width of an interval."""

from pyinvprop.inference.pooling.fit import NO_WIDTH, Fit


def no_width_warning(fit: Fit) -> str | None:
    """Say that an interval has shrunk to a point."""
    if fit.t_df and fit.se < NO_WIDTH:
        cause, advice = "The studies show no variation", "Leave out Knapp-Hartung."
    elif fit.se == 0:
        cause, advice = "In each arm, nobody or everybody had the event", "Report the counts."
    else:
        return None
    return f"{cause}, so this interval has no width and understates the uncertainty. {advice}"
