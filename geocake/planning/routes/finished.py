"""Route a finished plan, of which only the layers are left, on the network it was made from."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from geocake.audit.intervals import metres_of
from geocake.errors import InputError
from geocake.export import shapes
from geocake.model import Allocation
from geocake.model.cutting import split_edges
from geocake.options.settings import Settings
from geocake.planning.reading import obtain_network
from geocake.planning.routes.attaching import with_routes
from geocake.planning.routes.dispatcher import Dispatcher
from geocake.progress import phase
from geocake.sources.geometry.locate import nearest_positions
from geocake.sources.matching.cover import match_lines

if TYPE_CHECKING:
    from geocake.agents import Roster
    from geocake.export.layers import Layers
    from geocake.model import Ints, Network
    from geocake.planning.routes.terms import DrivingTerms

__all__ = ["route_finished", "source_of"]

_SAME_LENGTH = 1e-4  # Lengths this close, as a fraction, differ only by saved coordinates.


def route_finished(layers: Layers, network: Network, crews: Roster, terms: DrivingTerms) -> Layers:
    """Lay a valid plan's pieces and depots on its network, and route each agent's.

    `crews` are the plan's agents in order. Those with a depot that the plan lacks drive from it.
    """
    phase("Finding the routes", 0.4, 0.8)
    names = pd.Index(crews.names)
    network, depots = _with_depots(network, layers, names)
    found = match_lines(network, layers.pieces.geometry, source_id=layers.pieces["source_id"])
    agent = names.get_indexer(layers.pieces["agent"])[found.row]
    allocation = Allocation(found.edge, found.start, found.end, agent)
    held_m = np.bincount(agent, metres_of(network.graph, allocation), len(names))
    if not np.allclose(held_m, layers.summary["length_m"], rtol=_SAME_LENGTH, atol=0.1):
        raise InputError(
            "The plan's zones don't lie on its source as they did. Run geocake check on the plan, "
            "with --routes."
        )
    dispatcher = Dispatcher(network, crews, depots, terms)
    layers = with_routes(layers, dispatcher, dispatcher.drive_all(allocation))
    if (dispatcher.places.depots == depots).all():
        return layers
    yards = shapes.depots_layer(dispatcher.network, crews.names, None, dispatcher.places.depots)
    return replace(layers, depots=yards)


def source_of(layers: Layers) -> Network:
    """Return the network that a plan was made from, reading it again if need be."""
    if layers.network is not None:
        return layers.network
    try:
        return obtain_network(Settings("divide", layers.report.settings).reading)
    except InputError as error:
        raise InputError(
            f"Routes need the rules of the road in the plan's source, which can't be read. {error} "
            "Leave out the options of routes, and then run geocake route on the result, with "
            "--source."
        ) from None


def _with_depots(network: Network, layers: Layers, names: pd.Index) -> tuple[Network, Ints]:
    depots = np.full(len(names), -1)
    if len(layers.depots):
        edge, at, _ = nearest_positions(network, layers.depots.geometry, through=True)
        network, nodes, _ = split_edges(network, edge, at)
        depots[names.get_indexer(layers.depots["agent"])] = nodes
    return network, depots
