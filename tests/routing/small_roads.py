"""Small random roads with every kind of rule, and their best tours by brute force."""

import heapq
import math
from dataclasses import replace

import numpy as np

from geocake.model.driving import Crew, Roads, TurnCosts, Workload
from geocake.model.graph import Graph


def workload(roads, edges=None, sides="one", part=1.0):
    edge = np.arange(roads.graph.n_edges) if edges is None else np.array(edges, dtype=np.int64)
    served_m = roads.graph.distance[edge] * part
    return Workload(edge=edge, served_m=served_m, demand=served_m, priority=0 * edge, sides=sides)


def with_closed(roads, arcs):
    is_open = roads.open.copy()
    is_open[list(arcs)] = False
    return replace(roads, open=is_open, lanes=roads.lanes * is_open)


def grid(rows, columns, more=()):
    """Return two-way streets of 100 m that run east and south, and some more with no shape."""
    node = np.arange(rows * columns).reshape(rows, columns)
    east = list(zip(node[:, :-1].ravel(), node[:, 1:].ravel(), strict=True))
    south = list(zip(node[:-1].ravel(), node[1:].ravel(), strict=True))
    edges = [*east, *south, *more]
    bearing = np.array([90, 270] * len(east) + [180, 0] * len(south) + [np.nan] * 2 * len(more))
    roads = Roads.two_way(Graph.from_edges(edges, [100] * len(edges)))
    return replace(roads, start_bearing=bearing, end_bearing=bearing)


def random_case(seed):
    """Return roads, turn costs, a workload and a crew."""
    rng = np.random.default_rng(seed)
    n_nodes = rng.integers(2, 8)
    pairs = [(node, rng.integers(node)) for node in range(1, n_nodes)]
    pairs += rng.integers(n_nodes, size=(rng.integers(6), 2)).tolist()
    graph = Graph.from_edges(pairs, rng.integers(10, 400, len(pairs)))
    n_arcs = 2 * graph.n_edges
    roads = replace(
        Roads.two_way(graph),
        lanes=1 + (rng.random(n_arcs) < 0.2),
        speed=rng.choice([3.0, 10.0, 10.0, 20.0], n_arcs),
        start_bearing=rng.uniform(0, 360, n_arcs),
        end_bearing=rng.uniform(0, 360, n_arcs),
        barrier=rng.random(n_nodes) < 0.1,
        turnable=(graph.degree != 2) | (rng.random(n_nodes) < 0.3),
        free_turns=rng.random() < 0.1,
    )
    roads = with_closed(roads, np.flatnonzero(rng.random(n_arcs) < 0.15))
    bans = []
    for _ in range(rng.integers(4)):
        ban = [int(rng.integers(n_arcs))]
        for _ in range(rng.integers(1, 4)):
            ban.append(int(rng.choice(np.flatnonzero(roads.origin == roads.target[ban[-1]]))))
        bans.append(tuple(ban))
    roads = replace(roads, bans=tuple(bans))

    sides = rng.choice(["one", "one", "both", "lanes"])
    edges = rng.permutation(graph.n_edges)[: rng.integers(1, 7 if sides == "one" else 4)]
    work = workload(roads, edges, sides, part=rng.choice([1.0, 0.4], len(edges)))
    costs = TurnCosts(across=rng.choice([0.0, 15.0]), drive_on=rng.choice(["left", "right"]))
    depot = int(rng.integers(n_nodes)) if rng.random() < 0.6 else -1
    return roads, costs, work, Crew(work_speed=5.0, depot=depot)


def turns_after(roads, costs, driven):
    """Return the cost of each legal way on, after the last few arcs that were driven."""
    last = driven[-1]
    node = roads.target[last]
    exits = np.flatnonzero(roads.open & (roads.origin == node)).tolist()
    if roads.barrier[node]:
        exits = [arc for arc in exits if arc == last ^ 1]
    elif not roads.turnable[node] and len(exits) > 1:
        exits = [arc for arc in exits if arc != last ^ 1]
    exits = [arc for arc in exits if all((*driven, arc)[-len(ban) :] != ban for ban in roads.bans)]
    seconds = {}
    for arc in exits:
        right = (roads.start_bearing[arc] - roads.end_bearing[last] + 180) % 360 - 180
        across = (right < -45 if costs.drive_on == "right" else right > 45) * costs.across
        if arc == last ^ 1:
            seconds[arc] = costs.u_turn * (len(exits) > 1 and not roads.free_turns)
        else:
            seconds[arc] = across * (roads.graph.degree[node] >= 3)
    return seconds


def least_seconds(roads, costs, work, crew, servable):
    """Return the time of the best tour of the servable work, or infinity if there is none."""
    passes = roads.lanes if work.sides == "lanes" else np.ones_like(roads.lanes)
    jobs = []  # the arcs that can do each, and its length
    for edge, served_m in zip(work.edge.tolist(), work.served_m, strict=True):
        arcs = [arc for arc in (2 * edge, 2 * edge + 1) if servable[arc]]
        if work.sides == "one":
            jobs += [((2 * edge, 2 * edge + 1), served_m)] * bool(arcs)
        else:
            jobs += [((arc,), served_m) for arc in arcs for _ in range(passes[arc])]
    if not jobs:
        return 0.0

    def remembered(driven):
        starts = {ban[:end] for ban in roads.bans for end in range(len(ban))}
        return next(
            (driven[at:] for at in range(len(driven)) if driven[at:] in starts), driven[-1:]
        )

    def steps(arc, done):
        seconds = roads.graph.distance[arc // 2] / roads.speed[arc]
        yield seconds, done
        for rank, (arcs, served_m) in enumerate(jobs):
            if arc in arcs and not done >> rank & 1:
                slower = served_m * max(1 / crew.work_speed - 1 / roads.speed[arc], 0)
                yield seconds + slower, done | 1 << rank
                return

    onward = {}

    def search(first_turns, before, is_end):
        queue = [
            (turn + seconds, remembered((*before, arc)), done)
            for arc, turn in first_turns.items()
            for seconds, done in steps(arc, 0)
        ]
        heapq.heapify(queue)
        seen = set()
        while queue:
            time, driven, done = heapq.heappop(queue)
            if (driven, done) in seen:
                continue
            seen.add((driven, done))
            if done == 2 ** len(jobs) - 1 and is_end(driven):
                return time
            if driven not in onward:
                turns = turns_after(roads, costs, driven)
                onward[driven] = [(arc, turns[arc], remembered((*driven, arc))) for arc in turns]
            for arc, turn, then in onward[driven]:
                for seconds, now_done in steps(arc, done):
                    heapq.heappush(queue, (time + turn + seconds, then, now_done))
        return math.inf

    if crew.depot >= 0:
        exits = np.flatnonzero(roads.open & (roads.origin == crew.depot)).tolist()
        return search(dict.fromkeys(exits, 0), (), lambda end: roads.target[end[-1]] == crew.depot)
    histories = {(arc,) for arc in jobs[0][0]}
    histories |= {ban[:end] for ban in roads.bans for end in range(2, len(ban))}
    return min(
        search(turns_after(roads, costs, start), start, start.__eq__)
        for start in histories
        if start[-1] in jobs[0][0]
    )
