"""The compiled loops of the labelling. Nothing else in the protocols imports numba.

An ear is a path that leaves the nodes placed so far, crosses new ones, and comes back.
"""

from typing import NamedTuple

from numba import njit

from geocake.model import Bools, Ints


class RootedGraph(NamedTuple):
    """A graph's adjacency, a spanning tree of it, and how far each subtree's spare edges reach.

    The arrays are those of `Adjacency`, `SpanningTree` and `SpanningTree.reach`.
    """

    first_slot: Ints
    slot_edge: Ints
    neighbour: Ints
    via: Ints
    parent: Ints
    place: Ints
    size: Ints
    lowest: Ints
    highest: Ints


class Ears(NamedTuple):
    """Ear k leaves the node ``origin[k]`` and takes the steps ``first[k]:first[k + 1]``.

    Step s follows ``edge[s]`` to ``node[s]``. An ear's last step ends on an earlier ear, and the
    others reach new nodes.
    """

    origin: Ints
    first: Ints
    edge: Ints
    node: Ints


class Timetable(NamedTuple):
    """When the knife does what.

    Attributes
    ----------
    time, source
        For each step, when it is taken and from which node.
    arrival
        For each node, when the knife first gets there.
    nested
        For each node, the number of steps in the ears that leave it, and in theirs.
    next_free
        For each node, when the next ear that leaves it may start.
    """

    time: Ints
    source: Ints
    arrival: Ints
    nested: Ints
    next_free: Ints


@njit(cache=True)
def find_ears(graph: RootedGraph, outward: Ints, placed: Bools, ears: Ears) -> int:
    """Add ears to the first until all nodes are placed, and return the number of ears.

    An ear goes down the tree, leaves that subtree by a spare edge, and climbs to a placed node.
    Between ears, the parent of every placed node is placed.
    """
    count = 1
    step = ears.first[1]
    for start in outward:
        if placed[start]:
            continue
        low = graph.place[start]
        high = low + graph.size[start]
        here = start
        edge = graph.via[start]
        while not placed[here]:
            ears.edge[step] = edge
            ears.node[step] = here
            placed[here] = True
            step += 1
            # Outside the subtree the way is up. Inside, it is out, or down toward a way out.
            onward = graph.parent[here]
            edge = graph.via[here]
            if low <= graph.place[here] < high:
                for slot in range(graph.first_slot[here], graph.first_slot[here + 1]):
                    other = graph.neighbour[slot]
                    line = graph.slot_edge[slot]
                    leaves = not low <= graph.place[other] < high and line != graph.via[here]
                    escapes = graph.lowest[other] < low or graph.highest[other] >= high
                    if leaves or (escapes and graph.via[other] == line):
                        onward = other
                        edge = line
                    if leaves:
                        break
            here = onward
        ears.edge[step] = edge
        ears.node[step] = here
        step += 1
        ears.origin[count] = graph.parent[start]
        ears.first[count + 1] = step
        count += 1
    return count


@njit(cache=True)
def order_ears(ears: Ears, count: int, table: Timetable) -> None:
    """Fill in a timetable of zeros for the first `count` ears.

    The ears that leave a node are taken between the step into that node and the step out of it.
    Counting those nested steps first makes times final, so no list has to be kept in order.
    """
    # Later ears hang on earlier ones, so going backwards each node's count is complete when read.
    for ear in range(count - 1, 0, -1):
        origin = ears.origin[ear]
        table.nested[origin] += 1
        for step in range(ears.first[ear], ears.first[ear + 1] - 1):
            table.nested[origin] += 1 + table.nested[ears.node[step]]

    # Going forwards, both ends of an ear have their times before the ear is reached.
    for ear in range(count):
        origin = ears.origin[ear]
        first = ears.first[ear]
        last = ears.first[ear + 1] - 1
        now = table.next_free[origin]
        far_end = ears.node[last]
        # The knife must run from the end that it has already visited to the one that it has not.
        backwards = far_end != origin and table.arrival[far_end] <= now
        here = far_end if backwards else origin
        for taken in range(last + 1 - first):
            step = last - taken if backwards else first + taken
            table.time[step] = now
            table.source[step] = here
            now += 1
            if taken < last - first:
                here = ears.node[step - 1] if backwards else ears.node[step]
                table.arrival[here] = now
                table.next_free[here] = now
                now += table.nested[here]
        table.next_free[origin] = now
