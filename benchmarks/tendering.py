"""What zones drawn for the least total save on an award of equal lots."""

from __future__ import annotations

import time
from typing import TYPE_CHECKING

import pandas as pd

import geocake

if TYPE_CHECKING:
    from benchmarks.results import Section
    from benchmarks.run import Run

LOTS = 6
MAX_SHARE = 40
COMPACTNESS = (1.0, 0.5)

# Each firm is about a quarter cheaper than the others on one group of classes.
_MAIN = ("motorway", "trunk", "primary")
_MIDDLE = ("secondary", "tertiary")
BIDS = pd.DataFrame(
    {
        "name": ["Main roads", "Middle roads", "Local roads"],
        **{f"highway={name}": [8250, 11000, 11000] for name in _MAIN},
        **{f"highway={name}": [7500, 5625, 7500] for name in _MIDDLE},
        "rate": [4400, 4400, 3300],
        "max_share": MAX_SHARE,
    }
)


def cheapest_zones(run: Run, section: Section) -> None:
    """Award equal lots, draw the cheapest zones under the same caps, and compare their totals."""
    rows = []
    ratios: dict[float, dict[str, float]] = {compactness: {} for compactness in COMPACTNESS}
    for name in run.among(["coquimbo", "porto_alegre", "liechtenstein"]) or [run.pick("helsinki")]:
        network = run.network(name)
        began = time.perf_counter()
        lots = geocake.divide(network, LOTS)
        drawing = time.perf_counter() - began
        award = geocake.award(lots, BIDS).report["total"]
        for compactness in COMPACTNESS:
            began = time.perf_counter()
            report = geocake.divide(network, BIDS, goal="cheapest", compactness=compactness).report
            seconds = time.perf_counter() - began
            ratios[compactness][name] = report["total"] / award
            rows.append(
                {
                    "Network": name,
                    "Compactness": f"{compactness:g}",
                    "Total ÷ award": f"{report['total'] / award:.3f}",
                    "Total ÷ bound": f"{report['total'] / report['tender']['bound']:.3f}",
                    "Handovers": f"{report['handovers']:,}",
                    "Time ÷ drawing the lots": f"{seconds / drawing:.1f}",
                }
            )
    section.say(
        "Three example firms are each 25% cheaper than the others on main, middle or local roads, "
        f"and may have {MAX_SHARE}% of the length. The award is the best one of {LOTS} equal lots. "
        "The bound is the linear programme's, which lets zones be scattered."
    )
    section.show(rows)
    section.at_most("The cheapest zones are never dearer than equal lots", ratios[1.0], 1)
    section.at_most("With a compactness of 0.5 they save at least 5%", ratios[0.5], 0.95)
