"""Zones of equal route time, beside zones of equal length and beside a city's real districts."""

from __future__ import annotations

import time
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import numpy as np
import pandas as pd

import geocake
from geocake.units import duration

if TYPE_CHECKING:
    from pathlib import Path

    from benchmarks.results import Section
    from benchmarks.run import Run
    from geocake import Network

_GEORGETOWN = "roads/georgetown_streets.zip"
_CITY = "Street_Own = 'City'"
TOWNS = {
    "Georgetown": (_GEORGETOWN, _CITY),
    "Liechtenstein": ("osm/liechtenstein.osm.pbf", None),
    "Harrisburg": ("osm/harrisburg.osm.pbf", None),
    "Porto Alegre": ("osm/porto_alegre.osm.pbf", None),
}
CREWS = (4, 20)

# Example terms, from the ranges that cities publish.
_PLOUGHING = {"work_speed": 25, "drive_speed": 40}
_SWEEPING = {"work_speed": 8, "drive_speed": 40, "sides": "both"}


def equal_time(run: Run, section: Section) -> None:
    """Divide four towns by length and by time, from a central yard and with none."""
    rows = []
    longest = {}
    totals = {}
    for town, (file, where) in TOWNS.items():
        if not (run.data / file).exists():
            continue
        network = geocake.read_network(run.data / file, where=where)
        for count, has_yard in ((count, yard) for count in CREWS for yard in (False, True)):
            agents = crews_at_a_yard(network, count) if has_yard else count
            by_length = geocake.divide(network, agents, routes=True).summary["route_s"]
            began = time.perf_counter()
            plan = geocake.divide(network, agents, balance="time")
            by_time = plan.summary["route_s"]
            remote = plan.report["driving"]["remote"]
            case = f"{town}, {count}{', yard' if has_yard else ''}"
            if remote is None:
                longest[case] = by_time.max() / by_time.mean()
                totals[case] = by_time.sum() / by_length.sum()
            rows.append(
                {
                    "Crews": case,
                    "Longest ÷ mean, by length": f"{by_length.max() / by_length.mean():.3f}",
                    "By time": f"{by_time.max() / by_time.mean():.3f}",
                    "Total ÷ by length": f"{by_time.sum() / by_length.sum():.3f}",
                    "Seconds": f"{time.perf_counter() - began:.0f}",
                    "Remote street": "" if remote is None else remote["place"],
                }
            )
    if rows:
        section.say(
            "Each street once, at the default speeds. The yard is at the junction nearest the "
            "middle of the town. A case in which the verdict names a remote street is not judged."
        )
    section.show(rows)
    section.at_most("The longest route is at most 1.02 of the mean", longest, 1.02)
    section.at_most("The total is at most 1.03 of that for equal lengths", totals, 1.03)


def crews_at_a_yard(network: Network, count: int) -> list[dict[str, Any]]:
    """Return equal crews at the crossroads that is nearest to the middle of all crossroads."""
    graph = network.graph
    edges = np.flatnonzero(~graph.through & ~network.detached & (graph.degree[graph.tail] >= 4))
    places = network.lines.lonlat[network.lines.offsets[edges]]
    lon, lat = places[np.hypot(*(places - np.median(places, axis=0)).T).argmin()]
    return [{"name": f"Crew {k + 1}", "depot_lon": lon, "depot_lat": lat} for k in range(count)]


def real_practice(run: Run, section: Section) -> None:
    """Route Georgetown's own districts, and divide the same streets by time."""
    source = run.data / _GEORGETOWN
    ploughs = run.data / "roads/georgetown_plow_zones.zip"
    if not (source.exists() and ploughs.exists()):
        return
    streets = gpd.read_file(source)
    # Some city streets lie outside every plough zone. They are left out of both plans.
    drawn = geocake.check(ploughs, source=source, where=_CITY, agent_column="LABEL").zones
    covered = drawn.groupby("OBJECTID")["length_m"].sum()
    full = geocake.divide(source, 1, where=_CITY).zones.groupby("OBJECTID")["length_m"].sum()
    inside = covered.index[covered > full[covered.index] - 0.01]
    swept = streets[streets["SweepRoute"].fillna("").str.fullmatch(r"\d[A-Z]")]
    cases = {
        "Plough zones": (drawn[drawn["OBJECTID"].isin(inside)], "agent", _PLOUGHING),
        "Sweeping routes": (swept, "SweepRoute", _SWEEPING),
    }
    rows = []
    for name, (zones, column, terms) in cases.items():
        network = _streets_of(source, zones)
        real = geocake.check(
            zones[[column, "geometry"]], source=network, agent_column=column, **terms
        )
        seconds = real.summary.get("route_s")
        if not real.valid:  # A zone in two parts can still be driven, over its neighbours' streets.
            section.say(f"{name}: {real.report['verdict'][0]} So each zone is routed by itself.")
            alone = (_streets_of(source, zone) for _, zone in zones.groupby(column))
            seconds = pd.concat(
                [geocake.divide(each, 1, **terms).summary["route_s"] for each in alone]
            )
        ours = geocake.divide(network, len(seconds), balance="time", **terms)
        for whose, times in (("The city's", seconds), ("By time", ours.summary["route_s"])):
            rows.append(
                {
                    "Work": f"{name}, {network.length_m / 1000:.0f} km",
                    "Speeds": f"{terms['work_speed']} and {terms['drive_speed']} km/h",
                    "Zones": f"{whose}, {len(times)}",
                    "Longest route": duration(times.max()),
                    "Total": duration(times.sum()),
                }
            )
    section.say(
        "Ploughs serve each street once, and sweepers both its sides. The speeds, for serving and "
        "for dead-heading, are assumed. The file has no depot and no one-way rules."
    )
    section.show(rows)


def _streets_of(source: Path, zones: gpd.GeoDataFrame) -> Network:
    """Read the streets that some zones hold. All the others are through lines."""
    numbers = ", ".join(map(str, zones["OBJECTID"].unique()))
    return geocake.read_network(source, where=f"OBJECTID IN ({numbers})")
