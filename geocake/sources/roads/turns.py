"""Turn restrictions into sequences of arcs that may not be driven."""

from __future__ import annotations

from collections import defaultdict
from typing import TYPE_CHECKING

import numpy as np

from geocake.notes import note
from geocake.numerals import counted
from geocake.sources.geometry.ground import ELLIPSOID
from geocake.sources.roads.tags import MODES

if TYPE_CHECKING:
    from collections.abc import Iterable, Iterator, Sequence

    from geocake.model import Network
    from geocake.model.driving import Roads, Vehicle
    from geocake.model.road_facts import Restriction
    from geocake.sources.roads.strands import Strands
    from geocake.sources.roads.tags import RoadTags

Path = tuple[int, ...]

_VIA_REACH_M = 2.0  # Closing a gap may have moved the node.
_MOST_PATHS = 1_000  # Real via ways form one path. This bounds the search where they don't.


def osm_bans(
    network: Network, tags: RoadTags, strands: Strands, roads: Roads, vehicle: Vehicle
) -> set[Path]:
    """Return what OpenStreetMap's restrictions forbid the vehicle."""
    binding = [(kind, one) for one in tags.restrictions() if (kind := _kind(one.tags, vehicle))]
    if not binding:
        return set()
    ways = _WayArcs(network, tags, strands, roads, [one for _, one in binding])
    bans: set[Path] = set()
    only: dict[Path, set[int]] = defaultdict(set)
    applied = 0
    for kind, restriction in binding:
        paths = ways.paths(restriction, turning_round=kind.endswith("u_turn"))
        applied += bool(paths)
        for path in paths:
            if kind.startswith("no_"):
                bans.add(path)
            else:
                for length in range(1, len(path)):
                    only[path[:length]].add(path[length])
    for begun, onward in only.items():
        others = {*ways.leaving(int(roads.target[begun[-1]]))} - onward
        bans.update((*begun, arc) for arc in others)
    text = f"Routes obey {counted(applied, 'turn restriction')}."
    if applied < len(binding):
        text += f" {len(binding) - applied:,} more name no turn that the vehicle could make here."
    note("turn restrictions", text, count=applied)
    return bans


def _kind(tags: dict[str, str], vehicle: Vehicle) -> str | None:
    """Return a restriction's value, such as "no_left_turn", if it always binds the vehicle."""
    modes = MODES[vehicle]
    if {word.strip() for word in tags.get("except", "").split(";")} & {*modes}:
        return None
    _, _, only_for = tags.get("type", "").partition(":")
    keys = [f"restriction:{mode}" for mode in reversed(modes)]
    if only_for in modes or (not only_for and vehicle != "foot"):
        keys.append("restriction")
    kind = next((tags[key] for key in keys if key in tags), "")
    return kind if kind.startswith(("no_", "only_")) and not kind.endswith("_on_red") else None


class _WayArcs:
    """The open arcs of the ways that restrictions name."""

    def __init__(
        self,
        network: Network,
        tags: RoadTags,
        strands: Strands,
        roads: Roads,
        restrictions: Sequence[Restriction],
    ) -> None:
        self._roads = roads
        self._lines = network.lines
        self._arcs: dict[str, set[int]] = defaultdict(set)
        named = {
            str(way)
            for one in restrictions
            for way in (*one.from_ways, *one.via_ways, *one.to_ways)
        }
        ids = tags["osm_id"][strands.row].tolist()
        for way, arc in zip(ids, strands.arc.tolist(), strict=True):
            if way in named:
                self._arcs[way].update(one for one in (arc, arc ^ 1) if roads.open[one])

    def leaving(self, node: int) -> Iterator[int]:
        """Yield all the open arcs that leave a node."""
        first, edges, _ = self._roads.graph.adjacency
        for edge in edges[first[node] : first[node + 1]].tolist():
            for arc in (2 * edge, 2 * edge + 1):
                if self._roads.open[arc] and self._roads.origin[arc] == node:
                    yield arc

    def paths(self, restriction: Restriction, *, turning_round: bool) -> list[Path]:
        """Return the sequences of arcs that a restriction is about."""
        found = []
        for first in restriction.from_ways:
            arriving = self._of([first])
            for last in restriction.to_ways:
                leaving = self._of([last])
                if restriction.via_point is None:
                    found += self._by_ways(arriving, restriction.via_ways, leaving)
                    continue
                pairs = self._by_point(arriving, restriction.via_point, leaving)
                if first == last:
                    back = [pair for pair in pairs if pair[1] == pair[0] ^ 1]
                    onward = [pair for pair in pairs if pair not in back]
                    pairs = back if turning_round else onward or back
                found += pairs
        return found

    def _of(self, ways: Iterable[int]) -> set[int]:
        return {arc for way in ways for arc in self._arcs.get(str(way), ())}

    def _by_point(self, arriving: set[int], via: Sequence[float], leaving: set[int]) -> list[Path]:
        lines = self._lines
        if lines.lonlat is None:
            return []
        origin = self._roads.origin
        target = self._roads.target
        pairs: list[Path] = [(a, b) for a in arriving for b in leaving if target[a] == origin[b]]
        gaps = []
        for arc, _ in pairs:
            vertex = lines.offsets[arc // 2] if arc % 2 else lines.offsets[arc // 2 + 1] - 1
            lon, lat = lines.lonlat[vertex]
            gaps.append(ELLIPSOID.inv(via[0], via[1], lon, lat)[2])
        nearest = min([*gaps, _VIA_REACH_M])
        return [pair for pair, gap in zip(pairs, gaps, strict=True) if gap <= nearest]

    def _by_ways(self, arriving: set[int], via: Sequence[int], leaving: set[int]) -> list[Path]:
        """Find the paths that use every via way, in whatever order those are listed."""
        target = self._roads.target
        each = [self._of([way]) for way in via]
        between = self._of(via)
        found = []
        waiting: list[Path] = [(arc,) for arc in sorted(arriving)]
        for _ in range(_MOST_PATHS):
            if not waiting:
                break
            path = waiting.pop()
            is_through = len(path) > 1 and all(not arcs.isdisjoint(path[1:]) for arcs in each)
            visited = target[np.array(path)]
            for arc in self.leaving(int(visited[-1])):
                if is_through and arc in leaving:
                    found.append((*path, arc))
                if arc in between and target[arc] not in visited:
                    waiting.append((*path, arc))
        return found
