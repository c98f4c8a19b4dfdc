"""Divide a tree among a few agents that differ, by a dynamic programme over sets of agents.

A *state* describes a division of a branch: which agents have closed their zones in it, and which
one holds the zone that is still open toward the root. Of two divisions with the same state, the one
whose open zone has less load (for a cake, more) is never worse. So one pass from the leaves up
decides whether a cap on the load can be met, for any shares, rates and requests.

An agent's zone is connected because no state uses an agent twice. It therefore holds the agent's
depot and fixed lines, if nobody else is given those.
"""

from __future__ import annotations

from typing import NamedTuple, cast

import numpy as np

from geocake.compiled import ONE, ZERO, Index, inner, kernel
from geocake.model import Bools, Floats, Ints
from geocake.zoning.trees.rooting import Rooted

MOST_AGENTS = 60
MOST_FREE_AGENTS = 12
"""A set of agents is a bit mask. A branch has a state for each set of those that are free to be
anywhere, having no depot or fixed line, and a fork pairs off the states of its branches."""

MOST_BUNDLES = 11
"""A junction has a list of states for each set of the branches that may part ways there."""

NO_FIT = -1
GAVE_UP = -2

_MOST_STATES = 3_000_000
"""About 100 MB when all are in use. It is enough for eight agents on thousands of heavy edges."""

_HASH_BITS = 17
_GOLDEN = -7046029254386353131
"""States are looked up by Fibonacci hashing, in a table that stays in the processor's cache."""

_STEPS_PER_OFFER = 8
"""Filing a state takes about as long as rejecting this many pairs of states."""


class Terms(NamedTuple):
    """What one pass is asked.

    Attributes
    ----------
    load, cuttable
        Each edge's (row) load on each agent (column), infinite if it may not take the edge, and
        whether the edge may be cut.
    tie
        For each edge end, a label or -1. Ends with one label at one node go to the same agent.
    price, price_of_byte
        Each agent's price, followed by 0, and the sum for each value of each byte of a mask.
    slack
        A state is dropped once it has wasted more priced load, for the rest cannot make that up.
    cap, sign
        The load that no zone may exceed (sign 1, a chore) or fall short of (sign -1, a cake).
    thorough
        Whether agents that a chore does not need are given a place all the same.
    """

    load: Floats
    cuttable: Bools
    tie: Ints
    price: Floats
    price_of_byte: Floats
    slack: float
    cap: float
    sign: float
    thorough: bool


class States(NamedTuple):
    """The states of a pass, in lists that each fill a range of these arrays.

    Attributes
    ----------
    closed, agent
        The closed agents as a bit mask, and the open one, which is n if there is none.
    value
        The sign times the open zone's load or, with no open zone, times the part of the edge above
        that is still to be given out. Less is better.
    first, second, edge
        The one or two states that this was made from, and the edge of which it gave out a piece.
    latest
        For each hash of `closed` and `agent`, the state that was last filed under it.
    used
        The number of states, and the steps that are left.
    node_list, bundle_list, subset_list
        The range of the list above each node's edge, of each bundle at the junction in hand, and
        of each set of those bundles.
    bundle_tie, bundle_measure
        The label and the priced load of each bundle at the junction in hand.
    """

    closed: Ints
    agent: Index
    value: Floats
    first: Index
    second: Index
    edge: Index
    latest: Index
    used: Ints
    node_list: Ints
    bundle_list: Ints
    subset_list: Ints
    bundle_tie: Ints
    bundle_measure: Floats

    @classmethod
    def for_tree(cls, n_edges: int) -> States:
        """Reserve memory for passes over trees of this size. Most of it is never touched."""
        return cls(
            closed=np.empty(_MOST_STATES, np.int64),
            agent=np.empty(_MOST_STATES, np.int32),
            value=np.empty(_MOST_STATES),
            first=np.empty(_MOST_STATES, np.int32),
            second=np.empty(_MOST_STATES, np.int32),
            edge=np.empty(_MOST_STATES, np.int32),
            latest=np.zeros(2**_HASH_BITS, np.int32),
            used=np.zeros(2, np.int64),
            node_list=np.zeros((n_edges + 1, 2), np.int64),
            bundle_list=np.zeros((MOST_BUNDLES, 2), np.int64),
            subset_list=np.zeros((2**MOST_BUNDLES, 2), np.int64),
            bundle_tie=np.zeros(MOST_BUNDLES, np.int64),
            bundle_measure=np.zeros(MOST_BUNDLES),
        )


class _Offer(NamedTuple):
    """A state that may join a list. The fields are those of `States`."""

    closed: int
    agent: int
    value: float
    first: int
    second: int
    edge: int


_NONE = cast("int", np.int64(-1))
"""Like `ZERO`. Adding that widens a stored index, so that every `_Offer` has the same types."""


