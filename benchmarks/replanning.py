"""How much changes hands when a plan is made again."""

from __future__ import annotations

from typing import TYPE_CHECKING

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

import geocake
from benchmarks.networks import edge_frame
from benchmarks.run import COUNTS

if TYPE_CHECKING:
    from benchmarks.results import Section
    from benchmarks.run import Run

GROWTH = 0.02
EDITED = 0.03
_STREET_M = 100.0


def replan(run: Run, section: Section) -> None:
    """Plan again with nothing changed, after one zone has grown, and around edits by hand."""
    rows = []
    idle = {}
    moved = {}
    around_edits = {}
    for name in run.among(["porto_alegre", "coquimbo"]) or [run.pick("helsinki")]:
        roads = edge_frame(run.network(name))
        roads = roads.to_crs(roads.estimate_utm_crs())
        for count in COUNTS:
            case = f"{name}, {count}"
            folder = run.scratch / f"replan-{name}-{count}"
            first = geocake.divide(roads, agents=count, output=folder)
            zone = first.zones[first.zones["agent"] == "Zone 1"]
            added = new_streets(zone, GROWTH * roads.length.sum())
            grown = pd.concat([roads, added], ignore_index=True).sample(frac=1, random_state=0)
            same = geocake.divide(roads, agents=count, previous=folder)
            second = geocake.divide(grown.reset_index(drop=True), agents=count, previous=folder)
            edited = hand_edit(first.zones)
            third = geocake.divide(roads, agents=count, previous=edited, keep_edits=True)
            edited_m = edited.loc[edited["moved_by_hand"], "length_m"].sum()
            idle[case] = _moved(same)
            moved[case] = _moved(second)
            around_edits[case] = third.changes["length_m"].sum() / edited_m
            rows.append(
                {
                    "Network": name,
                    "Zones": count,
                    "Moved, nothing changed": f"{idle[case]:.2%}",
                    "Moved, after growth": f"{moved[case]:.2%}",
                    "Load after growth": f"{second.report['worst_load']:.5f}",
                    "Moved ÷ edited": f"{around_edits[case]:.2f}",
                    "Load after edits": f"{third.report['worst_load']:.5f}",
                }
            )
    section.say(
        f"Dead-end streets that add {GROWTH:.0%} to the whole network are all built in one zone, "
        "and the features are shuffled, so that their identifiers change. Moved is the part of "
        "the length that has another agent than in the previous plan."
    )
    section.say(
        f"For the edits, {EDITED:.0%} of one zone, around a handover, is given to its neighbour, "
        "and the plan is made again with `--keep-edits`. To even the loads, about as much has to "
        "move back as was edited, so a ratio near 1 is the least possible."
    )
    section.show(rows)
    section.at_most("With nothing changed, nothing moves", idle, 0, "{:.2%}")
    section.at_most("With 2% more road in one zone, at most 5% moves", moved, 0.05, "{:.2%}")


def hand_edit(zones: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Give the next zone those lines of the first that lie round a point where the two meet."""
    own = zones[zones["agent"] == "Zone 1"]
    others = zones[zones["agent"] != "Zone 1"]
    touched = others.iloc[others.sindex.query(own.geometry, predicate="touches")[1]]
    neighbour = touched[touched["agent"] == touched["agent"].mode()[0]]
    nearest = own.distance(neighbour.geometry.iloc[len(neighbour) // 2]).sort_values().index
    lengths = own.loc[nearest, "length_m"]
    is_moved = zones.index.isin(nearest[lengths.cumsum() - lengths < EDITED * lengths.sum()])
    agent = zones["agent"].mask(is_moved, neighbour["agent"].iloc[0])
    return zones.assign(agent=agent, moved_by_hand=is_moved)


def new_streets(zone: gpd.GeoDataFrame, metres: float) -> gpd.GeoDataFrame:
    """Return straight dead ends of some total length, which start at vertices of a zone."""
    rng = np.random.default_rng(0)
    count = max(round(metres / _STREET_M), 1)
    uncut = zone[~zone["split"]] if not zone["split"].all() else zone
    start = rng.choice(shapely.get_coordinates(shapely.get_point(uncut.geometry, 0)), count)
    angle = rng.uniform(0, 2 * np.pi, count)
    end = start + metres / count * np.c_[np.cos(angle), np.sin(angle)]
    return gpd.GeoDataFrame(geometry=shapely.linestrings(np.stack([start, end], 1)), crs=zone.crs)


def _moved(plan: geocake.Plan) -> float:
    return float(plan.changes["length_m"].sum() / plan.zones["length_m"].sum())
