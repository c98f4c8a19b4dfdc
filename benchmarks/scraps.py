"""Scraps in fresh plans, after a change of shares, and after edits by hand."""

from __future__ import annotations

from typing import TYPE_CHECKING

import geocake
from benchmarks.driving import LOCAL
from benchmarks.replanning import EDITED, hand_edit

if TYPE_CHECKING:
    from collections.abc import Iterator

    from benchmarks.results import Section
    from benchmarks.run import Run
    from geocake import Network, Plan

GROWTH = 0.04
_CITIES = {"porto_alegre": (6, 20), "coquimbo": (6, 20), "porto": (6,), "douala": (6,)}
_GEORGETOWN = "roads/georgetown_streets.zip"


def scraps(run: Run, section: Section) -> None:
    """Divide local roads, plan again with one share grown, and rebalance round edits."""
    rows = []
    fresh = {}
    added = {}
    loads = {}
    for name, network, count in _cases(run):
        first = geocake.divide(network, count)
        zones = first.zones.to_crs(first.zones.estimate_utm_crs())
        edited = hand_edit(zones).to_crs(first.zones.crs)
        shares = [{"name": f"Zone {k + 1}", "share": 1 + GROWTH * (k == 0)} for k in range(count)]
        plans = {
            "fresh": first,
            "shares": geocake.divide(network, shares, previous=first),
            "edits": geocake.divide(network, count, previous=edited, keep_edits=True),
        }
        before = {"shares": first, "edits": geocake.check(edited, source=network, agents=count)}
        case = f"{name}, {count}"
        fresh[case] = first.report["scraps"]
        row: dict[str, object] = {"Network": name, "Zones": count}
        for step, plan in plans.items():
            loads[f"{case}, {step}"] = plan.report["worst_load"]
            if step in before:
                more = plan.report["scraps"] - before[step].report["scraps"]
                added[f"{case}, {step}"] = max(more, 0)
            row[step.capitalize()] = _figures(plan)
        rows.append(row)
    if rows:
        section.say(
            f'The cities are divided with `--where "{LOCAL}"`, and Georgetown on its own streets. '
            f"Then one share grows by {GROWTH:.0%}, or {EDITED:.0%} of one zone is given by hand "
            "to its neighbour. Each cell has the scraps, the worst load, and the length moved."
        )
    section.show(rows)
    section.at_most("A fresh plan has at most one scrap", fresh, 1, "{:.0f}")
    section.at_most("Planning again and rebalancing add no scrap", added, 0, "{:.0f}")
    section.at_most("With no scraps added, load at most 1.001", loads, 1.001, "{:.5f}")


def _cases(run: Run) -> Iterator[tuple[str, Network, int]]:
    for name in run.among(_CITIES):
        network = geocake.read_network(run.path(name), where=LOCAL)
        for count in _CITIES[name]:
            yield name, network, count
    if (run.data / _GEORGETOWN).exists():
        network = geocake.read_network(run.data / _GEORGETOWN, where="Street_Own = 'City'")
        for count in (4, 14):
            yield "georgetown", network, count


def _figures(plan: Plan) -> str:
    report = plan.report
    moved = f", {report['changes']['moved_fraction']:.1%}" if report["changes"] else ""
    return f"{report['scraps']}, {report['worst_load']:.5f}{moved}"
