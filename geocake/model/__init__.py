"""The data that every stage shares, as plain arrays. Nothing here imports a GIS library."""

from geocake.model.allocation import Allocation, Piece
from geocake.model.arrays import Bools, Floats, Ints
from geocake.model.graph import Graph
from geocake.model.instance import Densities, Instance, Mode, Workloads
from geocake.model.network import Network, Polylines, Provenance

__all__ = [
    "Allocation",
    "Bools",
    "Densities",
    "Floats",
    "Graph",
    "Instance",
    "Ints",
    "Mode",
    "Network",
    "Piece",
    "Polylines",
    "Provenance",
    "Workloads",
]
