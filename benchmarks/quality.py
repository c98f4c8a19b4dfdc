"""Balance and shape of equal zones, beside the peers."""

from __future__ import annotations

from itertools import product
from statistics import geometric_mean
from typing import TYPE_CHECKING

from benchmarks import peers
from benchmarks.generated import feeder_tree
from benchmarks.networks import MESHED, NETWORKS, SPARSE
from benchmarks.run import COUNTS, METIS_SEEDS, METIS_TOLERANCES, MODES
from benchmarks.scoring import Score, solve
from geocake.model import Instance

if TYPE_CHECKING:
    from collections.abc import Sequence

    from benchmarks.results import Section
    from benchmarks.run import Run
    from geocake.model import Mode

    # A network and a number of zones.
    Case = tuple[str, int]

LARGE_EDGES = 10_000
# GerryChain is slow, so it runs where its speed is a target, and on one small city.
_WITH_GERRYCHAIN = ("porto_alegre", "cambridge")
_METHOD = (
    "Equal zones by length, on each network's largest connected part, with no regard to street "
    "names. Load is the largest zone over a fair one. Travel is the mean distance along a "
    "zone's own lines to its best central junction; parts that are cut off are reached over the "
    "whole network. Handovers are points where zones meet. Broken zones are empty or not "
    "connected. Times are for dividing alone."
)
_PEERS = (
    "The peers divide the line graph. METIS is k-way with connected parts. By default it "
    f"may go {peers.METIS_DEFAULT:.0%} over a fair part, and at its tightest "
    f"{peers.METIS_TIGHTEST:.1%}, though it does not always keep to either. Its shapes vary by "
    f"seed, so its rows are medians of {METIS_SEEDS}. Ratios are to METIS by default, and its best "
    "is the seed with the least travel, whatever that plan's load. "
    f"KaHIP is the eco preset at {peers.KAHIP_IMBALANCE:.0%}; its Python package does "
    "not expose the option for connected parts. GerryChain is `recursive_tree_part` at "
    f"{peers.GERRYCHAIN_TOLERANCE:.0%}, and runs on {' and '.join(_WITH_GERRYCHAIN)} only, "
    "with its faster back end, rustworkx, unless networkx is named."
)


def meshed(run: Run, section: Section) -> None:
    """Measure the cities. With equal loads, a cake has the same plan as a chore."""
    names = run.among(MESHED)
    if not names:
        return
    cases = list(product(names, COUNTS))
    many = [("porto", 100)] if "porto" in names else []
    section.say(f"{_METHOD}\n\n{_PEERS}")
    in_order = sorted(cases + many, key=lambda case: names.index(case[0]))
    _tabulate(run, section, in_order, ["chore"])

    large = [case for case in cases if run.network(case[0]).graph.n_edges >= LARGE_EDGES]
    small = [case for case in cases if case not in large]
    for target, chosen, limit in (
        ("Load within 0.01% of fair, from 10,000 edges", large, 1e-4),
        ("Load within 0.1% of fair, on smaller networks", small, 1e-3),
        ("Load within 0.1% of fair, with 100 zones on Porto", many, 1e-3),
    ):
        gaps = {_label(case): abs(run.ours(*case, "chore").load - 1) for case in chosen}
        section.at_most(target, gaps, limit, "{:.4%}")

    travel = _against_median(run, cases, "travel")
    mean = {"": geometric_mean(travel.values())}
    target = "Travel at most 0.90 of METIS's median, as a geometric mean over all the networks"
    section.at_most(target, mean, 0.9, applies=names == MESHED)
    section.at_most("Travel never above METIS's median", travel, 1)
    for tool, tolerance in METIS_TOLERANCES.items():
        ratios = {
            name: run.ours(name, 20, "chore").travel / _least_travel(run, tool, (name, 20))
            for name in names
        }
        target = f"With 20 zones, travel at most 0.93 of METIS's best seed at {tolerance:.1%}"
        section.at_most(target, ratios, 0.93)
    handovers = _against_median(run, cases, "handovers")
    section.at_most("Handovers at most 1.25 times METIS's median", handovers, 1.25)
    splits = {_label(case): run.ours(*case, "chore").splits / (case[1] - 1) for case in in_order}
    section.at_most("Split lines at most n − 1", splits, 1, "{:.0%} of that")
    _judge_validity(run, section, in_order, ["chore"])
    if "porto_alegre" in names:
        _judge_speed(run, section, "porto_alegre")