@inner
def _file(states: States, start: int, offer: _Offer) -> None:
    """Add a state to the list that begins at `start`, unless that has one as good."""
    states.used[1] -= _STEPS_PER_OFFER
    key = (offer.closed * _GOLDEN + offer.agent) * _GOLDEN >> 64 - _HASH_BITS & 2**_HASH_BITS - 1
    row = ZERO + states.latest[key]
    # `latest` is never cleared, so the row counts only if it holds this state. After a collision a
    # state may be listed twice, which costs time but misses nothing.
    listed = start <= row < states.used[0]
    if listed and states.closed[row] == offer.closed and states.agent[row] == offer.agent:
        if states.value[row] <= offer.value:
            return
    else:
        row = states.used[0]
        if row == len(states.value):
            states.used[1] = -1
            return
        states.used[0] += 1
        states.latest[key] = row
    states.closed[row] = offer.closed
    states.agent[row] = offer.agent
    states.value[row] = offer.value
    states.first[row] = offer.first
    states.second[row] = offer.second
    states.edge[row] = offer.edge


@inner
def _offer(terms: Terms, states: States, start: int, measure: float, offer: _Offer) -> None:
    """File a state that covers a priced load of `measure`, unless it is too full or wasteful."""
    if offer.value > terms.cap and offer.agent < len(terms.price) - 1:
        return
    # What a cake's open zone has beyond the cap is waste.
    load = min(terms.sign * offer.value, terms.cap)
    spent = terms.price[offer.agent] * load
    for byte in range(len(terms.price_of_byte)):
        spent += terms.cap * terms.price_of_byte[byte, offer.closed >> 8 * byte & 255]
    if terms.sign * (spent - measure) <= terms.slack:
        _file(states, start, offer)


@inner
def _join(
    terms: Terms,
    states: States,
    start: int,
    measure: float,
    earlier: tuple[int, int],
    branch: tuple[int, int],
) -> None:
    """Add a branch's list to an earlier one at its junction. Open zones become one."""
    nobody = len(terms.price) - 1
    states.used[1] -= (earlier[1] - earlier[0]) * (branch[1] - branch[0])
    if states.used[1] < 0:
        return
    for one in range(earlier[0], earlier[1]):
        closed = states.closed[one]
        is_open = states.agent[one] != nobody
        for other in range(branch[0], branch[1]):
            agent = ZERO + states.agent[other]
            if is_open and agent != states.agent[one]:
                continue
            if closed & (states.closed[other] | 1 << agent):
                continue
            value = states.value[other] + (states.value[one] if is_open else 0.0)
            offer = _Offer(closed | states.closed[other], agent, value, one, other, _NONE)
            _offer(terms, states, start, measure, offer)


@inner
def _bundle(terms: Terms, tree: Rooted, states: States, node: int) -> int:
    """List the states of each bundle of tied branches at a node. Returns how many there are."""
    count = ZERO
    end = tree.first_end[node]
    while end >= 0:  # The bundles so far hold the branches of all the ends passed.
        if end != tree.up[node]:
            child = tree.node_of_end[end ^ 1]
            if tree.light[child]:
                start = states.used[0]
                for agent in range(len(terms.price) - 1):
                    value = terms.sign * tree.branch_load[child, agent]
                    offer = _Offer(ZERO, agent, value, _NONE, _NONE, end >> 1)
                    _offer(terms, states, start, tree.branch_measure[child], offer)
                states.node_list[child, 0] = start
                states.node_list[child, 1] = states.used[0]

            tie = terms.tie[end]
            bundle = ZERO
            while bundle < count and (tie < 0 or states.bundle_tie[bundle] != tie):
                bundle += 1
            if bundle == MOST_BUNDLES:
                states.used[1] = -1
                return ZERO
            start = states.node_list[child, 0]
            stop = states.node_list[child, 1]
            if bundle == count:
                count += 1
                states.bundle_tie[bundle] = tie
                states.bundle_measure[bundle] = tree.branch_measure[child]
            else:
                states.bundle_measure[bundle] += tree.branch_measure[child]
                earlier = (states.bundle_list[bundle, 0], states.bundle_list[bundle, 1])
                branch = (start, stop)
                start = states.used[0]
                _join(terms, states, start, states.bundle_measure[bundle], earlier, branch)
                stop = states.used[0]
            states.bundle_list[bundle, 0] = start
            states.bundle_list[bundle, 1] = stop
        end = tree.next_end[end]
    return count


