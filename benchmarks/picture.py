"""Draw each tool's zones on one city."""

from __future__ import annotations

from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np

from benchmarks.run import TOOLS
from benchmarks.scoring import Score
from geocake.export.colours import pick_colours
from geocake.model.cutting import cut_lines

if TYPE_CHECKING:
    from benchmarks.results import Section
    from benchmarks.run import Run
    from geocake.model import Ints, Network

ZONES = 20


def side_by_side(run: Run, section: Section) -> None:
    """Save zones.png, with a panel for each tool that found a plan."""
    from matplotlib.figure import Figure

    name = run.pick("porto_alegre")
    network = run.network(name)
    metis = run.theirs("METIS", name, ZONES)
    plans = {"geocake": run.ours(name, ZONES, "chore")}
    plans |= {tool: run.theirs(tool, name, ZONES) for tool in TOOLS[1:]}
    drawn = {tool: plan for tool, plan in plans.items() if isinstance(plan, Score)}

    xy = network.lines.xy
    stretch = 1 / np.cos(np.radians(xy[:, 1].mean())) if network.lines.geographic else 1.0
    width, height = np.ptp(xy, axis=0)
    tall = float(np.clip(height * stretch / width, 0.5, 2))
    figure = Figure(figsize=(3.6 * len(drawn), 3.6 * tall + 1), layout="constrained")
    for axes, (tool, plan) in zip(figure.subplots(1, len(drawn)), drawn.items(), strict=True):
        _draw(axes, network, plan)
        axes.set_aspect(stretch)
        axes.set_title(
            f"$\\bf{{{tool}}}$\n"
            f"largest zone {plan.load - 1:z.2%} over fair, {plan.broken:g} broken\n"
            f"travel {plan.travel / metis.travel:.2f} of METIS's median, "
            f"{plan.handovers:g} handovers",
            fontsize=10,
        )
    credit = network.provenance.credit
    figure.supxlabel(f"{name}, {ZONES} zones" + (f". {credit}" if credit else ""), fontsize=8)
    figure.savefig(run.output / "zones.png", dpi=130, bbox_inches="tight")

    section.say(f"![{ZONES} zones of {name} by {', '.join(drawn)}](zones.png)")
    for tool, plan in plans.items():
        if tool not in drawn:
            section.say(f"{tool} is not shown: {plan}.")


def _draw(axes: Any, network: Network, plan: Score) -> None:
    from matplotlib.collections import LineCollection

    pieces = plan.allocation
    lines = cut_lines(network.lines, pieces.edge, pieces.start, pieces.end)
    colours = np.array(pick_colours(ZONES, _neighbours(plan)))[pieces.agent]
    thickness = float(np.clip(70 / len(pieces) ** 0.5, 0.3, 1.8))
    courses = np.split(lines.xy, lines.offsets[1:-1])
    axes.add_collection(LineCollection(courses, colors=colours, linewidths=thickness))
    axes.margins(0.01)
    axes.autoscale()
    axes.set_axis_off()


def _neighbours(plan: Score) -> Ints:
    meetings = plan.measures.meetings
    groups = np.split(meetings.agent, np.flatnonzero(np.diff(meetings.handover)) + 1)
    pairs = sorted({pair for group in groups for pair in combinations(group.tolist(), 2)})
    return np.array(pairs, dtype=np.int64).reshape(-1, 2)
