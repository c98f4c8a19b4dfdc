"""Single tours: against known optima, against their own bounds, and beside networkx."""

from __future__ import annotations

import re
import time
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from benchmarks import processes
from benchmarks.driving import LOCAL
from benchmarks.run import once
from benchmarks.scoring import solve
from geocake import read_network
from geocake.audit.routes import RouteAudit
from geocake.model import Graph, Instance
from geocake.model.driving import Crew, Roads, Route, TurnCosts, Workload
from geocake.routing import find_tour, turn_graph
from geocake.sources.roads import read_roads, with_barrier_nodes

if TYPE_CHECKING:
    from pathlib import Path

    from benchmarks.results import Section
    from benchmarks.run import Run
    from geocake.audit.routes import Replay
    from geocake.model.driving import Sides
    from geocake.routing import TurnGraph

# The optimum of each of Corberán's instances, or the best lower bound where that is not known.
_MIXED = {"MA0532": 530_933, "MA0555": 801_789, "MB0537": 52_318, "MB0542": 50_484}
_FORBIDDEN = 99_999_999
_CREW = Crew(work_speed=20 / 3.6)
_MOST_U_TURNS = {"one": 3, "both": 5}
_WORDS = {"one": "once", "both": "both sides", "lanes": "each lane"}


class Town(NamedTuple):
    """A file under --data, the lines to serve, and the number of zones."""

    name: str
    file: str
    zones: int
    where: str | None = None


_PORTO = Town("Porto", "osm/porto.osm.pbf", 20)
_ALEGRE = Town("Porto Alegre", "osm/porto_alegre.osm.pbf", 6)
_HARRISBURG = Town("Harrisburg", "osm/harrisburg.osm.pbf", 4)
_IN_PATCHES = (
    Town("Georgetown, city streets", "roads/georgetown_streets.zip", 4, "Street_Own = 'City'"),
    _ALEGRE._replace(name="Porto Alegre, local roads", where=LOCAL),
    _HARRISBURG._replace(name="Harrisburg, residential", where="highway = 'residential'"),
)


class Tour(NamedTuple):
    """A tour that has passed its audit, and the processor time that it took to find."""

    replay: Replay
    metres: float
    cpu_seconds: float

    @property
    def gap(self) -> float:
        """How far its time is above its bound, or NaN if it has none."""
        return self.replay.total_s / (self.replay.route.bound or np.nan) - 1


def tour_quality(run: Run, section: Section) -> None:
    """Route published instances, zones of real towns, and zones in patches."""
    _compile()
    _mixed(run, section)
    _real_zones(run, section)
    _patches(run, section)
    _beside_networkx(run, section)


def tour_speed(run: Run, section: Section) -> None:
    """Time the routes of a city beside its division, and one zone beside a tenth of it."""
    if not (run.data / _PORTO.file).exists():
        return
    _compile()
    plan, routed = run.scratch / "porto-zones", run.scratch / "porto-routes"
    divided = processes.divide(run.data / _PORTO.file, _PORTO.zones, plan)
    routes = processes.python("-m", "geocake", "route", plan, "-o", routed, "--overwrite")
    section.say(
        f"Porto in {_PORTO.zones} zones, as whole commands: `divide` took {divided.seconds:.1f} s, "
        f"and `route` {routes.seconds:.1f} s ({routes.cpu_seconds:.1f} s of processor time)."
    )
    ratio = {"": routes.seconds / divided.seconds}
    section.at_most("Porto's routes take at most 10 times as long as `divide`", ratio, 10, "{:.1f}")
    section.at_most("Porto's routes need under 2 GB", {"": routes.peak_bytes / 1e9}, 2, "{:.2f} GB")

    turns = turn_graph(_divided(run, _PORTO)[0], TurnCosts())
    rows = []
    ratios = {}
    for sides in _MOST_U_TURNS:
        for count in (600, 3_000):
            small, large = (
                _tour(turns, _central_streets(turns.roads, streets, sides), _CREW)
                for streets in (count, 10 * count)
            )
            ratios[f"{count:,}, {_WORDS[sides]}"] = large.cpu_seconds / small.cpu_seconds
            rows.append(
                {
                    "Streets round Porto's middle": f"{count:,}, {_WORDS[sides]}",
                    "Seconds": f"{small.cpu_seconds:.2f}",
                    "For ten times as many": f"{large.cpu_seconds:.2f}",
                    "Those have a bound": "no" if large.replay.route.bound is None else "yes",
                }
            )
    section.show(rows)
    section.at_most("Ten times the streets take at most 30 times as long", ratios, 30, "{:.1f}")


def _compile() -> None:
    roads = Roads.two_way(Graph.from_edges([(0, 1), (1, 2), (2, 3), (3, 0)]))
    _tour(turn_graph(roads, TurnCosts()), _whole(roads, np.array([0, 2]), "one"), _CREW)


