"""Add to each fault its street, its place and a remedy, and draw the layer of faults.

A fault's lines fall into sites: groups that touch, and so are mended together.
"""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geocake.audit.intervals import covering, joined, metres_of
from geocake.audit.travel import approach
from geocake.audit.zones import ZoneGraph
from geocake.drawn.places import Gazetteer
from geocake.export.labels import names_in
from geocake.export.shapes import lines_layer
from geocake.model import Allocation
from geocake.model.groups import components
from geocake.sources.geometry.locate import nearest_positions
from geocake.units import distance
from geocake.wording import in_a_row

if TYPE_CHECKING:
    from collections.abc import Sequence

    from geocake.audit import Fault
    from geocake.model import Instance, Ints, Network

__all__ = ["LooseLines", "explain"]

_SITES_NAMED = 3  # A sentence with more is no longer read, and the layer has them all.

# What is wrong with one line, by the kind of fault.
_WRONG = {
    "gap": "belongs to no zone",
    "overlap": "is given out more than once",
    "disconnected": "is cut off from the rest of its zone",
    "fixed": "is fixed to another agent",
    "barred": "is given to an agent that is barred from it",
    "cut": "is cut, but must stay whole",
    "unit": "has another agent than the rest of its --keep-whole unit",
    "lot": "is not in a lot that its agent won",
    "stray": "lies on no line of the network",
    "depot": "has a depot that its agent's zone does not reach",
}
_REMEDIES = {
    "gap": "Add it to a zone, or leave it out with --where.",
    "cut": "Give the whole line to one agent.",
    "unit": "Give the whole unit to one agent.",
    "lot": "Give it the agent and the lot of the lines around it.",
    "stray": "Move it onto its street or delete it. If it is a new street, add it to the source.",
    "share": "Move lines or lots between the agents, or change the limit.",
}
_COLUMNS = ("kind", "agent", "note", "street", "place", "remedy", "length_m", "geometry")


class LooseLines(NamedTuple):
    """A fault whose lines are not on the network, with their ``agent`` and ``length_m``."""

    fault: Fault
    lines: gpd.GeoDataFrame


def explain(
    network: Network,
    instance: Instance,
    pieces: Allocation,
    faults: Sequence[Fault],
    loose: Sequence[LooseLines],
) -> tuple[list[Fault], gpd.GeoDataFrame]:
    """Return the faults with fuller messages, and a layer with a row for each line at fault."""
    explainer = _Explainer(network, instance, pieces)
    found = [(fault, explainer.lines_of(fault)) for fault in faults]
    found += [(each.fault, explainer.loose_lines(each)) for each in loose]
    layers = [_with_notes(lines, fault) for fault, lines in found if lines is not None]
    explained = [_located(fault, lines) for fault, lines in found]
    if not layers:
        texts = {name: pd.Series(dtype=object) for name in _COLUMNS[:-2]}
        return explained, lines_layer(network, Allocation.from_pieces([]), **texts)
    return explained, pd.concat(layers, ignore_index=True)[list(_COLUMNS)]


def _with_notes(lines: gpd.GeoDataFrame, fault: Fault) -> gpd.GeoDataFrame:
    subject = lines["street"].str[0].str.upper() + lines["street"].str[1:]
    note = subject + ", " + lines["place"] + f", {_WRONG[fault.kind]}. " + lines["remedy"]
    return lines.assign(kind=fault.kind, note=note)


def _located(fault: Fault, lines: gpd.GeoDataFrame | None) -> Fault:
    """Name a fault's largest sites, each by its longest line."""
    if lines is None:
        remedy = fault.remedy or _REMEDIES.get(fault.kind)
        return replace(fault, message=f"{fault.message} {remedy or ''}".strip(), remedy=remedy)
    sites = lines.assign(site_m=lines.groupby("site")["length_m"].transform("sum"))
    sites = sites.sort_values(["site_m", "length_m"], ascending=False).drop_duplicates("site")
    largest = sites.iloc[0]
    if len(sites) == 1:
        subject = "The depot" if fault.kind == "depot" else "It"
        sentence = f"{subject} is on {largest.street} {largest.place}. {largest.remedy}"
    else:
        named = sites[:_SITES_NAMED].itertuples()
        listed = [f"{distance(site.site_m)} around {site.street} {site.place}" for site in named]
        if len(sites) > _SITES_NAMED:
            listed.append(f"and {len(sites) - _SITES_NAMED:,} more in the layer 'faults'")
        remedy = largest.remedy
        if sites["remedy"].nunique() > 1:
            remedy = f"For the first: {remedy}"
        sentence = f"It is in {len(sites):,} places: {'; '.join(listed)}. {remedy}"
    return replace(
        fault,
        message=f"{fault.message} {sentence}",
        street=largest.street,
        place=largest.place,
        remedy=largest.remedy,
    )


