"""Check that the lines about to be written are the allocation that was audited."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from geocake.audit.faults import ROUNDING, Fault

if TYPE_CHECKING:
    from pandas import DataFrame

    from geocake.audit.measures import Measures
    from geocake.model import Instance

__all__ = ["audit_exported"]


def audit_exported(instance: Instance, measures: Measures, pieces: DataFrame) -> list[Fault]:
    """Add up the ``length_m`` and ``amount`` of the pieces by ``agent``, and compare the totals."""
    totals = pieces.groupby("agent")[["length_m", "amount"]].sum()
    totals = totals.reindex(list(instance.names), fill_value=0.0)
    comparisons = (
        ("lengths", "the network's", pieces["length_m"].sum(), instance.graph.length.sum()),
        ("lengths", "their zones'", totals["length_m"], measures.length_m),
        ("amounts", "their zones'", totals["amount"], measures.amounts),
    )
    return [
        Fault("amount", f"The {what} of the pieces do not add up to {whose}.")
        for what, whose, found, expected in comparisons
        if not np.allclose(found, expected, rtol=ROUNDING, atol=0)
    ]
