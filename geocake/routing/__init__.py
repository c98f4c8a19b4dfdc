"""Routes: a legal, near-shortest drive over a crew's streets."""

from geocake.routing.turns import TurnGraph, turn_graph

__all__ = ["TurnGraph", "turn_graph"]
