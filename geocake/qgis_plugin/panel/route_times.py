"""Each crew's route time, and whether an edit has outdated it. It needs no QGIS."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from collections.abc import Callable, Hashable

    from .tally import Tally


class RouteTimes:
    """Remembers the time of each zone that has been routed, so that Undo needs no routing.

    Parameters
    ----------
    facts
        The ``routes`` in the answer of ``geocake edit price-lines``.

    Attributes
    ----------
    by_time
        Whether the plan's loads are those of these times.
    seconds
        Each crew's latest known time, or None if it has had none.
    old
        The agents whose zones have changed since that time was found.
    """

    def __init__(self, facts: dict[str, Any], tally: Tally) -> None:
        self.by_time: bool = facts["by_time"]
        self.seconds: list[float | None] = [None] * len(tally.agents)
        self.old: set[int] = set()
        self._shares = facts["shares"]
        self._tally = tally
        self._known: dict[Hashable, float] = dict(zip(self._zones(), facts["seconds"] or ()))
        self.follow()

    @property
    def loads(self) -> list[float] | None:
        """Each crew's time over its share of the time of all, once all are known."""
        known = [seconds for seconds in self.seconds if seconds is not None]
        total = sum(known)
        if len(known) < len(self.seconds) or not total:
            return None
        return [seconds / (share * total) for seconds, share in zip(known, self._shares)]

    def follow(self) -> None:
        """Catch up with the tally."""
        zones = self._zones()
        self.old = {agent for agent, zone in enumerate(zones) if zone not in self._known}
        self.seconds = [self._known.get(zone, last) for zone, last in zip(zones, self.seconds)]

    def receiver(self, agents: list[int]) -> Callable[[dict[str, Any]], None]:
        """Return what takes the engine's times for some agents' zones as they are now."""
        zones = self._zones()

        def receive(answer: dict[str, Any]) -> None:
            self._known.update(zip((zones[agent] for agent in agents), answer["seconds"]))
            self.follow()

        return receive

    def _zones(self) -> list[Hashable]:
        return list(enumerate(self._tally.zone_changes()))
