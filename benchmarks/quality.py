"""Balance and shape of equal zones, beside the peers."""

from __future__ import annotations

from itertools import product
from statistics import geometric_mean
from typing import TYPE_CHECKING

from benchmarks import peers
from benchmarks.generated import feeder_tree
from benchmarks.networks import MESHED, NETWORKS, SPARSE
from benchmarks.run import COUNTS, METIS_SEEDS, MODES
from benchmarks.scoring import Score, solve
from geocake.model import Instance

if TYPE_CHECKING:
    from benchmarks.results import Section
    from benchmarks.run import Run

    # A network, a number of zones and a mode.
    Case = tuple[str, int, str]

LARGE_EDGES = 10_000
# GerryChain is slow, so it runs where its speed is a target, and on one small city.
_WITH_GERRYCHAIN = ("porto_alegre", "cambridge")
_METHOD = (
    "Equal zones by length, on each network's largest connected part. Load is the largest zone "
    "over a fair one (in cake mode, the smallest). Travel is the mean distance along a zone's own "
    "lines to its best central junction; parts that are cut off are reached over the whole "
    "network. Handovers are points where zones meet. Broken zones are empty or not connected. "
    "Times are for dividing alone."
)
_PEERS = (
    "The peers divide the line graph. METIS is k-way with connected parts, at its default "
    f"tolerance; its shapes vary much by seed, so its figures are medians of {METIS_SEEDS}. "
    f"KaHIP is the eco preset at {peers.KAHIP_IMBALANCE:.0%}; its Python package does "
    "not expose the option for connected parts. GerryChain is `recursive_tree_part` at "
    f"{peers.GERRYCHAIN_TOLERANCE:.0%}, and runs on {' and '.join(_WITH_GERRYCHAIN)} only, "
    "with its faster back end, rustworkx, unless networkx is named."
)


def meshed(run: Run, section: Section) -> None:
    """Measure the cities."""
    names = run.among(MESHED)
    if not names:
        return
    cases = [(name, count, mode) for name in names for count in COUNTS for mode in MODES]
    many = [("porto", 100, mode) for mode in MODES if "porto" in names]
    section.say(f"{_METHOD}\n\n{_PEERS}")
    _tabulate(run, section, sorted(cases + many, key=lambda case: names.index(case[0])))

    large = [case for case in cases if run.network(case[0]).graph.n_edges >= LARGE_EDGES]
    for target, chosen, limit in (
        ("Load within 0.01% of fair, from 10,000 edges", large, 1e-4),
        (
            "Load within 0.1% of fair, on smaller networks",
            [c for c in cases if c not in large],
            1e-3,
        ),
        ("Load within 0.1% of fair, with 100 zones on Porto", many, 1e-3),
    ):
        gaps = {_label(case): abs(run.ours(*case).load - 1) for case in chosen}
        section.at_most(target, gaps, limit, "{:.4%}")
    travel = _against_metis(run, cases, "travel")
    mean = {"": geometric_mean(travel.values())}
    target = "Travel at most 0.90 of METIS's, as a geometric mean over all the networks"
    section.at_most(target, mean, 0.9, applies=names == MESHED)
    section.at_most("Travel never above METIS's", travel, 1)
    handovers = _against_metis(run, cases, "handovers")
    section.at_most("Handovers at most 1.25 times METIS's", handovers, 1.25)
    splits = {_label(case): run.ours(*case).splits / (case[1] - 1) for case in cases + many}
    section.at_most("Split lines at most n − 1", splits, 1, "{:.0%} of that")
    _judge_validity(run, section, cases + many)
    if "porto_alegre" in names:
        _judge_speed(run, section, "porto_alegre")


