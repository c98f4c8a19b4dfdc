"""Read the rules that Overture keeps as lists in the columns of its segments.

Each rule may be scoped: `when` to a heading, some modes or some users, and `between` to a part of
the segment. Rules for certain times or sizes of vehicle are passed over.
"""

from __future__ import annotations

from collections import defaultdict
from typing import TYPE_CHECKING, Any

import numpy as np

from geocake.sources.roads.access import Access
from geocake.sources.roads.speeds import KMH_PER_MPH
from geocake.sources.roads.tags import MODES, nested

if TYPE_CHECKING:
    from collections.abc import Iterator

    from geocake.model import Bools, Floats, Ints, Network
    from geocake.model.driving import Roads, Vehicle
    from geocake.sources.roads.strands import Strands
    from geocake.sources.roads.turns import Path

Rule = dict[str, Any]

_SIDES = {"forward": [0], "backward": [1]}
_SLACK_M = 1.0  # Overture's fractions of a segment are measured a little otherwise than ours.
_FOR_ANY_VISITOR = {"at_destination", "to_deliver"}


class OvertureRules:
    """The rules of a network's segments, for one vehicle. Results have a row for each strand."""

    def __init__(self, network: Network, strands: Strands, vehicle: Vehicle) -> None:
        self._attributes = network.attributes
        self._length = network.feature_length
        self._strands = strands
        self._on_foot = vehicle == "foot"
        self._modes = {*MODES[vehicle], vehicle}
        self._of_row: dict[int, list[int]] = defaultdict(list)
        for strand, row in enumerate(strands.row.tolist()):
            self._of_row[row].append(strand)

    @staticmethod
    def are_in(network: Network) -> bool:
        """Tell whether a network has Overture's columns."""
        return any(
            name in network.attributes for name in ("access_restrictions", "prohibited_transitions")
        )

    def access(self, by_class: Ints) -> tuple[Ints, Bools]:
        """Return the `Access` each way, and the directions that one-way rules allow."""
        access = by_class.copy()
        allowed = np.ones(access.shape, dtype=bool)
        for row, rule, when in self._rules("access_restrictions"):
            is_denied = rule.get("access_type") == "denied"
            users = {*nested(when.get("using")), *nested(when.get("recognized"))}
            if is_denied and users:
                continue
            # Being shut out of any part closes a strand. Being let in must hold for all of it.
            strands = self._within(row, rule, wholly=not is_denied)
            if when.get("heading") in _SIDES:
                if nested(when.get("mode")) or not self._on_foot:
                    allowed[strands, _SIDES[when["heading"]][0]] = not is_denied
            elif is_denied:
                access[strands] = Access.CLOSED
            else:
                level = Access.PRIVATE if users and not users & _FOR_ANY_VISITOR else Access.OPEN
                ceiling = Access.OPEN if nested(when.get("mode")) else by_class[strands]
                access[strands] = np.minimum(level, ceiling)
        return access, allowed

    def limits_kmh(self) -> Floats:
        """Return the speed limit each way, or NaN where none is stated."""
        limits = np.full((len(self._strands.row), 2), np.nan)
        for row, rule, when in self._rules("speed_limits"):
            speed = rule.get("max_speed")
            if isinstance(speed, dict) and (speed.get("value") or 0) > 0:
                kmh = speed["value"] * (KMH_PER_MPH if speed.get("unit") == "mph" else 1)
                strands = self._within(row, rule, wholly=False)
                for side in _SIDES.get(when.get("heading", ""), [0, 1]):
                    limits[strands, side] = np.fmin(limits[strands, side], kmh)
        return limits

    def bans(self, roads: Roads) -> set[Path]:
        """Return the prohibited transitions as sequences of arcs."""
        if "id" not in self._attributes:
            return set()
        rows_of: dict[str, list[int]] = defaultdict(list)
        for row, name in enumerate(self._attributes["id"].tolist()):
            rows_of[name].append(row)
        bans: set[Path] = set()
        for row, rule, when in self._rules("prohibited_transitions"):
            if self._on_foot and not nested(when.get("mode")):
                continue
            steps = [step for step in nested(rule.get("sequence")) if isinstance(step, dict)]
            if not steps:
                continue
            runs = self._runs(row, when.get("heading"))
            paths: list[Path] = [
                (run[k],) for run in runs for k in self._ending_at(row, run, steps[0])
            ]
            for step, following in zip(steps, [*steps[1:], None], strict=True):
                heading = None if following else rule.get("final_heading")
                rows = rows_of.get(step.get("segment_id", ""), [])
                paths = [
                    longer
                    for path in paths
                    for onto in rows
                    for longer in self._extended(roads, path, onto, heading, following)
                ]
            bans.update(path for path in paths if roads.open[list(path)].all())
        return bans

    def _extended(
        self, roads: Roads, path: Path, row: int, heading: str | None, until: Rule | None
    ) -> Iterator[Path]:
        """Carry a path onto a segment: as far as the next step's connector, or else by one arc."""
        for run in self._runs(row, heading):
            for first in np.flatnonzero(roads.origin[run] == roads.target[path[-1]]).tolist():
                for last in [first] if until is None else self._ending_at(row, run, until):
                    if last >= first:
                        yield (*path, *run[first : last + 1])

    def _runs(self, row: int, heading: str | None) -> list[list[int]]:
        """Return a segment's arcs in driving order, for one heading or for each."""
        strands = sorted(self._of_row.get(row, []), key=lambda one: self._strands.span.start[one])
        along = list(dict.fromkeys(self._strands.arc[strands].tolist()))
        runs = [along, [arc ^ 1 for arc in reversed(along)]]
        return [runs[side] for side in _SIDES.get(heading or "", [0, 1]) if along]

    def _ending_at(self, row: int, run: list[int], step: Rule) -> list[int]:
        """Return the places in a run of the arcs that end at a step's connector."""
        column = self._attributes.get("connectors")
        places = [
            connector["at"] * self._length[row]
            for connector in ([] if column is None else nested(column.iloc[row]))
            if isinstance(connector, dict) and connector.get("connector_id") == step["connector_id"]
        ]
        if not places:  # With no list of connectors, it is wherever the two segments meet.
            return list(range(len(run)))
        span = self._strands.span
        gap: dict[int, float] = {}
        for strand in self._of_row[row]:
            arc = int(self._strands.arc[strand])
            for own, end in (arc, span.end[strand]), (arc ^ 1, span.start[strand]):
                gap[own] = min(gap.get(own, np.inf), *(abs(end - place) for place in places))
        nearest = min(*gap.values(), _SLACK_M + 0.01 * self._length[row])
        return [k for k, arc in enumerate(run) if gap[arc] <= nearest + 1e-6]

    def _rules(self, column: str) -> Iterator[tuple[int, Rule, Rule]]:
        """Yield the rules that bind the vehicle at all times, in order, with row and scope."""
        if column not in self._attributes:
            return
        for row, cell in enumerate(self._attributes[column].tolist()):
            for rule in nested(cell) if row in self._of_row else ():
                when = (rule.get("when") or {}) if isinstance(rule, dict) else None
                if not isinstance(when, dict) or when.get("during") or nested(when.get("vehicle")):
                    continue
                modes = nested(when.get("mode"))
                if not modes or not self._modes.isdisjoint(modes):
                    yield row, rule, when

    def _within(self, row: int, rule: Rule, *, wholly: bool) -> Ints:
        """Return a segment's strands that lie in a rule's part of it, wholly or partly."""
        strands = np.array(self._of_row[row])
        low, high = np.array(nested(rule.get("between")) or (0, 1)) * self._length[row]
        start = self._strands.span.start[strands]
        end = self._strands.span.end[strands]
        shared = np.minimum(end, high) - np.maximum(start, low)
        slack = np.minimum(_SLACK_M, (end - start) / 2)
        inside: Ints = strands[shared >= (end - start - slack if wholly else slack)]
        return inside
