"""Take strings of neighbouring tasks out of a route, as in Christiaens and Vanden Berghe's SISR."""

from __future__ import annotations

from typing import TYPE_CHECKING

from geocake.compiled import inner, uniform
from geocake.routing.trips.chain import REMOVED, remove_task

if TYPE_CHECKING:
    from geocake.compiled import RandomState
    from geocake.model.arrays import Ints
    from geocake.routing.trips.chain import Chain, Problem
    from geocake.routing.trips.legs import Legs

_MEAN_REMOVED = 10
_LONGEST_STRING = 10
MOST_REMOVED = 4 * _MEAN_REMOVED + 2 * _LONGEST_STRING

_SPARING = 0.5
"""How often a string has a run of tasks in its middle that stay."""

_SPARE_ANOTHER = 0.9


@inner
def ruin(
    problem: Problem, legs: Legs, chain: Chain, removed: Ints, random_state: RandomState
) -> int:
    """Remove a few strings around a random task, list them in `removed`, and count them."""
    visits = chain.visits
    centre = int(uniform(random_state) * len(problem.demand))
    longest = min(_LONGEST_STRING, max(visits[visits[centre].trip].size, 3))
    n_strings = int(1 + uniform(random_state) * (4 * _MEAN_REMOVED / (1 + longest) - 1))
    count = 0
    for column in range(-1, problem.neighbours.shape[1]):
        task = centre if column < 0 else problem.neighbours[centre, column]
        if task < 0 or n_strings == 0:
            break
        if visits[task].trip == REMOVED:
            continue
        trip = visits[visits[task].trip]
        # A long trip comes by the same place many times, so it may lose several strings.
        if trip.saved and trip.size < 2 * _LONGEST_STRING and _lost_tasks(chain, visits[task].trip):
            continue
        length = int(1 + uniform(random_state) * min(longest, trip.size))
        count = _remove_string(problem, legs, chain, task, length, removed, count, random_state)
        n_strings -= 1
    return count


@inner
def _lost_tasks(chain: Chain, pause: int) -> bool:
    for entry in range(chain.totals[0].n_saved):
        if chain.journal_visit[entry] == pause:
            return bool(chain.journal[entry].size > chain.visits[pause].size)
    return False


@inner
def _remove_string(
    problem: Problem,
    legs: Legs,
    chain: Chain,
    task: int,
    length: int,
    removed: Ints,
    count: int,
    random_state: RandomState,
) -> int:
    """Remove `length` tasks from a stretch of a trip that includes `task`."""
    visits = chain.visits
    n_tasks = len(problem.demand)
    room = visits[visits[task].trip].size - length
    spared = 0
    if length > 1 and room > 0 and uniform(random_state) < _SPARING:
        spared = 1
        while spared < room and uniform(random_state) < _SPARE_ANOTHER:
            spared += 1
    span = length + spared
    first = last = task
    ahead = int(uniform(random_state) * span)
    for taken in range(1, span):
        forwards = taken <= ahead or visits[first].previous >= n_tasks
        if forwards and visits[last].next < n_tasks:
            last = visits[last].next
        else:
            first = visits[first].previous
    first_spared = int(1 + uniform(random_state) * (length - 1))
    for place in range(span):
        following = visits[first].next
        if not first_spared <= place < first_spared + spared:
            remove_task(problem, legs, chain, first)
            removed[count] = first
            count += 1
        first = following
    return count
