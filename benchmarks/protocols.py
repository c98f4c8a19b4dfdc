"""The speed of each protocol on a large graph of a kind that it applies to."""

from __future__ import annotations

import time
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from benchmarks import generated
from benchmarks.run import FULL_EDGES
from geocake import protocols
from geocake.audit import audit
from geocake.audit.measures import loads_of
from geocake.model import Densities, Instance
from geocake.model.bridges import shortest_paths

if TYPE_CHECKING:
    from benchmarks.results import Section
    from benchmarks.run import Run
    from geocake.model import Graph, Mode


class Case(NamedTuple):
    """A protocol, and the problem that it is timed on."""

    method: str
    shape: str
    agents: int
    mode: Mode = "cake"
    alike: bool = False
    options: dict[str, Any] | None = None


CASES = (
    Case("egalitarian", "streets", 20),
    Case("star", "star", 20),
    Case("proportional", "grid", 2),
    Case("cut-and-choose", "streets", 2),
    Case("entitlements", "streets", 2, options={"alpha": 0.2}),
    Case("pieces", "streets", 2, options={"pieces": 5}),
    Case("two-level-tree", "tree", 2),
    Case("equitable", "streets", 2),
    Case("chore", "streets", 5, "chore"),
    Case("chore", "streets", 20, "chore", alike=True),
    Case("three-chore", "streets", 3, "chore"),
    Case("egalitarian", "path", 20),
    Case("proportional", "path", 2),
    Case("chore", "path", 5, "chore"),
)


def protocol_speed(run: Run, section: Section) -> None:
    """Time the protocols, and check what they return."""
    graphs = {
        "streets": generated.street_graph(run.edges),
        "star": generated.star_graph(run.edges, legs=30),
        "grid": generated.grid_graph(run.edges),
        "tree": generated.two_level_tree(run.edges),
        "path": generated.star_graph(10 * run.edges, legs=1),
    }
    yardstick = min(_time_paths(graphs["streets"]) for _ in range(3))
    rows = []
    seconds = {}
    faults = {}
    for case in CASES:
        instance = _instance(case, graphs[case.shape])
        began = time.perf_counter()
        allocation, guarantee = protocols.run(case.method, instance, **(case.options or {}))
        took = time.perf_counter() - began
        label = f"{case.method}, {case.shape}, {case.agents}"
        parts = guarantee.total_parts or (guarantee.max_parts and guarantee.max_parts * case.agents)
        faults[label] = len(audit(instance, allocation, max_parts=parts))
        faults[label] += not guarantee.holds(loads_of(instance, allocation) * instance.targets)
        if case.shape != "path":
            seconds[label] = took
        rows.append(
            {
                "Method": f"`{case.method}`",
                "Graph": f"{case.shape} ({instance.graph.n_edges:,} edges)",
                "Agents": f"{case.agents} alike" if case.alike else str(case.agents),
                "Seconds": f"{took:.2f}",
                "Time ÷ shortest paths": f"{took / yardstick:.1f}",
            }
        )
    section.say(
        "Generated graphs, with example rates for eight classes of edge. The yardstick is one tree "
        "of shortest paths on the streets, by SciPy."
    )
    section.show(rows)
    full = run.edges >= FULL_EDGES
    section.at_most("Each takes under 3 s on 100,000 edges", seconds, 3, "{:.2f} s", applies=full)
    section.at_most("Each keeps its guarantee, on a long path too", faults, 0, "{} faults")


def _instance(case: Case, graph: Graph) -> Instance:
    rng = np.random.default_rng(0)
    rates = np.ones((case.agents, 8)) if case.alike else rng.uniform(0.6, 1.6, (case.agents, 8))
    densities = Densities(rates, rng.integers(8, size=graph.n_edges), graph.length)
    return Instance.plain(graph, densities, case.mode)


def _time_paths(graph: Graph) -> float:
    began = time.perf_counter()
    shortest_paths(graph, 0, graph.length)
    return time.perf_counter() - began
