"""What a plan says of itself: its figures, and the sentences made from them."""

from geocake.report.report import (
    AgentFigures,
    BoundCause,
    ChangeTotals,
    FaultNote,
    GuaranteeOutcome,
    LargeUnit,
    NetworkFacts,
    Place,
    Report,
    RequestCost,
    SinglePrice,
    WorkloadFigures,
    ZoneSizing,
)

__all__ = [
    "AgentFigures",
    "BoundCause",
    "ChangeTotals",
    "FaultNote",
    "GuaranteeOutcome",
    "LargeUnit",
    "NetworkFacts",
    "Place",
    "Report",
    "RequestCost",
    "SinglePrice",
    "WorkloadFigures",
    "ZoneSizing",
]