@inner
def _gather(terms: Terms, tree: Rooted, states: States, node: int) -> int:
    """Give out the branches at a junction, a zone at a time. Returns where the last list starts."""
    nobody = len(terms.price) - 1
    count = _bundle(terms, tree, states, node)
    going_on = 0  # The bundle that is tied to the edge above, as a bit.
    for bundle in range(count):
        tie = states.bundle_tie[bundle]
        if tie >= 0 and tree.up[node] >= 0 and tie == terms.tie[tree.up[node]]:
            going_on = 1 << bundle

    for subset in range(1 << count):  # Every smaller set of bundles has its list.
        start = states.used[0]
        measure = 0.0
        for bundle in range(count):
            if subset >> bundle & 1:
                measure += states.bundle_measure[bundle]
        for bundle in range(count):
            if subset >> bundle & 1:
                rest = subset ^ 1 << bundle
                earlier = (states.subset_list[rest, 0], states.subset_list[rest, 1])
                branch = (states.bundle_list[bundle, 0], states.bundle_list[bundle, 1])
                _join(terms, states, start, measure, earlier, branch)
        if subset == 0:
            _file(states, start, _Offer(ZERO, nobody, terms.sign, _NONE, _NONE, _NONE))
        elif not subset & going_on:
            for row in range(start, states.used[0]):
                bit = ONE << states.agent[row]
                is_enough = terms.sign > 0 or -states.value[row] >= terms.cap
                if is_enough and not bit & tree.due_elsewhere[node]:
                    offer = _Offer(states.closed[row] | bit, nobody, terms.sign, row, _NONE, _NONE)
                    _offer(terms, states, start, measure, offer)
        states.subset_list[subset, 0] = start
        states.subset_list[subset, 1] = states.used[0]
    return int(states.subset_list[(1 << count) - 1, 0])


@inner
def _step(
    terms: Terms, tree: Rooted, states: States, node: int, rows: tuple[int, int], closing: bool
) -> None:
    """List the states in which one more agent has a piece of the edge above a node.

    If `closing`, its zone closes on the edge, with all that it can (for a cake, must) take.
    Otherwise it takes the rest of the edge.
    """
    nobody = len(terms.price) - 1
    edge = tree.up[node] >> 1
    depots_above = tree.depots[tree.node_of_end[tree.up[node] ^ 1]]
    start = states.used[0]
    for row in range(rows[0], rows[1]):
        closed = states.closed[row]
        is_open = states.agent[row] != nobody
        load = terms.sign * states.value[row] if is_open else 0.0
        left = 1.0 if is_open else terms.sign * states.value[row]
        if closed & depots_above or (closing and left == 0 and not terms.thorough):
            continue
        lowest = states.agent[row] if is_open else ZERO
        for agent in range(lowest, lowest + 1 if is_open else nobody):
            bit = 1 << agent
            own = terms.load[edge, agent]
            if closed & bit or own == np.inf or tree.depots[node] & ~(closed | bit):
                continue
            measure = tree.branch_measure[node]
            if closing:
                if bit & tree.due_elsewhere[node]:
                    continue
                room = max(terms.cap - load, 0.0)
                part = room / own if own else np.inf
                if terms.sign < 0 and room == 0:
                    part = 0.0
                if terms.sign < 0 and part > left:
                    continue
                after = max(left - part, 0.0)
                measure -= after * tree.measure[edge]
                offer = _Offer(closed | bit, nobody, terms.sign * after, row, _NONE, edge)
            else:
                offer = _Offer(closed, agent, terms.sign * (load + left * own), row, _NONE, edge)
            _offer(terms, states, start, measure, offer)


@kernel
def fit(terms: Terms, tree: Rooted, states: States, steps: int) -> int:
    """Return the state of a division that meets the cap, `NO_FIT`, or `GAVE_UP` for want of steps.

    Of the divisions of a chore, one that uses the most agents is chosen.
    """
    nobody = len(terms.price) - 1
    states.used[0] = 0
    states.used[1] = steps
    start = ZERO
    for rank in range(len(tree.order) - 1, -1, -1):  # Each heavy node further out has its list.
        node = tree.order[rank]
        if tree.light[node]:
            continue
        start = _gather(terms, tree, states, node)
        if rank == 0:
            break
        # Each turn closes one more zone along the edge. The lists lie one after another.
        newest = start
        closing = bool(terms.cuttable[tree.up[node] >> 1])
        while True:
            stop = states.used[0]
            closing = closing and newest < stop
            _step(terms, tree, states, node, (newest if closing else start, stop), closing)
            newest = stop
            if not closing:
                break
        states.node_list[node, 0] = newest
        states.node_list[node, 1] = states.used[0]
        if states.used[1] < 0:
            return GAVE_UP
        if newest == states.used[0]:
            return NO_FIT

    best = NO_FIT
    most = 0 if terms.sign > 0 else nobody - 1
    for row in range(start, states.used[0]):
        if states.agent[row] == nobody and not tree.depots[tree.order[0]] & ~states.closed[row]:
            count = 0
            for agent in range(nobody):
                count += states.closed[row] >> agent & 1
            if count > most:
                best = row
                most = count
    return GAVE_UP if states.used[1] < 0 else best
