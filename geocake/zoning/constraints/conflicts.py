"""Conflicts among requests that are plain to see, and that rule out every plan."""

from __future__ import annotations

import numpy as np

from geocake.errors import InputError
from geocake.model import Bools, Instance, Ints
from geocake.model.groups import components
from geocake.zoning.multilevel.level import items_of

_NAMES_SHOWN = 5


def check_units(instance: Instance) -> None:
    """Refuse a unit that no agent may take whole."""
    if instance.units is None or (instance.fixed is None and instance.barred is None):
        return
    someone_may = np.zeros(instance.graph.n_edges, dtype=bool)
    for agent in range(instance.n_agents):
        someone_may |= open_to(instance, agent)
    stuck = np.flatnonzero(~someone_may & (instance.units >= 0))
    if not len(stuck):
        return
    edges = instance.units == instance.units[stuck[0]]
    owners = np.empty(0, np.int64) if instance.fixed is None else np.unique(instance.fixed[edges])
    owners = owners[owners >= 0]
    if len(owners) > 1:
        cause = f"its lines are fixed to different agents, {listed(instance, owners)}"
    elif len(owners):
        cause = f"it is fixed to {listed(instance, owners)}, who is barred from some of its lines"
    else:
        cause = "every agent is barred from some of its lines"
    raise InputError(
        f"No agent can take one of the groups that --keep-whole holds together: {cause}. "
        "Empty that column for some of the group's lines, or change what is fixed or barred."
    )


def check_reach(instance: Instance) -> None:
    """Refuse requests that fail even if each agent has all the lines open to it to itself.

    The instance has no through edges.
    """
    graph = instance.graph
    depots = np.full(instance.n_agents, -1) if instance.depots is None else instance.depots
    reachable = np.zeros(graph.n_edges, dtype=bool)
    for agent, name in enumerate(instance.names):
        usable = open_to(instance, agent)
        part = components(graph.n_nodes, graph.tail[usable], graph.head[usable])
        depot = [int(depots[agent])] if depots[agent] >= 0 else []
        own = [] if instance.fixed is None else graph.tail[instance.fixed == agent]
        parts = np.unique(part[np.array([*depot, *own], dtype=np.int64)])
        if len(parts) > 1:
            raise InputError(
                f"The {'depot and ' if depot else ''}fixed lines of {name!r} cannot lie in one "
                "connected zone: every way between them runs over lines that it is barred from, "
                "or that are fixed to another agent. Free such a line, or take some of its own "
                "out of --fixed."
            )
        if len(parts):
            usable &= part[graph.tail] == parts[0]
        if not usable.any():
            where = "at its depot" if depot else "of the network"
            remedy = "Move the depot" if depot else "Use fewer agents"
            raise InputError(
                f"{name!r} cannot have a zone: every line {where} is barred to it, or fixed to "
                f"another agent. {remedy}, or free such a line."
            )
        reachable |= usable
    if not reachable.all():
        edge = np.argmin(reachable)
        barred = [agent for agent in range(instance.n_agents) if not open_to(instance, agent)[edge]]
        raise InputError(
            f"Some lines cannot go to anyone. They are barred to {listed(instance, barred)}, and "
            "lines that are barred or fixed keep any other agent from reaching them. Replace a "
            "'no' in the agents file by a rate, or fix fewer lines."
        )


def open_to(instance: Instance, agent: int) -> Bools:
    """Mark the edges that an agent may get: neither they nor their units are closed to it."""
    closed = np.zeros(instance.graph.n_edges, dtype=bool)
    if instance.barred is not None:
        closed |= instance.barred[agent, instance.densities.kind] & ~instance.graph.through
    if instance.fixed is not None:
        closed |= (instance.fixed >= 0) & (instance.fixed != agent)
    item = items_of(instance)
    return np.asarray(np.bincount(item, closed)[item] == 0)


def listed(instance: Instance, agents: Ints | list[int]) -> str:
    """Name the first few of some agents."""
    names = ", ".join(repr(instance.names[agent]) for agent in agents[:_NAMES_SHOWN])
    more = len(agents) - _NAMES_SHOWN
    return f"{names} and {more:,} more" if more > 0 else names
