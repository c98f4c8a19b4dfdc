"""Carry a previous plan over to the network as it is now."""

from __future__ import annotations

import numpy as np

from geocake.model import Allocation, Ints
from geocake.zoning.multilevel.level import FREE
from geocake.zoning.multilevel.subdivide import Subdivision


def homes(fine: Subdivision, previous: Allocation) -> Ints:
    """Return each stretch's agent in the previous plan, or `FREE`.

    A saved plan has no links, so each goes to the agent that has lines at both of its ends.
    """
    graph = fine.instance.graph
    n = fine.instance.n_agents
    home = fine.owners(previous.tidy())
    held = np.flatnonzero(home != FREE)
    contacts = np.unique(np.r_[graph.tail[held], graph.head[held]] * n + np.tile(home[held], 2))
    links = np.flatnonzero((home == FREE) & (graph.length == 0))
    at_tail = np.flatnonzero(np.isin(contacts // n, graph.tail[links]))
    for agent in np.unique(contacts[at_tail] % n):
        ends = np.c_[graph.tail[links], graph.head[links]] * n + agent
        home[links[np.isin(ends, contacts[contacts % n == agent]).all(axis=1)]] = agent
    return home
