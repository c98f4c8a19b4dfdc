"""Finding the links that would lower the programme's optimum.

There are too many links to list. Once no missing link has a negative reduced cost, the optimum
holds for all of them, and so for every road of the network.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from geocake.compiled import inner, kernel
from geocake.model.arrays import Floats, Ints, offsets_of
from geocake.routing.bound.programme import Columns
from geocake.routing.paths import (
    NONE,
    Moves,
    Search,
    begin,
    drive_on,
    n_settled,
    reached,
    settle,
    turn_from,
)

if TYPE_CHECKING:
    from geocake.routing.area import Area, Jobs
    from geocake.routing.bound.budget import Budget
    from geocake.routing.bound.ports import Ports
    from geocake.routing.bound.programme import Cuts, Solution

TOLERANCE_SECONDS = 1e-5
"""A link is missed if it would save less than this. The solver's own tolerance is finer."""

_LINKS_PER_PORT = 3


class _Stops(NamedTuple):
    """Port p is the end of ``state[first[p]:first[p + 1]]``. `start` is as in `Ports`."""

    first: Ints
    state: Ints
    start: Ints


class _Prices(NamedTuple):
    """What a link's ends add to its reduced cost, were it to cross every cut that holds either.

    The cuts that hold port p are ``cut[first_cut[p]:first_cut[p + 1]]``. A link within one does not
    cross it, and gets its `cut_price` back for both ends. `shared` is room for those prices.
    """

    leaving: Floats
    arriving: Floats
    first_cut: Ints
    cut: Ints
    cut_price: Floats
    shared: Floats


class _Found(NamedTuple):
    """For each port, the nearest negative links from it: their last port, and their time."""

    to: Ints
    seconds: Floats


class Pricer:
    """Searches the roads without work for links."""

    def __init__(self, area: Area, jobs: Jobs, ports: Ports) -> None:
        ends_at_stops = np.where(jobs.job == NONE, area.drive, np.inf)
        self._forward = area.forward._replace(drive=ends_at_stops)
        self._backward = area.backward._replace(drive=ends_at_stops)
        self._searches = Search.over(area.n_states), Search.over(area.n_states)
        end = ports.end[jobs.stop]
        first = offsets_of(np.bincount(end, minlength=ports.count))
        self._stops = _Stops(first, jobs.stop[np.argsort(end, kind="stable")], ports.start)

    def cheap_links(self, cuts: Cuts, solution: Solution, budget: Budget) -> Columns | None:
        """Return a few links of negative reduced cost from each port, or None if over budget."""
        binding = np.flatnonzero(solution.cut_price)
        cut_price = solution.cut_price[binding]
        members = cuts.members[binding].tocsc()
        enclosed = cut_price @ members
        prices = _Prices(
            leaving=solution.port_price - enclosed,
            arriving=-solution.port_price - enclosed,
            first_cut=members.indptr.astype(np.int64),
            cut=members.indices.astype(np.int64),
            cut_price=cut_price,
            shared=np.zeros(len(binding)),
        )
        shape = (len(enclosed), _LINKS_PER_PORT)
        found = _Found(np.full(shape, NONE), np.zeros(shape))
        search, onward = self._searches
        _search_back(self._backward, onward, self._stops, prices, -prices.leaving.min())
        most = budget.states_left()
        settled = _search_from_each(self._forward, search, onward, self._stops, prices, found, most)
        budget.spend_states(settled)
        if settled > most:
            return None
        source, rank = np.nonzero(found.to != NONE)
        return Columns(source, found.to[source, rank], found.seconds[source, rank])


@kernel
def _search_back(
    backward: Moves, onward: Search, stops: _Stops, prices: _Prices, limit: float
) -> None:
    """Find the least that the rest of a link can cost from the end of each state, up to `limit`."""
    begin(onward)
    for stop in stops.state:
        turn_from(backward, onward, stop, prices.arriving[stops.start[stop]], NONE)
    state = settle(onward)
    while state != NONE and onward.time[state] < limit:
        drive_on(backward, onward, state)
        state = settle(onward)


@kernel
def _search_from_each(
    forward: Moves,
    search: Search,
    onward: Search,
    stops: _Stops,
    prices: _Prices,
    found: _Found,
    most: int,
) -> int:
    """Search from each port, but only where `onward` says that a link could still be negative.

    Returns the number of states that were settled. It gives up once that exceeds `most`.
    """
    settled = 0
    for port, leaving in enumerate(prices.leaving):
        cuts = prices.cut[prices.first_cut[port] : prices.first_cut[port + 1]]
        for cut in cuts:
            prices.shared[cut] = 2 * prices.cut_price[cut]
        begin(search)
        for stop in stops.state[stops.first[port] : stops.first[port + 1]]:
            turn_from(forward, search, stop, 0.0, NONE)
        state = settle(search)
        while state != NONE and found.to[port, -1] == NONE:
            seconds = search.time[state]
            if stops.start[state] != NONE:
                _consider(prices, found, port, stops.start[state], seconds)
            elif reached(onward, state):
                least = leaving + seconds + forward.drive[state] + onward.time[state]
                if least < -TOLERANCE_SECONDS:
                    drive_on(forward, search, state)
            state = settle(search)
        for cut in cuts:
            prices.shared[cut] = 0.0
        settled += n_settled(search)
        if settled > most:
            break
    return settled


@inner
def _consider(prices: _Prices, found: _Found, port: int, to: int, seconds: float) -> None:
    """Keep a link if its reduced cost is negative, unless a quicker one joins the same ports."""
    reduced = prices.leaving[port] + seconds + prices.arriving[to]
    for cut in prices.cut[prices.first_cut[to] : prices.first_cut[to + 1]]:
        reduced += prices.shared[cut]
    if reduced < -TOLERANCE_SECONDS:
        rank = 0
        while found.to[port, rank] != NONE and found.to[port, rank] != to:
            rank += 1
        if found.to[port, rank] == NONE:
            found.to[port, rank] = to
            found.seconds[port, rank] = seconds