class _Explainer:
    """Finds the lines of each fault, with their ``site``, ``street``, ``place`` and ``remedy``."""

    def __init__(self, network: Network, instance: Instance, pieces: Allocation) -> None:
        self.network = network
        self.instance = instance
        self.pieces = pieces
        self.gazetteer = Gazetteer(network)

    def lines_of(self, fault: Fault) -> gpd.GeoDataFrame | None:
        """Return the lines of a fault that the audit found, unless it is in no one place."""
        if fault.kind == "depot":
            return self._depot(fault.agent)
        where = fault.where
        if not len(where):
            return None
        site = self._sites(fault)
        remedies = np.array(self._remedies(fault, site), dtype=object)[site]
        if (
            fault.kind == "gap"
        ):  # A village that was forgotten is one place, whatever roads part it.
            site = self.gazetteer.neighbourhoods(where, site)
        return lines_layer(
            self.network,
            where,
            agent=np.array([*self.instance.names, None], dtype=object)[where.agent],
            site=site,
            street=self.gazetteer.streets(where.edge),
            place=self.gazetteer.places(where),
            remedy=remedies,
        )

    def loose_lines(self, loose: LooseLines) -> gpd.GeoDataFrame | None:
        """Return lines that are off the network, each as a site of its own."""
        lines = loose.lines
        if not len(lines):
            return None
        middles = shapely.line_interpolate_point(lines.geometry.to_numpy(), 0.5, normalized=True)
        points = gpd.GeoSeries(middles, crs=lines.crs)
        names = names_in(lines, self.network.name_column)
        names = pd.Series("", index=lines.index) if names is None else names
        return lines.assign(
            site=np.arange(len(lines)),
            street=names.where(names != "", "an unnamed line").astype(object),
            place=self.gazetteer.near(nearest_positions(self.network, points)[0], points),
            remedy=loose.fault.remedy or _REMEDIES[loose.fault.kind],
        )

    def _depot(self, agent: int) -> gpd.GeoDataFrame:
        """Let a line at the depot stand for it. No length is at fault."""
        graph = self.network.graph
        depots = self.instance.depots
        node = np.full(1, -1) if depots is None else depots[[agent]]
        edges = np.flatnonzero((graph.tail == node) | (graph.head == node))
        edge = edges[[np.argmax(graph.length[edges])]]
        name = self.instance.names[agent]
        own = joined(self.pieces.take(self.pieces.agent == agent))
        remedy = f"Give {name} a zone there."
        if len(own):
            zone = ZoneGraph.build(graph, replace(own, agent=np.zeros_like(own.agent)))
            remedy = (
                f"Give {name} the {distance(approach(zone, node, 1)[0])} of line from there to its "
                "zone, or let crews drive to their zones with --depot-rule drive."
            )
        lines = lines_layer(
            self.network,
            Allocation(edge, np.zeros(1), np.ones(1), np.full(1, agent)),
            agent=[name],
            site=[0],
            street=self.gazetteer.streets(edge),
            place=self.gazetteer.junctions(edge, node),
            remedy=[remedy],
        )
        return lines.assign(length_m=0.0)

    def _sites(self, fault: Fault) -> Ints:
        """Return the site of each stretch, counting from 0. A part that is cut off is one site."""
        where = fault.where
        zones = ZoneGraph.build(
            self.network.graph, replace(where, agent=np.zeros_like(where.agent))
        )
        if fault.kind == "disconnected":
            group = zones.part
        else:
            group = components(len(zones.place), zones.ends[0], zones.ends[1])
        return np.unique(group[zones.ends[0]], return_inverse=True)[1]

    def _remedies(self, fault: Fault, site: Ints) -> list[str]:
        names = self.instance.names
        first = fault.where.take(np.unique(site, return_index=True)[1])
        if fault.kind == "gap":
            return [
                f"Add it to the zone of {names[other]}, or leave it out with --where."
                if other >= 0
                else _REMEDIES["gap"]
                for other in self._neighbours(fault.where, site)
            ]
        if fault.kind == "disconnected":
            return [
                f"Give it to {names[other]}, or give {names[agent]} the lines that lead to it."
                if other >= 0
                else f"Give {names[agent]} the lines that lead to it."
                for agent, other in zip(
                    first.agent, self._neighbours(fault.where, site), strict=True
                )
            ]
        if fault.kind == "overlap":
            return [_for_overlap([names[agent] for agent in each]) for each in self._holders(first)]
        if fault.kind == "fixed" and self.instance.fixed is not None:
            due = self.instance.fixed[first.edge]
            return [f"Give it to {names[agent]}, or take it out of --fixed." for agent in due]
        if fault.kind == "barred":
            return [
                f"Give it to another agent, or give {names[a]} a rate for it." for a in first.agent
            ]
        return [_REMEDIES[fault.kind]] * len(first)

    def _neighbours(self, where: Allocation, site: Ints) -> Ints:
        """Return for each site the other agent with the most line that touches it, or else -1."""
        graph = self.network.graph
        both = Allocation.concatenate([where, self.pieces])
        zones = ZoneGraph.build(graph, replace(both, agent=np.zeros_like(both.agent)))
        ends = pd.DataFrame(
            {
                "place": zones.ends.ravel(),
                "site": np.tile(np.r_[site, np.full(len(self.pieces), -1)], 2),
                "agent": np.tile(both.agent, 2),
                "metres": np.tile(metres_of(graph, both), 2),
            }
        )
        at_fault = ends["site"] >= 0
        met = ends[at_fault].merge(ends[~at_fault], on="place", suffixes=("", "_other"))
        met = met[met["agent"] != met["agent_other"]]
        contact = met.groupby(["site", "agent_other"], as_index=False)["metres_other"].sum()
        best = contact.sort_values("metres_other").drop_duplicates("site", keep="last")
        neighbour = np.full(site.max() + 1, -1)
        neighbour[best["site"]] = best["agent_other"]
        return neighbour

    def _holders(self, stretches: Allocation) -> list[Ints]:
        """Return the agents that have the start of each stretch."""
        order = np.lexsort((stretches.start, stretches.edge))
        piece, stretch = covering(self.pieces, stretches.take(order))
        pairs = np.unique(np.c_[order[stretch], self.pieces.agent[piece]], axis=0)
        return np.split(pairs[:, 1], np.flatnonzero(np.diff(pairs[:, 0])) + 1)


def _for_overlap(holders: Sequence[str]) -> str:
    if len(holders) == 1:
        return f"{holders[0]} has it more than once: delete the copy."
    return f"It is in the zones of {in_a_row(holders)}: keep it in one."