def sparse(run: Run, section: Section) -> None:
    """Measure the networks that are nearly trees, and a tree."""
    cases = list(product(run.among(SPARSE), COUNTS))
    section.say(
        "The method is the same as for meshed networks. Here loads can't be equal, so a cake has "
        "a plan of its own, whose load is its smallest zone over a fair one. The two plans count "
        "as one case, which is judged by the worse."
    )
    _tabulate(run, section, cases, MODES)
    for name, count in cases:
        limit = (NETWORKS[name].loads or {})[count]
        target = f"Load at most {limit:.4f} on {name} with {count} zones"
        section.at_most(target, {"": run.ours(name, count, "chore").load}, limit, "{:.5f}")
    travel = _against_median(run, cases, "travel")
    section.at_most("Travel at most 1.1 times METIS's median", travel, 1.1)
    _judge_validity(run, section, cases, MODES)

    tree = feeder_tree(max(run.edges // 50, 100))
    gaps = {}
    for count in COUNTS:
        plans = [solve(Instance.plain(tree, count, mode)) for mode in MODES]
        gaps[f"generated tree, {count}"] = max(abs(plan.load / plan.bound - 1) for plan in plans)
    section.at_most("On a tree, the load is the proven bound", gaps, 1e-6, "off by {:.1e}")


def _label(case: Case) -> str:
    return ", ".join(map(str, case))


def _against_median(run: Run, cases: list[Case], figure: str) -> dict[str, float]:
    ratios = {}
    for case in cases:
        ours = getattr(run.ours(*case, "chore"), figure)
        ratios[_label(case)] = ours / getattr(run.theirs("METIS", *case), figure)
    return ratios


def _least_travel(run: Run, tool: str, case: Case) -> float:
    """Return the travel of METIS's best seed, however uneven that plan is."""
    return min(plan.travel for plan in run.metis(*case, METIS_TOLERANCES[tool]))


def _tabulate(run: Run, section: Section, cases: list[Case], modes: Sequence[Mode]) -> None:
    rows = []
    for name, count in cases:
        plans = {f"geocake, {mode}": run.ours(name, count, mode) for mode in modes}
        tools = [*METIS_TOLERANCES, "KaHIP"]
        if name in _WITH_GERRYCHAIN:
            tools.append("GerryChain")
        plans |= {tool: run.theirs(tool, name, count) for tool in tools}
        best = _least_travel(run, "METIS", (name, count))
        edges = run.network(name).graph.n_edges
        opening = {"Network": f"{name} ({edges:,} edges)", "Zones": count}
        for tool, plan in plans.items():
            rows.append(opening | {"Tool": tool} | _figures(plan, plans, best))
            opening = {}
    section.show(rows)


def _figures(
    plan: Score | peers.NoPlanError, plans: dict[str, Score], best_travel: float
) -> dict[str, str]:
    if not isinstance(plan, Score):
        return {"Load": str(plan)}
    return {
        "Load": f"{plan.load:.5f}",
        "Bound": "" if plan.bound is None else f"{plan.bound:.5f}",
        "Travel ÷ METIS's median": f"{plan.travel / plans['METIS'].travel:.3f}",
        "÷ its best": f"{plan.travel / best_travel:.3f}",
        "Handovers ÷ METIS": f"{plan.handovers / plans['METIS'].handovers:.2f}",
        "Split lines": f"{plan.splits:g}",
        "Broken zones": f"{plan.broken:g}",
        "Time ÷ geocake": f"{plan.seconds / plans['geocake, chore'].seconds:.3g}",
    }


def _judge_validity(run: Run, section: Section, cases: list[Case], modes: Sequence[Mode]) -> None:
    faults = {}
    beyond = {}
    for case in cases:
        plans = {mode: run.ours(*case, mode) for mode in modes}
        faults[_label(case)] = sum(plan.faults for plan in plans.values())
        beyond[_label(case)] = max(
            plan.bound - plan.load if mode == "chore" else plan.load - plan.bound
            for mode, plan in plans.items()
        )
    section.at_most("Every plan is complete and connected", faults, 0, "{} faults")
    section.at_most("No plan beats its own bound", beyond, 1e-9, "by {:.1e}")


def _judge_speed(run: Run, section: Section, name: str) -> None:
    for tool, count in product(("GerryChain", "GerryChain on networkx"), COUNTS):
        theirs = run.theirs(tool, name, count)
        ours = run.ours(name, count, "chore")
        target = f"10 times faster than {tool}, for {count} zones of {name}"
        if theirs.seconds is None:
            section.judge(target, f"GerryChain {theirs}", met=False, applies=False)
            continue
        ratio = theirs.seconds / ours.seconds
        finished = isinstance(theirs, Score)
        measured = f"{'' if finished else 'over '}{ratio:.1f} times"
        section.judge(target, measured, met=ratio >= 10, applies=finished or ratio >= 10)
