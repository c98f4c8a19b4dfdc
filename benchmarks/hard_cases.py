"""Balance where it is hardest: shares on trees, depots, many zones, and a star."""

from __future__ import annotations

import time
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from benchmarks.run import FULL_EDGES
from benchmarks.scoring import solve
from geocake import divide
from geocake.model import Graph, Instance
from geocake.zoning import spread_depots

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

    from benchmarks.results import Section
    from benchmarks.run import Run
    from benchmarks.scoring import Score
    from geocake.model import Ints


def hard_cases(run: Run, section: Section) -> None:
    """Measure each kind of hard case."""
    _shares_on_trees(section)
    _depots_on_sparse_networks(run, section)
    _crowded_depot(run, section)
    _many_zones(run, section)
    _star(run, section)


def random_tree(rng: np.random.Generator, n_edges: int, reach: int) -> Graph:
    """Hang each node from one of the `reach` before it. A short reach gives a long, thin tree."""
    parents = [rng.integers(max(0, node - reach), node) for node in range(1, n_edges + 1)]
    return Graph.from_edges(np.c_[parents, 1 : n_edges + 1], rng.uniform(10, 200, n_edges))


def random_zones(rng: np.random.Generator, graph: Graph, count: int) -> Ints:
    """Grow connected zones from random edges, and return each edge's zone."""
    zone = np.full(graph.n_edges, -1)
    zone[rng.choice(graph.n_edges, count, replace=False)] = np.arange(count)
    while (zone < 0).any():
        at_node = np.full(graph.n_nodes, -1)
        taken = rng.permutation(np.flatnonzero(zone >= 0))
        at_node[np.c_[graph.tail[taken], graph.head[taken]]] = zone[taken, None]
        grows = (zone < 0) & (rng.random(len(zone)) < 0.5)
        zone[grows] = np.maximum(at_node[graph.tail], at_node[graph.head])[grows]
    return zone


def _gap(plan: Score) -> float:
    assert plan.bound is not None
    return round(plan.load / plan.bound - 1, 9) + 0.0  # Adding 0 keeps -0 out of the table.


def _row(case: str, plan: Score) -> dict[str, str]:
    load = f"{plan.load:.4f}"
    return {"Case": case, "Load": load, "Bound": f"{plan.bound:.4f}", "Gap": f"{_gap(plan):.2%}"}


def _shares_on_trees(section: Section) -> None:
    loads = {}
    for count in range(2, 9):
        rng = np.random.default_rng(count)
        for n_edges, reach in ((30, 30), (300, 4), (1000, 1000)):
            tree = random_tree(rng, n_edges, reach)
            sizes = np.bincount(random_zones(rng, tree, count), tree.length)
            instance = replace(Instance.plain(tree, count), targets=sizes / sizes.sum())
            loads[f"{n_edges} edges, {count} agents"] = solve(instance).load
    section.say(
        "Random trees of 30 to 1,000 edges are cut into 2 to 8 random zones, and the sizes of "
        "those zones are asked for as shares. So a load of 1 is always possible."
    )
    section.at_most("Unequal shares on trees: load at most 1.001", loads, 1.001, "{:.5f}")


def _depots_on_sparse_networks(run: Run, section: Section) -> None:
    rng = np.random.default_rng(0)
    tree = random_tree(rng, 2500, reach=40)
    edges = np.r_[np.c_[tree.tail, tree.head], [(1000, 1400)]]
    graphs = {"generated, 1 loop": Graph.from_edges(edges, np.r_[tree.length, 100])}
    for name in run.among(["mv_oberrhein", "bellinge_sewer"]):
        graph = run.network(name).graph
        graphs[f"{name}, {graph.n_edges - graph.n_nodes + 1} loops"] = graph

    plans = {}
    for name, graph in graphs.items():
        for count in (4, 8):
            depots = rng.choice(graph.n_nodes, count, replace=False)
            instance = replace(Instance.plain(graph, count), depots=depots)
            plans[f"{name}, {count} depots"] = solve(instance)
    section.say(
        "Each agent holds a depot at a random junction. A gap remains where the network has too "
        "many loops for every tree to be tried. It may then lie in the bound or in the plan."
    )
    section.show([_row(case, plan) for case, plan in plans.items()])
    gaps = {case: _gap(plan) for case, plan in plans.items()}
    section.at_most("Depots on sparse networks: within 2% of the bound", gaps, 0.02, "{:.2%}")


def _crowded_depot(run: Run, section: Section) -> None:
    plans = {}
    for name in run.among(["coquimbo"]):
        graph = run.network(name).graph
        for node in np.random.default_rng(0).integers(graph.n_nodes, size=2):
            instance, notes = spread_depots(
                replace(Instance.plain(graph, 8), depots=np.full(8, node))
            )
            plans[f"{name}, {8 - len(notes)} of 8 can hold junction {node}"] = solve(instance)
    if plans:
        section.say("Eight crews share one depot at a random junction, with `--depot-rule hold`.")
    section.show([_row(case, plan) for case, plan in plans.items()])
    gaps = {case: _gap(plan) for case, plan in plans.items()}
    section.at_most("Eight crews hold one depot: within 1% of the bound", gaps, 0.01, "{:.2%}")


def _many_zones(run: Run, section: Section) -> None:
    cities = run.among(["coquimbo", "porto_alegre"])
    plans = {f"{name}, 500 zones": run.ours(name, 500, "chore") for name in cities}
    loads = {case: plan.load for case, plan in plans.items()}
    section.at_most("500 zones on a city: load at most 1.01", loads, 1.01, "{:.4f}")
    for name in run.among(["bellinge_sewer"]):
        plans[f"{name}, 20 zones"] = sewer = run.ours(name, 20, "chore")
        target = "Bellinge's sewer, 20 zones: within 0.5% of the bound"
        section.at_most(target, {"": _gap(sewer)}, 0.005, "{:.2%}")
    if plans:
        section.say("Equal zones by length, with no requests.")
    section.show([_row(case, plan) for case, plan in plans.items()])


def _star_frame(legs: int) -> GeoDataFrame:
    import geopandas as gpd
    import shapely

    angle = np.linspace(0, 2 * np.pi, legs, endpoint=False)
    length = np.random.default_rng(0).uniform(100, 1000, legs)
    courses = np.full((legs, 2, 2), (500_000.0, 5_000_000.0))
    courses[:, 1] += np.c_[np.cos(angle), np.sin(angle)] * length[:, None]
    nodes = {"hub": 0, "tip": np.arange(1, legs + 1)}
    return gpd.GeoDataFrame(nodes, geometry=shapely.linestrings(courses), crs=32631)


def _star(run: Run, section: Section) -> None:
    seconds = {}
    rows = []
    for legs in (run.edges // 10, run.edges):
        frame = _star_frame(legs)
        began = time.perf_counter()
        folder = run.scratch / f"star_{legs}"
        plan = divide(frame, 6, from_column="hub", to_column="tip", output=folder)
        seconds[legs] = time.perf_counter() - began
        load = f"{plan.report['worst_load']:.5f}"
        rows.append(
            {"Legs of a star": f"{legs:,}", "Seconds": f"{seconds[legs]:.1f}", "Load": load}
        )
    section.say(
        "`geocake.divide` makes 6 zones of a star of straight legs, and writes the files. The legs "
        "are joined by node columns, since so many lie within a centimetre of each other."
    )
    section.show(rows)
    growth = {"": seconds[run.edges] / seconds[run.edges // 10]}
    target = "A star with ten times the legs takes at most 15 times as long"
    section.at_most(target, growth, 15, "{:.1f} times", applies=run.edges >= FULL_EDGES)
