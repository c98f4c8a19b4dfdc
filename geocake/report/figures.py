"""Turn the audit's measures into the rows of a plan's summary."""

from __future__ import annotations

from typing import TYPE_CHECKING

from geocake.report.report import AgentFigures

if TYPE_CHECKING:
    from collections.abc import Sequence

    from geocake.audit import Measures
    from geocake.model import Instance

__all__ = ["agent_figures"]


def agent_figures(
    instance: Instance, measures: Measures, colours: Sequence[str]
) -> list[AgentFigures]:
    """Return one row per agent."""
    return [
        AgentFigures(
            name=name,
            target=float(instance.targets[agent]),
            achieved=float(measures.achieved[agent]),
            load=float(measures.loads[agent]),
            amount=float(measures.amounts[agent]),
            length_m=float(measures.length_m[agent]),
            travel_m=float(measures.travel_m[agent]),
            envy=float(measures.envy[agent]),
            approach_m=float(measures.approach_m[agent]),
            parts=int(measures.parts[agent]),
            colour=colours[agent],
        )
        for agent, name in enumerate(instance.names)
    ]
