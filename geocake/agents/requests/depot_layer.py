"""Read the depots of ``--depots``, and give them to the agents."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from geocake.agents.headings import read_heading
from geocake.agents.rates.attributes import Column
from geocake.agents.requests.layers import read_points
from geocake.agents.roster import Agent, RateCell, Roster, check_count
from geocake.errors import InputError
from geocake.numerals import counted
from geocake.tables.headings import heading_key
from geocake.wording import fold, listing, nearest, quoted

# Where no column is headed like an agent's name, a depot's own name will do.
_DEPOT_NAMES = ("depot", "depot_name", "yard", "yard_name", "site", "site_name", "label")


class Depot(NamedTuple):
    """A point, with the name that it carries, which may be empty."""

    name: str
    x: float
    y: float
    in_degrees: bool

    def housing(self, agent: Agent) -> Agent:
        """Return an agent with this depot."""
        if self.in_degrees:
            return replace(agent, depot_lon=self.x, depot_lat=self.y)
        return replace(agent, depot_x=self.x, depot_y=self.y)


def read_depots(source: Any) -> list[Depot]:
    """Read a layer or a table of points. An area, such as a yard's plot, is a point inside it."""
    import shapely

    from geocake.sources.geometry.ground import is_on_earth

    layer = read_points(source, "--depots")
    frame = layer.frame
    shapes = frame.geometry.to_numpy()
    if not len(shapes):
        raise InputError("--depots holds no points. Check that it is the right file.")
    dimensions = shapely.get_dimensions(shapes)
    is_point = (dimensions == 0) & (shapely.get_num_coordinates(shapes) == 1)
    is_area = (dimensions == 2) & ~shapely.is_empty(shapes)
    if len(others := np.flatnonzero(~is_point & ~is_area)):
        raise InputError(
            f"--depots has no single point in {layer.name_rows(others)}. Give each depot one, "
            "or delete it."
        )

    points = frame.geometry.representative_point()
    in_degrees = is_on_earth(frame.crs)
    xy = shapely.get_coordinates(points.to_crs(4326) if in_degrees else points)
    if len(lost := np.flatnonzero(~np.isfinite(xy).all(axis=1))):
        raise InputError(
            f"--depots has a point that is nowhere on earth in {layer.name_rows(lost)}. "
            "Check the layer's coordinate system."
        )
    names = [""] * len(frame)
    if heading := _naming_column(layer.columns):
        column = Column(heading, frame[heading])
        names = [column.texts[code] for code in column.codes]
    return [Depot(name, x, y, in_degrees) for name, (x, y) in zip(names, xy.tolist(), strict=True)]


def _naming_column(columns: list[str]) -> str | None:
    """Prefer a column such as agent or crew to name, which may well be the depot's own."""
    plain = [column for column in columns if "(" not in column and "[" not in column]
    agents = [column for column in plain if read_heading(column, "--depots").field == "name"]
    agents.sort(key=lambda column: (heading_key(column) != "agent", heading_key(column) == "name"))
    depots = [column for column in plain if heading_key(column) in _DEPOT_NAMES]
    return next(iter(agents + depots), None)


def agents_at_depots(depots: list[Depot], count: int | None) -> Roster:
    """Make equal agents, the same number at each depot. With no `count`, that is one."""
    count = len(depots) if count is None else count
    check_count(count)
    each, left_over = divmod(count, len(depots))
    if left_over:
        raise InputError(
            f"{counted(count, 'agent')} can't be spread evenly over {len(depots)} depots. Give a "
            f"multiple of {len(depots)}, or a table of agents and a point with each one's name."
        )
    agents = []
    for number, depot in enumerate(depots, start=1):
        name = depot.name or f"Depot {number}"
        crews = [name] if each == 1 else [f"{name}, crew {crew + 1}" for crew in range(each)]
        agents += [depot.housing(Agent(crew, cells=(RateCell(),))) for crew in crews]
    _check_distinct([agent.name for agent in agents])
    return Roster(tuple(agents))


def with_depots(roster: Roster, depots: list[Depot]) -> Roster:
    """Give the agents the depots that carry their names, or else the only depot to all."""
    if roster.has_depots:
        housed = [agent.name for agent in roster.agents if agent.has_depot]
        raise InputError(
            f"The agents table has depots already, for {listing(housed)}. Empty those cells, or "
            "leave out --depots."
        )
    owners = [roster.index_of(depot.name) if depot.name else None for depot in depots]
    if owners == [None]:
        return replace(roster, agents=tuple(map(depots[0].housing, roster.agents)))

    agents = list(roster.agents)
    for owner, depot in zip(owners, depots, strict=True):
        if owner is None:
            fault = f"names {quoted(depot.name)}, who is not among the agents"
            raise InputError(
                f"--depots {fault if depot.name else 'has a point with no name'}. Put each "
                f"depot's agent in a column 'agent'. {nearest(depot.name, roster.names)}"
            )
        if agents[owner].has_depot:
            raise _two_depots(depot.name)
        agents[owner] = depot.housing(agents[owner])
    return replace(roster, agents=tuple(agents))


def _check_distinct(names: list[str]) -> None:
    seen = set()
    for name in names:
        if fold(name) in seen:
            raise _two_depots(name)
        seen.add(fold(name))


def _two_depots(name: str) -> InputError:
    return InputError(f"--depots has two points for {quoted(name)}. An agent has one depot.")
