"""Work out how a vehicle may drive a network, from what its source says."""

from geocake.sources.roads.barriers import with_barrier_nodes
from geocake.sources.roads.reading import read_roads

__all__ = ["read_roads", "with_barrier_nodes"]
