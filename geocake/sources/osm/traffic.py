"""The parts of OpenStreetMap that only routes need: traffic tags, barriers and restrictions."""

from __future__ import annotations

import json
from collections import defaultdict
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import shapely

from geocake.errors import InputError, ServiceError
from geocake.model.arrays import as_complex
from geocake.model.road_facts import Barrier, Restriction, RoadFacts
from geocake.notes import warn

if TYPE_CHECKING:
    from collections.abc import Iterable, Mapping, Sequence

    from geopandas import GeoDataFrame

    from geocake.model import Ints

_MODES = ("vehicle", "motor_vehicle", "motorcar", "hgv", "bicycle", "foot")
TRAFFIC_TAGS = (
    "oneway", "junction", "access", "motorroad", "bridge", "maxweight", "maxheight",
    "cycleway", "cycleway:left", "cycleway:right",
    "maxspeed", "maxspeed:forward", "maxspeed:backward", "maxspeed:hgv",
    "lanes", "lanes:forward", "lanes:backward", "lanes:both_ways",
    *_MODES,
    *(f"oneway:{mode}" for mode in _MODES),
    *(f"{mode}:{side}" for mode in _MODES for side in ("forward", "backward")),
)  # fmt: skip

RESTRICTION_TYPES = ("restriction", *(f"restriction:{mode}" for mode in _MODES))

RULES_COLUMN = "road_rules"
"""In a saved download, each line's barriers and the restrictions that start on it, as JSON."""

Member = tuple[str, int, str]
"""A member of a relation: "n", "w" or "r" for its type, its id, and its role."""


def to_restriction(
    tags: dict[str, str], members: Sequence[Member], places: Mapping[int, Sequence[float]]
) -> Restriction | None:
    """Return a relation as a restriction, unless it lacks a member. `places` are those of nodes."""

    def ids(kind: str, role: str) -> tuple[int, ...]:
        return tuple(member[1] for member in members if member[::2] == (kind, role))

    via_ways = ids("w", "via")
    via_point = None if via_ways else next((places.get(node) for node in ids("n", "via")), None)
    if not (ids("w", "from") and ids("w", "to") and (via_ways or via_point)):
        return None
    return Restriction(tags, ids("w", "from"), ids("w", "to"), via_ways, via_point)


def with_road_facts(lines: GeoDataFrame, row: Ints, facts: RoadFacts) -> GeoDataFrame:
    """Give downloaded roads the columns that routes need. `row` is the feature of each line."""
    if facts.tags is None or facts.fetch_restrictions is None:
        return lines
    restrictions: Sequence[Restriction] = ()
    try:
        restrictions = facts.fetch_restrictions()
    except ServiceError as error:  # Zones need only the lines, so those are still worth saving.
        text = "The lines were downloaded without their turn restrictions, which routes need."
        warn("turn restrictions", f"{text} {error}")
    tags = {key: cells.array.take(row) for key, cells in facts.tags.items() if key not in lines}
    rules = pd.array(_rules_as_json(lines, facts.barriers, restrictions), dtype="string")
    return lines.assign(**tags, **{RULES_COLUMN: rules})


def _rules_as_json(
    lines: GeoDataFrame, barriers: Sequence[Barrier], restrictions: Sequence[Restriction]
) -> list[str | None]:
    """Return the cells of `RULES_COLUMN` for lines in degrees that have an ``osm_id``."""
    rules: dict[int, list[dict[str, Any]]] = defaultdict(list)
    at = {complex(barrier.lon, barrier.lat): barrier for barrier in barriers}
    xy, line = shapely.get_coordinates(lines.geometry, return_index=True)
    places = as_complex(xy)
    for vertex in np.flatnonzero(pd.Index(places).isin(list(at))):
        rules[line[vertex]].append(at[places[vertex]]._asdict())
    starting: dict[int, list[dict[str, Any]]] = defaultdict(list)
    for restriction in restrictions:
        for way in restriction.from_ways:
            starting[way].append(restriction._asdict())
    cells = (rules[row] + starting[way] for row, way in enumerate(lines["osm_id"].tolist()))
    return [json.dumps(cell, ensure_ascii=False) if cell else None for cell in cells]


def rules_from_json(cells: Iterable[Any]) -> tuple[list[Barrier], list[Restriction]]:
    """Read the cells of `RULES_COLUMN`. A rule that is on several lines is given once."""
    barriers: dict[str, Barrier] = {}
    restrictions: dict[str, Restriction] = {}
    for cell in filter(len, map(_json_text, cells)):
        try:
            for rule in json.loads(cell):
                tags = {str(key): str(value) for key, value in rule["tags"].items()}
                if "lon" in rule:
                    barriers[repr(rule)] = Barrier(float(rule["lon"]), float(rule["lat"]), tags)
                    continue
                ways = [tuple(map(int, rule[f"{role}_ways"])) for role in ("from", "to", "via")]
                via = rule["via_point"] and (
                    float(rule["via_point"][0]),
                    float(rule["via_point"][1]),
                )
                restrictions[repr(rule)] = Restriction(tags, ways[0], ways[1], ways[2], via)
        except (ValueError, TypeError, LookupError, AttributeError) as error:
            raise InputError(
                f"The column {RULES_COLUMN!r} has a cell that cannot be read: {cell[:60]!r}. A "
                "Shapefile cuts long cells short. Use the GeoPackage that was downloaded, or "
                "remove the column to route without barriers and turn restrictions."
            ) from error
    return list(barriers.values()), list(restrictions.values())


def _json_text(cell: Any) -> str:
    """Return a cell as text. GDAL unpacks JSON that it finds in some formats."""
    return cell.strip() if isinstance(cell, str) else json.dumps(cell, default=list)
