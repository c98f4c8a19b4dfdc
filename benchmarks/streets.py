"""What keeping short streets whole gains, and what it costs."""

from __future__ import annotations

from typing import TYPE_CHECKING

from benchmarks.scoring import score, solve
from geocake import read_network
from geocake.model import Instance
from geocake.planning.grouping import with_groups

if TYPE_CHECKING:
    from benchmarks.results import Section
    from benchmarks.run import Run

ZONES = {"coquimbo": 10, "porto": 20, "cambridge": 6}


def whole_streets(run: Run, section: Section) -> None:
    """Divide cities without their street names, with them, and with every street kept whole."""
    rows = []
    split = {}
    loads = {}
    travel = {}
    for name in run.among(ZONES):
        network = read_network(run.path(name))
        unnamed = Instance.plain(network.graph, ZONES[name])
        named = with_groups(unnamed, network, None)
        without = score(named, solve(unnamed).allocation, 0.0)
        default = solve(named)
        firm = solve(with_groups(unnamed, network, network.name_column))
        opening = {"Network": name, "Zones": ZONES[name]}
        for label, plan in (("Ignored", without), ("Default", default), ("--keep-whole", firm)):
            streets = plan.measures.split_streets
            figures = {
                "Street names": label,
                "Short streets shared": streets.count_short,
                "All streets shared": streets.count,
                "Load": f"{plan.load:.5f}",
                "Travel ÷ ignored": f"{plan.travel / without.travel:.3f}",
                "Handovers": plan.handovers,
            }
            rows.append(opening | figures)
            opening = {}
        before = without.measures.split_streets.count_short
        split[name] = default.measures.split_streets.count_short / max(before, 1)
        loads[name] = default.load
        travel[name] = default.travel / without.travel
    if rows:
        section.say(
            "Equal zones by length, on the whole network. A street is lines of one name that "
            "touch, and is short under 2 km. `--keep-whole` is given the column of names."
        )
    section.show(rows)
    target = "At most a quarter as many short streets are shared as with names ignored"
    section.at_most(target, split, 0.25, "{:.0%}")
    section.at_most("Load at most 1.001", loads, 1.001, "{:.5f}")
    section.at_most("Travel at most 1.02 of that with names ignored", travel, 1.02)
