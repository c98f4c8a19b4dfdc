"""The compiled loops of the labelling. Nothing else in the protocols imports numba.

Ear k leaves the node ``origin[k]`` and takes the steps ``first[k]:first[k + 1]``. Step s follows
``edge[s]`` to ``node[s]``. The last step ends on an earlier ear, and the others reach new nodes.
"""

from typing import NamedTuple

from numba import njit

from geocake.model import Bools, Ints


class Woods(NamedTuple):
    """A graph's adjacency, a spanning tree of it, and how far each subtree's spare edges reach."""

    first_slot: Ints
    slot_edge: Ints
    neighbour: Ints
    via: Ints
    parent: Ints
    place: Ints
    size: Ints
    lowest: Ints
    highest: Ints


@njit(cache=True)
def find_ears(
    woods: Woods, outward: Ints, placed: Bools, edge: Ints, node: Ints, first: Ints, origin: Ints
) -> int:
    """Add ears to the first until all nodes are placed, and return the number of ears.

    An ear goes down the tree, leaves that subtree by a spare edge, and climbs to a placed node.
    Between ears, the parent of every placed node is placed.
    """
    ears, step = 1, first[1]
    for start in outward:
        if placed[start]:
            continue
        low, high = woods.place[start], woods.place[start] + woods.size[start]
        here, way = start, woods.via[start]
        while not placed[here]:
            edge[step], node[step], placed[here] = way, here, True
            step += 1
            onward, way = woods.parent[here], woods.via[here]
            if low <= woods.place[here] < high:
                for slot in range(woods.first_slot[here], woods.first_slot[here + 1]):
                    other, line = woods.neighbour[slot], woods.slot_edge[slot]
                    if not low <= woods.place[other] < high and line != woods.via[here]:
                        onward, way = other, line
                        break
                    escapes = woods.lowest[other] < low or woods.highest[other] >= high
                    if escapes and woods.via[other] == line:
                        onward, way = other, line
            here = onward
        edge[step], node[step] = way, here
        step += 1
        origin[ears], first[ears + 1] = woods.parent[start], step
        ears += 1
    return ears


@njit(cache=True)
def order_ears(
    node: Ints,
    first: Ints,
    origin: Ints,
    nested: Ints,
    clock: Ints,
    arrival: Ints,
    time: Ints,
    source: Ints,
) -> None:
    """Fill in the time of each step, the node it is taken from, and each node's time of arrival.

    The ears that leave a node are taken between the step into that node and the step out of it.
    Counting those `nested` steps first makes times final, so no list has to be kept in order.
    """
    for ear in range(len(origin) - 1, 0, -1):
        nested[origin[ear]] += 1
        for step in range(first[ear], first[ear + 1] - 1):
            nested[origin[ear]] += 1 + nested[node[step]]
    for ear in range(len(origin)):
        home, last = origin[ear], first[ear + 1] - 1
        now = clock[home]
        inward = node[last] != home and arrival[node[last]] <= now
        here = node[last] if inward else home
        for count in range(last + 1 - first[ear]):
            step = last - count if inward else first[ear] + count
            time[step], source[step] = now, here
            now += 1
            if count < last - first[ear]:
                here = node[step - 1] if inward else node[step]
                arrival[here] = clock[here] = now
                now += nested[here]
        clock[home] = now
