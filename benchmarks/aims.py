"""Several workloads beside METIS with several constraints, zones with no envy, and a tolerance."""

from __future__ import annotations

import shutil
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from benchmarks import peers
from benchmarks.networks import rate_card
from benchmarks.run import MODES, once
from benchmarks.scoring import score, solve
from geocake.agents import build_problem, read_agents
from geocake.model import Allocation, Instance, Workloads
from geocake.planning.grouping import with_groups

if TYPE_CHECKING:
    from benchmarks.results import Section
    from benchmarks.run import Run
    from benchmarks.scoring import Score
    from geocake.model import Floats, Network

_CITIES = ("porto_alegre", "coquimbo", "porto", "douala", "wuhan")
_SMALLER = _CITIES[:2]
_ZONES = 8
_MAIN_ROADS = ("motorway", "trunk", "primary", "secondary")
_METIS_SEEDS = 3
_METIS_TOLERANCE = 0.01
_ENVIOUS = (4, 6, 8)
_TOLERANCE = 0.02


def several_workloads(run: Run, section: Section) -> None:
    """Even out length together with the main roads, or with a workload densest in the centre."""
    has_metis = shutil.which("gpmetis") is not None
    rows = []
    loads = {}
    travel = {}
    for name in run.among(_CITIES):
        network = run.network(name)
        seconds = {"main roads": _main_roads(network)}
        if name in _SMALLER:
            seconds["central"] = _central(_plain(run, name))
        by_length = _by_length(run, name)
        for what, amounts in seconds.items():
            instance = replace(_plain(run, name), workloads=Workloads((what,), amounts[None]))
            ours = solve(instance)
            row = {
                "Network": name,
                "Second workload": what,
                "Load if ignored": f"{score(instance, by_length.allocation, 0).load:.3f}",
                "Load": f"{ours.load:.5f}",
                "Travel ÷ by length": f"{ours.travel / by_length.travel:.3f}",
                "Handovers ÷ by length": f"{ours.handovers / by_length.handovers:.1f}",
                "Seconds": f"{ours.seconds:.1f}",
            }
            if has_metis:
                metis = _metis(run, instance, amounts)
                row["METIS load"] = f"{metis.load:.3f}"
                row["METIS travel ÷ by length"] = f"{metis.travel / by_length.travel:.3f}"
                row["METIS broken zones"] = f"{metis.broken:.0f}"
            rows.append(row)
            if what == "main roads":
                loads[name] = ours.load
                travel[name] = ours.travel / by_length.travel
    if rows:
        peer = (
            f"METIS is `gpmetis -contig -ufactor={1000 * _METIS_TOLERANCE:.0f}` on the line graph "
            f"with two weights: the best load of {_METIS_SEEDS} seeds."
            if has_metis
            else "METIS was skipped, because the program gpmetis is not installed."
        )
        section.say(
            f"{_ZONES} zones. A load is the worse of the two workloads'. Main roads are "
            f"{', '.join(_MAIN_ROADS)} and their links. The central workload falls by a factor "
            f"of e² over the lines' mean distance from the centre. {peer}"
        )
    section.show(rows)
    section.at_most("Length and main roads both within 1.01", loads, 1.01, "{:.5f}")
    section.at_most("With main roads, at most 1.25 of the travel by length alone", travel, 1.25)


def no_envy(run: Run, section: Section) -> None:
    """Compare envy-free plans with fair ones, for agents with unlike rates."""
    cases = [(name, n, MODES[k % 2]) for name in _SMALLER for k, n in enumerate(_ENVIOUS)]
    rows = []
    envy = {}
    behind = {}
    for name, count, mode in [*cases, ("porto", _ENVIOUS[1], "chore")]:
        if not run.among([name]) or (card := rate_card(run.network(name), count)) is None:
            continue
        problem = build_problem(run.network(name), read_agents(card), mode=mode)
        instance = with_groups(problem.instance, problem.network, None)
        fair = solve(instance)
        free = solve(instance, goal="envy-free")
        case = f"{name}, {count}, {mode}"
        envy[case] = float(free.measures.envy.max())
        behind[case] = instance.sign * (free.load - fair.load)
        rows.append(
            {
                "Network, agents, mode": case,
                "Envy if fair": f"{fair.measures.envy.max():.4f}",
                "Envy": f"{envy[case]:.6f}",
                "Load if fair": f"{fair.load:.4f}",
                "Load": f"{free.load:.4f}",
                "Travel ÷ fair": f"{free.travel / fair.travel:.3f}",
                "Seconds": f"{free.seconds:.1f}",
            }
        )
    if rows:
        section.say("The agents have example rates of 0.6 to 1.6 by class.")
    section.show(rows)
    section.at_most("Envy at most 0.0001", envy, 1e-4, "{:.6f}")
    section.at_most("With no envy, load within 0.03 of the fair plan's", behind, 0.03, "{:+.4f}")


def tolerance(run: Run, section: Section) -> None:
    """Show what a tolerance buys."""
    rows = []
    loads = {}
    cuts = {}
    for name in run.among(_SMALLER):
        plans = {"0": _by_length(run, name), "2%": solve(_plain(run, name), tolerance=_TOLERANCE)}
        loads[name] = plans["2%"].load / plans["0"].load
        cuts[name] = plans["2%"].splits
        for label, plan in plans.items():
            streets = plan.measures.split_streets
            rows.append(
                {
                    "Network": name,
                    "Tolerance": label,
                    "Load": f"{plan.load:.4f}",
                    "Split lines": f"{plan.splits:.0f}",
                    "Split streets": streets.count if streets else "",
                    "Handovers": f"{plan.handovers:.0f}",
                    "Travel": f"{plan.travel:,.0f} m",
                }
            )
    section.show(rows)
    section.at_most("With --tolerance 2%, load within that of exact", loads, 1 + _TOLERANCE)
    section.at_most("With --tolerance 2%, no line is cut", cuts, 0, "{:.0f}")


@once
def _plain(run: Run, name: str) -> Instance:
    network = run.network(name)
    return with_groups(Instance.plain(network.graph, _ZONES), network, None)


@once
def _by_length(run: Run, name: str) -> Score:
    return solve(_plain(run, name))


def _main_roads(network: Network) -> Floats:
    classes = network.attributes[network.class_column].astype(str)
    is_main = classes.str.startswith(_MAIN_ROADS).to_numpy(bool)
    return np.asarray(network.graph.length * is_main[network.feature])


def _central(instance: Instance) -> Floats:
    plane = instance.plane
    if plane is None:
        raise ValueError("The network has no coordinates.")
    length = instance.graph.length
    xy = plane.xy[plane.offsets[:-1]]
    radius = np.hypot(*(xy - np.average(xy, axis=0, weights=length)).T)
    return np.asarray(length * np.exp(-2 * radius / np.average(radius, weights=length)))


def _metis(run: Run, instance: Instance, amounts: Floats) -> Score:
    lines = peers.LineGraph.of(instance.graph)
    plans = [
        peers.gpmetis(lines, amounts, _ZONES, seed, _METIS_TOLERANCE, run.scratch)
        for seed in range(_METIS_SEEDS)
    ]
    scores = [score(instance, Allocation.from_owners(zones), took) for zones, took in plans]
    return min(scores, key=lambda each: each.load)
