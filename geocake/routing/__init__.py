"""Routes: a legal, near-shortest drive over a crew's streets."""

from geocake.routing.access import Reach, Reason, reach
from geocake.routing.tour import find_tour
from geocake.routing.turns import TurnGraph, turn_graph

__all__ = ["Reach", "Reason", "TurnGraph", "find_tour", "reach", "turn_graph"]
