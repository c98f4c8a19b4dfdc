"""Zones that are joined by through lines and links, and crews that drive from one yard."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from benchmarks.networks import ROOT
from benchmarks.scoring import score, solve
from geocake import read_network
from geocake.model import Densities, Instance
from geocake.planning.grouping import with_groups

if TYPE_CHECKING:
    from pathlib import Path

    from benchmarks.results import Section
    from benchmarks.run import Run
    from benchmarks.scoring import Score

LOCAL = "highway IN ('residential', 'unclassified', 'living_street', 'tertiary')"
_WITH_CLASSES = ("porto", "porto_alegre", "douala", "wuhan", "coquimbo", "helsinki")
_COUNTS = (6, 20)
_CASES = ROOT / "tests" / "cases" / "model"
_CREWS = 8
_YARDS = 7


def driving(run: Run, section: Section) -> None:
    """Divide local roads only, networks in many parts, and a city with one yard."""
    _local_roads(run, section)
    _parts(run, section)
    _one_yard(run, section)


def _posed(path: Path, count: int, where: str | None = None) -> Instance:
    network = read_network(path, where=where)
    return with_groups(Instance.plain(network.graph, count), network, None)


def _local_roads(run: Run, section: Section) -> None:
    rows = []
    loads = {}
    travel = {}
    for name in run.among(_WITH_CLASSES):
        network = read_network(run.path(name), where=LOCAL)
        for count in _COUNTS:
            instance = with_groups(Instance.plain(network.graph, count), network, None)
            plan = solve(instance)
            reference = _priced_at_zero(instance)
            case = f"{name}, {count}"
            loads[case] = plan.load
            travel[case] = plan.travel / reference.travel
            rows.append(
                {
                    "Local roads of": name,
                    "Zones": count,
                    "Load": f"{plan.load:.5f}",
                    "Load, others at 0": f"{reference.load:.5f}",
                    "Travel ÷ others at 0": f"{travel[case]:.3f}",
                    "Faults": plan.faults,
                }
            )
    if rows:
        section.say(
            f'`--where "{LOCAL}"`, beside a plan that gives out the other roads too, at a price '
            "of 0. In both, travel is from the local roads alone, over the zone's own and all the "
            "other roads."
        )
    section.show(rows)
    section.at_most("On local roads, load at most 1.001", loads, 1.001, "{:.5f}")
    section.at_most("Travel at most 1.05 of that with the other roads priced at 0", travel, 1.05)


def _priced_at_zero(instance: Instance) -> Score:
    """Give out the through edges as lines that cost nothing, and score that on the instance."""
    graph = instance.graph
    densities = Densities.identical(graph.length, instance.n_agents)
    all_owned = replace(instance, graph=replace(graph, length=graph.distance), densities=densities)
    return score(instance, solve(all_owned).allocation, 0.0)


def _parts(run: Run, section: Section) -> None:
    rows = []
    for path, where, count, limit in (
        (run.data / "roads/georgetown_streets.zip", "Street_Own = 'City'", 4, 1.0001),
        (run.data / "utility/zaatari_septic_pipes.zip", None, 6, 1.002),
        (_CASES / "river_town.geojson", "owner = 'city'", 2, 1.0001),
        (_CASES / "three_pipes.geojson", None, 2, 1.0001),
        (_CASES / "near_miss.geojson", None, 2, 1.0001),
    ):
        if not path.exists():
            continue
        instance = _posed(path, count, where)
        plan = solve(instance)
        rows.append(
            {
                "Network in parts": path.stem + (f", `{where}`" if where else ""),
                "Zones": count,
                "Through edges": f"{instance.graph.through.sum():,}",
                "Load": f"{plan.load:.5f}",
                "Travel": f"{plan.travel:,.0f} m",
                "Faults": plan.faults,
            }
        )
        section.at_most(f"Load at most {limit} on {path.stem}", {"": plan.load}, limit, "{:.5f}")
    section.show(rows)


def _one_yard(run: Run, section: Section) -> None:
    for name in run.among(["coquimbo"]):
        instance = _posed(run.path(name), _CREWS)
        free = solve(instance)
        loads = {}
        travel = {}
        seconds = {}
        for yard in np.random.default_rng(0).integers(instance.graph.n_nodes, size=_YARDS):
            plan = solve(replace(instance, yards=np.full(_CREWS, yard)))
            case = f"junction {yard}"
            loads[case] = plan.load - free.load
            travel[case] = plan.travel / free.travel
            seconds[case] = plan.seconds / free.seconds
        section.say(
            f"{_CREWS} crews on {name} drive from one yard, which is put at {_YARDS} random "
            "junctions in turn. The targets compare each plan with the one for no yard."
        )
        section.at_most("From one yard, load within 0.001 of none", loads, 0.001, "{:+.5f}")
        section.at_most("From one yard, travel at most 1.1 times", travel, 1.1)
        section.at_most("From one yard, time at most twice", seconds, 2, "{:.2f}")
