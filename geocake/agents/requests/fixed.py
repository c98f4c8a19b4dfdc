"""Lines that must go to a named agent, given as a layer or as a plain table."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from geocake.agents.rates.attributes import Column, Features
from geocake.agents.requests.layers import as_table, read_request
from geocake.agents.requests.positions import cut_out
from geocake.errors import InputError
from geocake.model.arrays import ranges
from geocake.notes import note, warn
from geocake.tables.headings import find_column
from geocake.units import distance
from geocake.wording import fold, listing, nearest, quoted

if TYPE_CHECKING:
    from geocake.agents.rates.tariff import Tariff
    from geocake.agents.requests.layers import RequestLayer
    from geocake.agents.roster import Roster
    from geocake.model import Floats, Ints, Network
    from geocake.tables.table import Table

TOLERANCE_M = 1.0
"""A line that was traced by hand with snapping, or reprojected, stays this near to its street."""

_NOT_THROUGH = "A line that --where leaves out goes to nobody, and so can't be fixed."


class _Claims(NamedTuple):
    """Intervals of edges, each claimed for an agent."""

    agent: Ints
    edge: Ints
    start: Floats
    end: Floats


def place_fixed(
    network: Network, source: Any, roster: Roster, *, whole_lines: bool
) -> tuple[Network, Ints]:
    """Return the network cut where fixed lines end, and each edge's agent or -1."""
    table = as_table(source, _heading_score)
    if table is not None and "wkt" not in map(fold, table.header):
        table.check_headed()
        claims = _claims_by_value(network, table, roster)
    else:
        layer = read_request(source, "--fixed", "line").beside(network, "--fixed")
        claims = _claims_by_place(network, layer, roster)
    agent = claims.agent
    edge = claims.edge
    if not whole_lines:
        network, first, stop, _ = cut_out(network, edge, claims.start, claims.end)
        agent = np.repeat(agent, stop - first)
        edge = ranges(first, stop - first)
    owner = _settle(network, agent, edge, roster, whole_lines=whole_lines)
    metres = np.bincount(owner + 1, network.graph.length, len(roster) + 1)[1:]
    for number in np.flatnonzero(metres):
        message = f"{distance(metres[number])} of line are fixed to {quoted(roster.names[number])}."
        note("fixed", message, count=(owner == number).sum(), length_m=metres[number])
    return network, owner


def check_not_barred(network: Network, owner: Ints, tariff: Tariff, roster: Roster) -> None:
    """Refuse a line that is fixed to an agent who may not have it."""
    edges = np.flatnonzero(owner >= 0)
    clashes = edges[tariff.barred[owner[edges], tariff.sort[network.feature[edges]]]]
    if len(clashes):
        agent = owner[clashes[0]]
        raise InputError(
            f"--fixed gives {_lines(network, clashes[owner[clashes] == agent])} to "
            f"{quoted(roster.names[agent])}, but a 'no' in the agents file bars that agent from "
            "them. Fix them to another agent, or replace the 'no' by a rate."
        )


def _heading_score(text: str) -> int:
    return 3 if fold(text) == "agent" else 0


def _agents(columns: dict[str, Any], roster: Roster) -> Ints:
    """Return the agent of each row, or -1 where none is named."""
    name = find_column("agent", list(columns))
    if name is None:
        has = f"Its columns are {listing(columns, 12)}." if columns else "It has no columns."
        raise InputError(f"--fixed needs a column 'agent' with the agents' names. {has}")
    column = Column(name, columns[name])
    found = [roster.index_of(text) if text else -1 for text in column.texts]
    if None in found:
        label = column.texts[found.index(None)]
        raise InputError(
            f"--fixed names {quoted(label)}, who is not among the agents. "
            f"{nearest(label, roster.names)}"
        )
    agent = np.array(found, dtype=np.int64)[column.codes]
    if not (agent >= 0).any():
        raise InputError("--fixed names no agent for any line. Fill in its column 'agent'.")
    if free := int((agent < 0).sum()):
        message = f"No agent is named in {free:,} of the {len(agent):,} rows of --fixed, so "
        warn("not fixed", message + "those rows fix nothing.", count=free)
    return agent


