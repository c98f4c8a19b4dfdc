"""Everything that the page shows, as JSON values."""

from __future__ import annotations

import math
import re
from dataclasses import asdict
from string import ascii_uppercase
from typing import TYPE_CHECKING, Any

import pandas as pd

from geocake.export.driving.itinerary import itineraries
from geocake.export.labels import amount_word, line_classes, line_lots, line_names
from geocake.export.webmap.drawing import Drawing, draw
from geocake.report.verdict import other_notes
from geocake.units import duration

if TYPE_CHECKING:
    from collections.abc import Sequence

    from geocake.export.driving.itinerary import Itinerary
    from geocake.export.layers import Layers
    from geocake.export.packs.pack import Pack
    from geocake.export.webmap.basemap import Basemap

__all__ = ["lots_payload", "pack_payload", "plan_payload"]

_OF_A_WHOLE_PLAN = ("excluded", "changes", "faults", "borders", "scraps", "unserved")


def plan_payload(layers: Layers, basemap: Basemap | None) -> dict[str, Any]:
    """Return the data that ``page/main.js`` starts from, for a whole plan."""
    report = layers.report
    through = layers.through_lines
    overlays = {
        "through": through,
        "excluded": layers.excluded.drop(index=through.index),
        "depots": layers.depots,
        "handovers": layers.handovers,
        "changes": layers.changes,
        "faults": layers.faults,
        "borders": layers.faults[:0] if layers.borders is None else layers.borders,
        "scraps": layers.faults[:0] if layers.scraps is None else layers.scraps,
        "unserved": layers.faults[:0] if layers.unserved is None else layers.unserved,
    }
    labels = {"name": line_names(layers), "class": line_classes(layers), "lot": line_lots(layers)}
    routes = list(itineraries(layers).values())
    drawing = draw(layers.pieces, layers.summary["name"], labels, overlays, routes)
    single = report.cheapest_single if len(layers.summary) > 1 else None
    return _drawn(drawing, layers.summary, basemap, routes) | {
        "kind": "fair" if report.aims_at_fairness else "tender",
        "byTime": report.by_time,
        "title": report.title or "Zones",
        "mode": report.mode,
        "workloads": [{"name": each.name, "loads": each.loads} for each in report.workloads],
        "valid": report.valid,
        "verdict": report.verdict,
        "remarks": other_notes(report),
        "credit": report.credit,
        "units": report.units,
        "amountWord": amount_word(layers),
        "total": report.total,
        "cheapestSingle": single and single.total,
    }


def lots_payload(layers: Layers, basemap: Basemap | None) -> dict[str, Any]:
    """Return the same for bidders, from layers that hold no prices. It has no verdict."""
    report = layers.report
    overlays = dict.fromkeys(_OF_A_WHOLE_PLAN, layers.faults)
    overlays |= {"through": layers.excluded, "depots": layers.depots, "handovers": layers.handovers}
    labels = {"name": line_names(layers), "class": line_classes(layers)}
    drawing = draw(layers.pieces, layers.summary["name"], labels, overlays)
    return _drawn(drawing, layers.summary, basemap) | {
        "kind": "lots",
        "title": report.title or "Lots",
        "valid": report.valid,
        "verdict": [
            "Give your prices in bid-form.xlsx.",
            "Each lot's folder has its list of streets, and a page to print.",
        ],
        "credit": report.credit,
        "units": report.units,
        "amountWord": None,
        "total": None,
        "cheapestSingle": None,
    }


def pack_payload(pack: Pack, basemap: Basemap | None) -> dict[str, Any]:
    """Return the same for one agent's pack."""
    overlays = dict.fromkeys(_OF_A_WHOLE_PLAN, pack.surroundings[:0])
    overlays |= {"through": pack.surroundings, "depots": pack.depots, "handovers": pack.handovers}
    pieces = pack.pieces
    labels = {"name": pieces.get("street"), "class": pieces.get("class"), "lot": pieces.get("lot")}
    figures = {"name": pack.name, "colour": pack.colour, "approach_m": pack.approach_m}
    summary = pd.DataFrame([figures | {"length_m": pack.length_m, "amount": pack.amount}])
    routes = [] if pack.route is None else [pack.route]
    verdict = [pack.extent, "Its lines are in colour, and all others in grey."]
    if pack.route is not None:
        overlays["unserved"] = pack.route.unserved
        verdict.insert(1, pack.route.summary(pack.units))
    drawing = draw(pieces, summary["name"], labels, overlays, routes)
    return _drawn(drawing, summary, basemap, routes) | {
        "kind": "pack",
        "title": pack.name,
        "subtitle": pack.title,
        "valid": pack.valid,
        "verdict": verdict,
        "credit": pack.credit,
        "units": pack.units,
        "amountWord": pack.bill.amount_word,
        "total": pack.amount if pack.bill.priced else None,
        "cheapestSingle": None,
    }


def _drawn(
    drawing: Drawing,
    summary: pd.DataFrame,
    basemap: Basemap | None,
    routes: Sequence[Itinerary] = (),
) -> dict[str, Any]:
    rows = summary.to_dict("records")
    has_lots = any(anchor["lot"] for anchors in drawing.anchors.values() for anchor in anchors)
    # Lots have numbers of their own, so their winners get letters.
    tags = [*map(_letters, range(len(rows)))] if has_lots else _tags([row["name"] for row in rows])
    agents = [
        {
            "name": row["name"],
            "tag": tags[zone],
            "colour": row["colour"],
            "anchors": drawing.anchors.get(zone, []),
            "bounds": drawing.bounds.get(zone),
            "length": _finite(row["length_m"]),
            "approach": _finite(row.get("approach_m")),
            **{key: _finite(row.get(key)) for key in ("amount", "load", "target")},
        }
        for zone, row in enumerate(rows)
    ]
    for agent, route in zip(agents, routes, strict=False):
        figures = route.figures
        agent["route"] = {
            "time": duration(figures.seconds),
            "length": figures.distance_m,
            "trips": len(figures.trips),
        }
    drawn = {
        "basemap": basemap if drawing.plane.on_earth else None,
        "plane": asdict(drawing.plane),
        "agents": agents,
        "tables": drawing.tables,
        "lengths": drawing.lengths,
    }
    if drawing.routes and any(drawing.routes):
        return drawn | {"routes": {"each": drawing.routes, "side": routes[0].drive_on}}
    return drawn | {"routesLeftOut": bool(routes) and drawing.routes is None}


def _tags(names: list[str]) -> list[str]:
    """Give each zone a number: the one in its name, if that tells them all apart.

    Examples
    --------
    >>> _tags(["Ward 12", "Ward 07"]), _tags(["North", "Ward 7"])
    (['12', '7'], ['1', '2'])
    """
    endings = [re.search(r"(?<![0-9])[0-9]{1,4}$", name) for name in names]
    own = [str(int(ending.group())) for ending in endings if ending]
    return own if len(set(own)) == len(names) else [str(k + 1) for k in range(len(names))]


def _letters(number: int) -> str:
    """Count from 0 in letters, as a spreadsheet names its columns.

    >>> _letters(0), _letters(25), _letters(26)
    ('A', 'Z', 'AA')
    """
    rounds, letter = divmod(number, len(ascii_uppercase))
    return (_letters(rounds - 1) if rounds else "") + ascii_uppercase[letter]


def _finite(value: Any) -> float | None:
    return float(value) if pd.notna(value) and math.isfinite(value) else None
