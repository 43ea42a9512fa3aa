"""What stands in for any model of one arm when nobody, or everybody, had the event.

No model can then say how the studies differ, but all of them together still set an exact limit.
"""

from collections.abc import Iterator

import numpy as np

from pyinvprop.inference.level import Interval
from pyinvprop.inference.pooling import cautions
from pyinvprop.inference.pooling.fit import Evidence, Fit, MethodsWriter, Model
from pyinvprop.inference.pooling.options import Options


def fit_total(evidence: Evidence, options: Options) -> Fit:
    """Return the exact limits of the totals."""
    counts, measure = evidence.counts, options.measure_entry
    assert measure.exact_limits
    events, size = (column.sum() for column in counts)
    with np.errstate(all="ignore"):
        values = (events / size, *measure.exact_limits(events, size, options.level))
        effect, *limits = (float(measure.scale.link(value)) for value in values)
    warning = cautions.EXACT_BOUND(
        cause=measure.lack_of_contrast(counts),
        side="lower" if events else "upper",
        whole=counts.kind.whole,
        label=measure.label.lower(),
    )
    return Fit(effect, Interval(*limits), warnings=(warning,))


def methods_of_total(writer: MethodsWriter) -> Iterator[str]:
    """Yield the sentences of a methods paragraph."""
    cause = str(writer.options.measure_entry.lack_of_contrast(writer.counts))
    yield writer.pooled("by adding up their counts")
    yield f"{cause}, so we give the central exact {writer.level} confidence interval of the total."


LIMIT_OF_TOTAL = Model(
    "exact limit of the total",
    fit_total,
    (),
    reads_counts=True,
    random_effect=False,
    methods=methods_of_total,
)
