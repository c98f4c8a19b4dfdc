"""What geocake knows of a protocol: its name, its function, and where it applies."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from geocake.errors import InputError
from geocake.protocols.valuations import convene

if TYPE_CHECKING:
    from collections.abc import Callable

    from geocake.model import Graph, Mode
    from geocake.protocols.guarantees import Outcome
    from geocake.protocols.valuations import Respondents, Valuations

_COUNT_WORDS = {2: "two", 3: "three"}


class Parameter(NamedTuple):
    """An option that one protocol needs, and what to tell a user who left it out."""

    name: str
    meaning: str


@dataclass(frozen=True, kw_only=True)
class Method:
    """One protocol.

    Attributes
    ----------
    name
        Its value of ``--method``.
    function
        Takes a graph and valuations, then `parameter` by keyword, and ``mode`` if it serves both.
    mode
        The only mode that it serves, or None for both.
    agents
        The only number of agents that it serves, or None for any.
    shape_obstacle, agents_obstacle
        Return why it does not apply to a graph, or to some agents, or None if it does.
    """

    name: str
    function: Callable[..., Outcome]
    mode: Mode | None = None
    agents: int | None = None
    parameter: Parameter | None = None
    shape_obstacle: Callable[[Graph], str | None] | None = None
    agents_obstacle: Callable[[Respondents], str | None] | None = None

    def obstacle(self, graph: Graph, agents: Respondents, mode: Mode) -> str | None:
        """Return why the protocol does not apply, or None if it does."""
        if self.mode == "cake" and mode != "cake":
            return "it divides values, not costs, so it needs --mode cake"
        if self.mode == "chore" and mode != "chore":
            return "it divides costs, not values, so it needs --mode chore"
        if self.agents is not None and len(agents) != self.agents:
            wanted = _COUNT_WORDS.get(self.agents, self.agents)
            return f"it is for exactly {wanted} agents, not {len(agents)}"
        if self.agents_obstacle and (reason := self.agents_obstacle(agents)):
            return reason
        return self.shape_obstacle(graph) if self.shape_obstacle else None

    def admit(self, graph: Graph, valuations: Valuations, mode: Mode) -> Respondents:
        """Check the valuations and the protocol's conditions, and return the agents to question."""
        check_mode(mode)
        agents = convene(graph, valuations)
        if reason := self.obstacle(graph, agents, mode):
            raise InputError(f"The {self.name} protocol does not apply: {reason}.")
        return agents


def check_mode(mode: str) -> None:
    """Refuse a mode that does not exist."""
    if mode not in ("cake", "chore"):
        raise InputError(f"There is no mode {mode!r}. Use --mode chore or --mode cake.")