def _claims_by_place(network: Network, layer: RequestLayer, roster: Roster) -> _Claims:
    import shapely

    from geocake.sources.matching.cover import match_lines, match_polygons

    shapes = layer.frame.geometry
    attributes = layer.frame.drop(columns=shapes.name)
    agent = _agents({str(label): attributes[label] for label in attributes}, roster)
    is_area = shapely.get_dimensions(shapes.to_numpy()) == 2
    is_line = shapely.get_dimensions(shapes.to_numpy()) == 1
    found = []
    along = np.zeros(len(shapes))
    stray = np.zeros(len(shapes))
    for chosen in (is_line, is_area):
        if not len(rows := np.flatnonzero(chosen & (agent >= 0))):
            continue
        if chosen is is_line:
            matches = match_lines(network, shapes.iloc[rows], tolerance_m=TOLERANCE_M)
            stray[rows] = matches.stray_m
        else:
            matches = match_polygons(network, shapes.iloc[rows])
        row = rows[matches.row]
        np.add.at(along, row, network.graph.length[matches.edge] * (matches.end - matches.start))
        found.append((agent[row], matches.edge, matches.start, matches.end))

    if len(lost := np.flatnonzero((agent >= 0) & (along == 0))):
        raise InputError(
            f"--fixed: no line of the network lies along {layer.name_rows(lost)}, fixed to "
            f"{listing(dict.fromkeys(roster.names[number] for number in agent[lost]))}. Copy the "
            f"lines from the network, or trace them to within {TOLERANCE_M:g} m."
            + _through_hint(network)
        )
    if len(partly := np.flatnonzero(stray > 2 * TOLERANCE_M)):
        off = stray[partly].sum()
        message = (
            f"--fixed: {distance(off)} of {layer.name_rows(partly)} lie on no line that is given "
            "out, and fix nothing."
        )
        warn("not fixed", message, count=len(partly), length_m=off)
    return _Claims(*map(np.concatenate, zip(*found, strict=True)))


def _claims_by_value(network: Network, table: Table, roster: Roster) -> _Claims:
    """Claim, for each row, the lines that have all the values in its filled cells."""
    import pandas as pd

    frame = pd.DataFrame({place: table.texts(place) for place in range(len(table.header))})
    headed = {heading: place for place, heading in enumerate(table.header) if heading}
    agent = _agents({heading: frame[place] for heading, place in headed.items()}, roster)
    features = Features(network)
    columns = {
        place: Column(heading, pd.Series(network.source_id))
        if fold(heading) == "source_id"
        else features.column(heading, table.title)
        for heading, place in headed.items()
        if fold(heading) != "agent" and not heading.startswith("#")
    }
    chosen = []
    for (number, cells), named in zip(table.rows, agent >= 0, strict=True):
        tests = {place: cells[place] for place in columns if cells[place] and named}
        if named and not tests:
            raise InputError(
                f"{table.title}, row {number}, names no line. Give its source_id, or its value in "
                "a column of the network, such as name."
            )
        rows = np.flatnonzero(features.used) if named else np.zeros(0, dtype=np.int64)
        for place, value in tests.items():
            rows = rows[columns[place].matches(value)[rows]]
            if not len(rows):
                hint = nearest(value, columns[place].values(features.used).values())
                if (columns[place].matches(value) & ~features.used).any():
                    hint = _NOT_THROUGH
                raise InputError(
                    f"{table.cell(number, place)}: no line to be given out has {quoted(value)}. "
                    f"{hint}"
                )
        chosen.append(rows)

    feature = np.concatenate(chosen)
    agent = np.repeat(agent, [len(rows) for rows in chosen])
    by_feature = np.argsort(network.feature, kind="stable")
    first, stop = np.searchsorted(network.feature[by_feature], [feature, feature + 1])
    edge = by_feature[ranges(first, stop - first)]
    return _Claims(np.repeat(agent, stop - first), edge, np.zeros(len(edge)), np.ones(len(edge)))


def _settle(
    network: Network, agent: Ints, edge: Ints, roster: Roster, *, whole_lines: bool
) -> Ints:
    """Return each edge's agent, refusing an edge that two agents claim."""
    owner = np.full(network.graph.n_edges, -1)
    np.maximum.at(owner, edge, agent)
    if (rival := owner[edge] != agent).any():
        one = agent[rival][0]
        other = owner[edge[rival][0]]
        shared = edge[(agent == one) & (owner[edge] == other)]
        why = ""
        if whole_lines:
            why = " With --whole-lines, a line can't change hands between junctions."
        raise InputError(
            f"--fixed gives {_lines(network, shared)} to both {quoted(roster.names[one])} and "
            f"{quoted(roster.names[other])}. Keep one of the two.{why}"
        )
    return owner


def _through_hint(network: Network) -> str:
    return f" {_NOT_THROUGH}" if "where" in network.provenance.options else ""


def _lines(network: Network, edges: Ints) -> str:
    first = Features(network).describe(network.feature[edges[0]])
    metres = network.graph.length[np.unique(edges)].sum()
    others = len(np.unique(network.feature[edges])) - 1
    if others:
        first += f", and {others:,} more"
    return f"{distance(metres)} of line ({first})"