def sparse(run: Run, section: Section) -> None:
    """Measure the networks that are nearly trees, and a tree."""
    cases = [(n, count, mode) for n in run.among(SPARSE) for count in COUNTS for mode in MODES]
    section.say("The method is the same as for meshed networks.")
    _tabulate(run, section, cases)
    chores = [case for case in cases if case[2] == "chore"]
    for case in chores:
        limit = (NETWORKS[case[0]].loads or {})[case[1]]
        target = f"Load at most {limit:.4f} on {case[0]} with {case[1]} zones"
        section.at_most(target, {"": run.ours(*case).load}, limit, "{:.5f}")
    section.at_most("Travel at most 1.1 times METIS's", _against_metis(run, chores, "travel"), 1.1)
    _judge_validity(run, section, cases)

    tree, gaps = feeder_tree(max(run.edges // 50, 100)), {}
    for count in COUNTS:
        for mode in MODES:
            plan = solve(Instance.plain(tree, count, mode))
            gaps[_label(("generated tree", count, mode))] = abs(plan.load / plan.bound - 1)
    section.at_most("On a tree, the load is the proven bound", gaps, 1e-6, "off by {:.1e}")


def _label(case: Case) -> str:
    return ", ".join(map(str, case))


def _against_metis(run: Run, cases: list[Case], figure: str) -> dict[str, float]:
    return {
        _label(case): getattr(run.ours(*case), figure)
        / getattr(run.theirs("METIS", *case[:2]), figure)
        for case in cases
    }


def _tabulate(run: Run, section: Section, cases: list[Case]) -> None:
    rows = []
    for name, count in dict.fromkeys(case[:2] for case in cases):
        plans = {f"geocake, {mode}": run.ours(name, count, mode) for mode in MODES}
        for tool in ("METIS", "KaHIP", *["GerryChain"] * (name in _WITH_GERRYCHAIN)):
            plans[tool] = run.theirs(tool, name, count)
        edges = run.network(name).graph.n_edges
        opening = {"Network": f"{name} ({edges:,} edges)", "Zones": count}
        for tool, plan in plans.items():
            rows.append(opening | {"Tool": tool} | _figures(plan, plans))
            opening = {}
    section.show(rows)


def _figures(plan: Score | peers.NoPlanError, plans: dict[str, Score]) -> dict[str, str]:
    if not isinstance(plan, Score):
        return {"Load": str(plan)}
    return {
        "Load": f"{plan.load:.5f}",
        "Bound": "" if plan.bound is None else f"{plan.bound:.5f}",
        "Travel ÷ METIS": f"{plan.travel / plans['METIS'].travel:.3f}",
        "Handovers ÷ METIS": f"{plan.handovers / plans['METIS'].handovers:.2f}",
        "Split lines": f"{plan.splits:g}",
        "Broken zones": f"{plan.broken:g}",
        "Time ÷ geocake": f"{plan.seconds / plans['geocake, chore'].seconds:.3g}",
    }


def _judge_validity(run: Run, section: Section, cases: list[Case]) -> None:
    plans = {case: run.ours(*case) for case in cases}
    faults = {_label(case): plan.faults for case, plan in plans.items()}
    section.at_most("Every plan is complete and connected", faults, 0, "{} faults")
    beyond = {
        _label(case): (plan.bound - plan.load) * (1 if case[2] == "chore" else -1)
        for case, plan in plans.items()
    }
    section.at_most("No plan beats its own bound", beyond, 1e-9, "by {:.1e}")


def _judge_speed(run: Run, section: Section, name: str) -> None:
    for tool, count in product(("GerryChain", "GerryChain on networkx"), COUNTS):
        theirs, ours = run.theirs(tool, name, count), run.ours(name, count, "chore")
        target = f"10 times faster than {tool}, for {count} zones of {name}"
        if theirs.seconds is None:
            section.judge(target, f"GerryChain {theirs}", met=False, applies=False)
            continue
        ratio, finished = theirs.seconds / ours.seconds, isinstance(theirs, Score)
        measured = f"{'' if finished else 'over '}{ratio:.1f} times"
        section.judge(target, measured, met=ratio >= 10, applies=finished or ratio >= 10)
