"""The refusal of a street that no trip or shift can hold."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

from geocake.errors import InputError

if TYPE_CHECKING:
    from geocake.model.arrays import Ints


class OversizedStreetError(InputError):
    """One street alone is too much for a crew. Of several, this is the one that needs most.

    Attributes
    ----------
    edge
        The street's edge.
    limit
        Which of the crew's limits it exceeds.
    needed
        The capacity, or the seconds of a shift, that would be enough.
    all_edges
        The edges of every street that exceeds the limit.
    """

    def __init__(
        self, edge: int, limit: Literal["capacity", "shift"], needed: float, all_edges: Ints
    ) -> None:
        amount = f"{needed:g}" if limit == "capacity" else f"{needed:,.0f} seconds"
        super().__init__(f"One street alone needs a {limit} of {amount}. Raise --{limit}.")
        self.edge = edge
        self.limit = limit
        self.needed = needed
        self.all_edges = all_edges