def _tour(turns: TurnGraph, work: Workload, crew: Crew) -> Tour:
    began = time.process_time()
    route = find_tour(turns, work, crew)
    took = time.process_time() - began
    audit = RouteAudit(turns.roads, turns.costs)
    replay = audit.replay(route, work, crew)
    if faults := audit.faults(replay, work, crew):
        raise AssertionError(f"The route {faults[0]}.")
    return Tour(replay, float(turns.roads.graph.distance[route.arc // 2].sum()), took)


def _whole(roads: Roads, edge: np.ndarray, sides: Sides) -> Workload:
    metres = roads.graph.length[edge]
    return Workload(edge=edge, served_m=metres, demand=metres, priority=0 * edge, sides=sides)


def _central_streets(roads: Roads, count: int, sides: Sides) -> Workload:
    """Return the streets that are the fewest junctions away from a middling one."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import shortest_path

    graph = roads.graph
    streets = np.flatnonzero(~graph.through)
    ends = np.stack([graph.tail[streets], graph.head[streets]]).astype(np.int32)
    edges = csr_array((np.ones(len(streets)), tuple(ends)), shape=(graph.n_nodes,) * 2)
    samples = np.linspace(0, graph.n_nodes - 1, 20).astype(int)
    steps = shortest_path(edges, directed=False, unweighted=True, indices=samples)
    from_middle = steps[np.argmin(np.median(steps, axis=1))][ends].min(axis=0)
    return _whole(roads, streets[np.argsort(from_middle, kind="stable")[:count]], sides)


@once
def _divided(run: Run, town: Town) -> tuple[Roads, list[Workload]]:
    """Return a town's roads, and the work in each of its zones of equal length."""
    network = with_barrier_nodes(read_network(run.data / town.file, where=town.where))[0]
    roads, graph = read_roads(network), network.graph
    pieces = solve(Instance.plain(graph, town.zones)).allocation
    piece_m = (pieces.end - pieces.start) * graph.length[pieces.edge]
    zones = []
    for agent in range(town.zones):
        metres = np.bincount(pieces.edge, piece_m * (pieces.agent == agent))
        edge = np.flatnonzero(metres)
        zones.append(replace(_whole(roads, edge, "one"), served_m=metres[edge]))
    return roads, zones


def _read_mixed(path: Path) -> Roads:
    pattern = r"\(\s*(\d+),\s*(\d+)\)\s*coste\s+(\d+)\s+(\d+)"
    rows = np.array(re.findall(pattern, path.read_text(encoding="latin-1")), dtype=np.int64)
    is_open = (rows[:, 2:] < _FORBIDDEN).ravel()
    roads = Roads.two_way(Graph.from_edges(rows[:, :2] - 1, rows[:, 2:].min(axis=1)), speed=1.0)
    return replace(roads, open=is_open, lanes=is_open.astype(np.int64), free_turns=True)


def _mixed(run: Run, section: Section) -> None:
    rows = []
    gaps = {}
    for name, optimum in _MIXED.items():
        if not (path := run.data / "arc_routing" / "mixed" / name).exists():
            continue
        roads = _read_mixed(path)
        work = _whole(roads, np.arange(roads.graph.n_edges), "one")
        tour = _tour(turn_graph(roads, TurnCosts()), work, Crew(work_speed=1.0))
        gaps[name] = tour.metres / optimum - 1
        rows.append(
            {
                "Mixed postman": name,
                "Optimum, or best bound": f"{optimum:,}",
                "Tour": f"{tour.metres:,.0f}",
                "Above": f"{gaps[name]:.2%}",
                "Seconds": f"{tour.cpu_seconds:.1f}",
            }
        )
    section.show(rows)
    section.at_most("Mixed instances within 0.5% of the optimum", gaps, 0.005, "{:.2%}")


def _route_town(
    run: Run, town: Town, sides: Sides, costs: TurnCosts, *, from_yard: bool = False
) -> tuple[dict[str, object], float, float]:
    """Return a row on all of a town's zones, their worst gap, and their U-turns in 100 km."""
    roads, zones = _divided(run, town)
    turns = turn_graph(roads, costs)
    crew = _CREW
    if from_yard:  # It lies in the first zone, and so far from most of the others.
        is_main = turns.part == np.bincount(turns.part).argmax()
        arcs = 2 * zones[0].edge
        crew = replace(crew, depot=int(roads.origin[arcs[is_main[arcs]][0]]))
    tours = [_tour(turns, replace(work, sides=sides), crew) for work in zones]
    gaps = [tour.gap for tour in tours]
    u_turns = sum(tour.replay.turns.avoidable.sum() for tour in tours)
    u_turns /= sum(tour.metres for tour in tours) / 100_000
    terms = [_WORDS[sides], *["from a yard"] * from_yard, *["left turns cost"] * (costs.across > 0)]
    row = {
        "Zones of": f"{town.name}, {town.zones}",
        "Served": ", ".join(terms),
        "Mean gap": f"{np.mean(gaps):.2%}",
        "Worst gap": f"{np.max(gaps):.2%}",
        "Avoidable U-turns in 100 km": f"{u_turns:.1f}",
        "Seconds a zone": f"{np.mean([tour.cpu_seconds for tour in tours]):.1f}",
    }
    return row, float(np.max(gaps)), float(u_turns)


def _real_zones(run: Run, section: Section) -> None:
    towns = [town for town in (_PORTO, _ALEGRE, _HARRISBURG) if (run.data / town.file).exists()]
    rows = []
    gaps = {}
    for sides, most in _MOST_U_TURNS.items():
        u_turns = {}
        for town in towns:
            row, gap, u_turns[town.name] = _route_town(run, town, sides, TurnCosts())
            gaps[f"{town.name}, {_WORDS[sides]}"] = gap
            rows.append(row)
        target = f"At most {most} avoidable U-turns in 100 km, {_WORDS[sides]}"
        section.at_most(target, u_turns, most, "{:.1f}")
    if _HARRISBURG in towns:
        rows.append(_route_town(run, _HARRISBURG, "lanes", TurnCosts())[0])
        rows += [
            _route_town(run, _HARRISBURG, sides, TurnCosts(across=20))[0] for sides in _MOST_U_TURNS
        ]
    if rows:
        section.say(
            "A gap is how far a tour's time is above the bound that comes with it. Crews serve at "
            "20 km/h and drive at each road's speed. An avoidable U-turn costs 60 s, and a left "
            "turn 20 s where that is said. The rows for lanes and left turns have no target."
        )
    section.show(rows)
    section.at_most("Every zone within 2% of its bound", gaps, 0.02, "{:.2%}")


def _patches(run: Run, section: Section) -> None:
    rows = []
    gaps = {}
    for town in _IN_PATCHES:
        for sides in _MOST_U_TURNS if (run.data / town.file).exists() else ():
            for from_yard in (False, True):
                row, gap, _ = _route_town(run, town, sides, TurnCosts(), from_yard=from_yard)
                gaps[f"{town.name}, {row['Served']}"] = gap
                rows.append(row)
    section.show(rows)
    section.at_most("Every zone in patches within 3% of its bound", gaps, 0.03, "{:.2%}")


def _beside_networkx(run: Run, section: Section) -> None:
    if not (run.data / _HARRISBURG.file).exists():
        return
    roads, _ = _divided(run, _HARRISBURG)
    work = _central_streets(roads, 500, "one")
    ours = _tour(turn_graph(roads, TurnCosts()), work, _CREW)
    served = np.unique(ours.replay.route.arc[ours.replay.route.serving] // 2)
    began = time.process_time()
    theirs = _eulerized(roads, work.edge)
    took = time.process_time() - began
    rows = []
    for tool, route, seconds, n_served in (
        ("geocake", ours.replay.route, ours.cpu_seconds, len(served)),
        ("networkx `eulerize`", theirs, took, theirs.serving.sum()),
    ):
        replay = RouteAudit(roads, TurnCosts()).replay(route, work, _CREW)
        km = roads.graph.distance[route.arc // 2] / 1000
        rows.append(
            {
                "Tool": tool,
                "Streets served": n_served,
                "Distance": f"{km.sum():.1f} km",
                "The wrong way": f"{km[~roads.open[route.arc]].sum():.1f} km",
                "Avoidable U-turns": replay.turns.avoidable.sum(),
                "Seconds": f"{seconds:.1f}",
            }
        )
    section.say(
        f"{len(work.edge)} streets in the middle of Harrisburg, once. `eulerize` gets them as an "
        "undirected multigraph. It has no settings, knows neither lengths nor directions, and "
        "drives on no other roads."
    )
    section.show(rows)


def _eulerized(roads: Roads, edges: np.ndarray) -> Route:
    """Return networkx's tour of some edges. Where it doubles one of two twins, take the shorter."""
    import networkx as nx

    graph = roads.graph
    streets = nx.MultiGraph()
    for edge in edges.tolist():
        streets.add_edge(int(graph.tail[edge]), int(graph.head[edge]), edge=edge)
    doubled = nx.eulerize(streets)
    arcs, serving = [], []
    for start, end, key in nx.eulerian_circuit(doubled, keys=True):
        own = doubled.edges[start, end, key].get("edge")
        twins = [twin["edge"] for twin in streets[start][end].values()]
        edge = min(twins, key=graph.distance.__getitem__) if own is None else own
        arcs.append(2 * edge + (graph.tail[edge] != start))
        serving.append(own is not None)
    arc = np.array(arcs)
    return Route(arc=arc, serving=np.array(serving), trip=0 * arc, shift=0 * arc)
