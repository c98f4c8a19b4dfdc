"""Routes with a capacity: Eglese's gritting instances beside PyVRP, and one very large zone."""

from __future__ import annotations

import json
from concurrent.futures import ThreadPoolExecutor
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from benchmarks.processes import divide
from geocake import read_network

if TYPE_CHECKING:
    from pathlib import Path

    from benchmarks.results import Section
    from benchmarks.run import Run
    from geocake.model import Floats

SEARCH_SECONDS = 30

# The start of the instances' names, and the most that their mean may lie above the best known.
_SETS = {"small": (("egl-e", "egl-s"), 0.003), "large": (("egl-g",), 0.007)}
_LARGE_ZONE = 15_000
_CAPACITY_KM = 40
_MOST_GIGABYTES = 2


class GrittingInstance(NamedTuple):
    """Edges with a `tail`, `head`, `cost` and `demand`. The depot is node 0."""

    name: str
    edges: pd.DataFrame
    capacity: int
    best_known: int

    @classmethod
    def read(cls, path: Path) -> GrittingInstance:
        """Read the counts of nodes and edges, the edges, and four figures."""
        numbers = np.array(path.read_text(encoding="ascii").split(), dtype=np.int64)
        edges = pd.DataFrame(
            numbers[2:-4].reshape(-1, 4), columns=["tail", "head", "cost", "demand"]
        )
        _, capacity, _, best_known = numbers[-4:].tolist()
        return cls(path.stem, edges, capacity, best_known)


def trips(run: Run, section: Section) -> None:
    """Route the published instances, and a whole city as one zone."""
    _gritting(run, section)
    _large_zone(run, section)


def _gritting(run: Run, section: Section) -> None:
    paths = sorted((run.data / "arc_routing" / "capacitated").glob("egl-*.dat"))
    if not paths:
        return
    instances = [GrittingInstance.read(path) for path in paths]
    our_cost(run, instances[0], 1)  # The kernels are compiled before anything runs beside them.
    gaps = {}
    with ThreadPoolExecutor(1) as pool:
        for instance in instances:
            ours = pool.submit(our_cost, run, instance, SEARCH_SECONDS)
            theirs = pyvrp_cost(instance, SEARCH_SECONDS)
            gaps[instance.name] = np.array([ours.result(), theirs]) / instance.best_known - 1
    section.say(
        f"Distance above the best known, after {SEARCH_SECONDS} s, side by side on one "
        "core each, with seed 0. geocake runs `divide --routes --capacity` on an edge list, with "
        "free U-turns; starting, reading and writing are not timed. "
        "PyVRP has its default settings, an unlimited fleet, and two clients for "
        "each street, one for each direction, of which it must visit one."
    )
    section.show(
        [
            {"Instance": name, "geocake": f"{ours:.2%}", "PyVRP": f"{theirs:.2%}"}
            for name, (ours, theirs) in gaps.items()
        ]
    )
    for size, (starts, limit) in _SETS.items():
        if members := [gap for name, gap in gaps.items() if name.startswith(starts)]:
            ours, theirs = np.mean(members, axis=0)
            target = f"On the {size} `egl`, a mean within {limit:.1%} of the best known"
            section.at_most(target, {"": ours}, limit, "{:.2%}")
            measured = f"{ours:.2%} against {theirs:.2%}"
            section.judge(f"On the {size} `egl`, no worse than PyVRP", measured, met=ours <= theirs)


def our_cost(run: Run, instance: GrittingInstance, seconds: float) -> int:
    """Return the distance of the route that the command finds, which its audit has passed."""
    source, agents = run.scratch / "gritting.csv", run.scratch / "gritter.csv"
    instance.edges.to_csv(source, index=False)
    reading = {
        "from_column": "tail",
        "to_column": "head",
        "length_column": "cost",
    }
    x, y = _place_of_depot(source, reading)
    pd.DataFrame({"name": ["Gritter"], "depot_x": x, "depot_y": y}).to_csv(agents, index=False)
    options = reading | {
        "where": "demand > 0",
        "capacity": instance.capacity,
        "demand": "demand",
        "route_time": seconds,
        "u_turn": 0,
        "refill_time": 0,
        "work_speed": 36,
        "drive_speed": 36,
    }
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in options.items()]
    divide(source, agents, run.scratch / "gritting", "--routes", *flags)
    route = _only_route(run.scratch / "gritting")
    demands = [trip["demand"] for trip in route["trips"]]
    if (
        round(sum(demands)) != instance.edges.demand.sum()
        or round(max(demands)) > instance.capacity
    ):
        raise RuntimeError(f"The route of {instance.name} does not meet its demand.")
    return round(route["distance_m"])


def _place_of_depot(source: Path, reading: dict[str, str]) -> Floats:
    """Return where node 0 is drawn when the edge list is laid out."""
    network = read_network(source, **reading)
    lines = network.lines
    from_depot = network.attributes["tail"].astype(int).to_numpy()[network.feature] == 0
    return lines.xy[lines.offsets[from_depot.argmax()]]


def _only_route(folder: Path) -> dict[str, Any]:
    (route,) = json.loads((folder / "report.json").read_text(encoding="utf-8"))["routes"]
    return route


def pyvrp_cost(instance: GrittingInstance, seconds: float) -> float:
    """Return the distance of PyVRP's best routes. The cost of a street lies on the way to it."""
    import pyvrp
    from pyvrp.stop import MaxRuntime

    tail, head, cost, _ = instance.edges.to_numpy().T
    n_nodes = max(tail.max(), head.max()) + 1
    between = dijkstra(csr_array((cost, (tail, head)), shape=(n_nodes, n_nodes)), directed=False)
    streets = instance.edges[instance.edges.demand > 0]
    starts = np.append(0, streets[["tail", "head"]].to_numpy())
    ends = np.append(0, streets[["head", "tail"]].to_numpy())
    matrix = between[np.ix_(ends, starts)].astype(np.int64) + np.append(0, streets.cost.repeat(2))
    np.fill_diagonal(matrix, 0)
    problem = pyvrp.ProblemData(
        locations=[pyvrp.Location(0, 0) for _ in starts],
        clients=[
            pyvrp.Client(number + 1, delivery=[demand], required=False, group=number // 2)
            for number, demand in enumerate(streets.demand.repeat(2))
        ],
        depots=[pyvrp.Depot(0)],
        vehicle_types=[pyvrp.VehicleType(len(streets), capacity=[instance.capacity])],
        distance_matrices=[matrix],
        duration_matrices=[np.zeros_like(matrix)],
        groups=[pyvrp.ClientGroup([2 * street, 2 * street + 1]) for street in range(len(streets))],
    )
    return pyvrp.solve(problem, MaxRuntime(seconds), seed=0, collect_stats=False).cost()


def _large_zone(run: Run, section: Section) -> None:
    for name in run.among(["coquimbo"]):
        folder = run.scratch / "one-zone"
        timing = divide(run.path(name), 1, folder, "--routes", f"--capacity={_CAPACITY_KM}")
        n_streets = np.count_nonzero(read_network(run.path(name)).graph.length)
        section.say(
            f"All {n_streets:,} streets of {name}, as one zone with a capacity of {_CAPACITY_KM} "
            f"km, take {len(_only_route(folder)['trips'])} trips."
        )
        section.at_most(
            f"A zone of {_LARGE_ZONE:,} streets with a capacity stays under {_MOST_GIGABYTES} GB",
            {"": timing.peak_bytes / 1e9},
            _MOST_GIGABYTES,
            "{:.2f} GB",
            applies=n_streets >= _LARGE_ZONE,
        )
