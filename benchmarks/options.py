"""What unlike rates, --compactness, --whole-lines and --time-limit do to a plan."""

from __future__ import annotations

from itertools import product
from typing import TYPE_CHECKING

import numpy as np

from benchmarks.networks import MESHED, rate_card
from benchmarks.run import COUNTS, MODES
from benchmarks.scoring import solve
from geocake.agents import build_problem, read_agents
from geocake.model import Instance

if TYPE_CHECKING:
    from benchmarks.results import Section
    from benchmarks.run import Run

_EVERY_CASE_BELOW = 30_000  # edges


def unlike_rates(run: Run, section: Section) -> None:
    """Divide the cities among agents with unlike rates, for shape and then for fit."""
    rows = []
    spread = {}
    excess = {}
    left = {}
    faults = {}
    for name in run.among(MESHED):
        network = run.network(name)
        small = network.graph.n_edges < _EVERY_CASE_BELOW
        for count, mode in product(COUNTS, MODES) if small else [(20, "chore")]:
            if (card := rate_card(network, count)) is None:
                continue
            instance = build_problem(network, read_agents(card), mode=mode).instance
            compact = solve(instance)
            loose = solve(instance, compactness=0.0)
            gap = compact.bound - compact.load
            range_of_loads = float(np.ptp(compact.measures.loads) / compact.load)
            gap_left = (compact.bound - loose.load) / gap if abs(gap) > 1e-9 else 0.0
            for figures, figure in (
                (spread, range_of_loads),
                (excess, (compact.load - 1) * instance.sign),
                (left, gap_left),
                (faults, compact.faults + loose.faults),
            ):
                case = f"{name}, {count}"
                figures[case] = max(figure, figures.get(case, figure))
            rows.append(
                {
                    "Network": name,
                    "Zones": count,
                    "Mode": mode,
                    "Load": f"{compact.load:.4f}",
                    "Spread": f"{range_of_loads:.4%}",
                    "Load at compactness 0": f"{loose.load:.4f}",
                    "Bound": f"{compact.bound:.4f}",
                    "Gap closed": f"{1 - gap_left:.0%}",
                    "Travel, 0 ÷ default": f"{loose.travel / compact.travel:.2f}",
                    "Time, 0 ÷ default": f"{loose.seconds / compact.seconds:.1f}",
                }
            )
    if rows:
        section.say(
            "Example rates, drawn from 0.6 to 1.6 for each agent and class of road. Spread is the "
            f"range of the agents' loads. Networks of over {_EVERY_CASE_BELOW:,} edges have one "
            "row, and those with no classes have none. A chore and a cake with the same rates "
            "count as one case, which is judged by the worse."
        )
    section.show(rows)
    section.at_most("Loads equal within 0.01%", spread, 1e-4, "{:.4%}")
    section.at_most("Load better than 1", excess, -1e-9, "{:+.4f}")
    section.at_most("Compactness 0 leaves at most half the gap to the bound", left, 0.5, "{:.0%}")
    section.at_most("Every plan is complete and connected", faults, 0, "{} faults")


def limits(run: Run, section: Section) -> None:
    """Divide with whole lines, and against the clock."""
    rows = []
    cut = {}
    for name in run.among(["porto_alegre", "coquimbo", "helsinki", "mv_oberrhein"]):
        free = run.ours(name, 20, "chore")
        whole = solve(build_problem(run.network(name), read_agents(20), whole_lines=True).instance)
        cut[name] = whole.splits + whole.faults
        rows.append(
            {
                "Network, 20 zones": name,
                "Load": f"{free.load:.5f}",
                "Load with --whole-lines": f"{whole.load:.5f}",
                "Its bound": f"{whole.bound:.5f}",
                "Travel ÷ default": f"{whole.travel / free.travel:.3f}",
            }
        )
    section.show(rows)
    section.at_most("--whole-lines gives valid plans with no split line", cut, 0, "{} faults")

    name = run.pick("porto")
    rows = []
    faults = {}
    full = run.ours(name, 20, "chore")
    for part in (0, 0.25, 0.5):
        plan = solve(Instance.plain(run.network(name).graph, 20), time_limit=part * full.seconds)
        faults[f"{part:.0%} of the time"] = plan.faults
        rows.append(
            {
                f"--time-limit ÷ a full search of {name}": part,
                "Time ÷ full": f"{plan.seconds / full.seconds:.2f}",
                "Load": f"{plan.load:.5f}",
                "Travel ÷ full": f"{plan.travel / full.travel:.3f}",
            }
        )
    section.show(rows)
    section.at_most("--time-limit gives a valid plan", faults, 0, "{} faults")
