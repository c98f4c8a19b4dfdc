"""Time and memory of the command line: starting, a real city, and a million edges."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pyogrio

from benchmarks.generated import CLASSES, street_frame
from benchmarks.networks import random_rates
from benchmarks.processes import Timing, city_plan, compile_package, divide, python
from benchmarks.run import FULL_EDGES

if TYPE_CHECKING:
    from benchmarks.results import Section
    from benchmarks.run import Run

_TURNS = 5
_FEW_AGENTS = 50
_MANY_AGENTS = 200

_COPY = """
import sys, geopandas
roads = geopandas.read_file(sys.argv[1])
roads.to_file(sys.argv[2] + ".geojson")
roads.to_file(sys.argv[2] + ".gpkg")
"""
_PREPARE = """
import logging, geocake.zoning
logging.basicConfig()
logging.getLogger("geocake").setLevel(logging.INFO)
geocake.zoning.prepare()
"""


def startup(run: Run, section: Section) -> None:
    """Time ``--help``, and the first run's compilation."""
    compile_package()
    bare = min(python("-c", "pass").seconds for _ in range(5))
    helping = min(python("-m", "geocake", "--help").seconds for _ in range(5))
    cache = str(run.scratch / "empty-cache")
    first = python("-c", _PREPARE, NUMBA_CACHE_DIR=cache)
    later = python("-c", _PREPARE, NUMBA_CACHE_DIR=cache)
    times = {
        "`geocake --help`, best of five": helping,
        "Compiling the search, with imports": first.seconds,
        "Loading it from the cache, with imports": later.seconds,
    }
    section.show(
        [
            {"What": what, "Seconds": f"{took:.2f}", "Time ÷ starting Python": f"{took / bare:.0f}"}
            for what, took in times.items()
        ]
    )
    section.at_most("`--help` answers in 0.3 s", {"": helping}, 0.3, "{:.2f} s")
    compiling = first.seconds - later.seconds
    section.at_most("Compiling adds at most 15 s to the first run", {"": compiling}, 15, "{:.1f} s")
    said = [any("Compiling" in line for _, line in timing.messages) for timing in (first, later)]
    measured = f"announced in {sum(said)} of 2 runs"
    section.judge("Compiling is announced, and happens once", measured, met=said == [True, False])


def whole_command(run: Run, section: Section) -> None:
    """Time ``geocake divide`` on a city, beside merely copying its roads."""
    name = run.pick("porto")
    roads, folder, _ = city_plan(run, name)
    copies = []
    plans = []
    for turn in range(_TURNS):  # In turns, so that a slow minute slows both.
        copies.append(python("-c", _COPY, roads, run.scratch / f"copy{turn}"))
        plans.append(divide(roads, 20, run.scratch / f"plan{turn}"))
    copy = _median(copies)
    whole = _median(plans)
    single = divide(roads, 20, run.scratch / "one-thread", NUMBA_NUM_THREADS="1")
    timings = {
        "geopandas: read, then write GeoJSON and GeoPackage": copy,
        "`geocake divide`, 20 agents": whole,
        "The same with one thread for the search": single,
        f"The same from {run.path(name).name}": divide(run.path(name), 20, run.scratch / "direct"),
    }
    section.say(
        f"Whole processes on the {pyogrio.read_info(roads)['features']:,} roads of {name}, from a "
        f"GeoPackage with one feature per edge. The first two rows are medians of {_TURNS} runs."
    )
    section.show(
        [
            {
                "Process": what,
                "Time ÷ geopandas": f"{timing.seconds / copy.seconds:.2f}",
                "Cores busy": f"{timing.cpu_seconds / timing.seconds:.2f}",
                "Peak memory": _megabytes(timing),
            }
            for what, timing in timings.items()
        ]
    )
    ratio = {"": whole.seconds / copy.seconds}
    target = "On Porto, at most 2.5 times as long as geopandas"
    section.at_most(target, ratio, 2.5, "{:.2f} times", applies=name == "porto")
    files = {(path / "zones.geojson").read_bytes() for path in (folder, run.scratch / "one-thread")}
    measured = "the same bytes" if len(files) == 1 else "different files"
    section.judge("The zones don't depend on the number of threads", measured, met=len(files) == 1)
    gain = _dividing(single) / _dividing(whole)
    measured = f"{gain:.2f} times as fast as with one"
    section.judge(
        "Dividing gains from more cores", measured, met=gain > 1.1, applies=name == "porto"
    )


def scaling(run: Run, section: Section) -> None:
    """Divide generated cities of two sizes, among few agents and many, and with through lines."""
    large = 10 * run.edges
    base = _generated_city(run, run.edges, _FEW_AGENTS)
    big = _generated_city(run, large, _FEW_AGENTS)
    crowd = _generated_city(run, large, _MANY_AGENTS)
    driven = _generated_city(run, large, _FEW_AGENTS, "--where", "highway = 'residential'")
    section.say(
        "`geocake divide` on generated, street-like networks, with example rates for "
        f"{len(CLASSES)} classes of road. In the last row only the residential streets are "
        "divided, and the rest are through lines. Times are relative to the first row."
    )
    section.show(
        [
            {
                "Edges": edges,
                "Agents": count,
                "Whole command": f"{timing.seconds / base.seconds:.1f}",
                "Dividing alone": f"{_dividing(timing) / _dividing(base):.1f}",
                "Peak memory": _megabytes(timing),
            }
            for edges, count, timing in (
                (f"{run.edges:,}", _FEW_AGENTS, base),
                (f"{large:,}", _FEW_AGENTS, big),
                (f"{large:,}", _MANY_AGENTS, crowd),
                (f"{large:,}, with through lines", _FEW_AGENTS, driven),
            )
        ]
    )
    full = run.edges == FULL_EDGES
    ratios = {"whole": big.seconds / base.seconds, "dividing": _dividing(big) / _dividing(base)}
    target = "A million edges take at most 15 times as long as 100,000"
    section.at_most(target, ratios, 15, "{:.1f} times", applies=full)
    peaks = {"all lines": big.peak_bytes / 1e9, "with through lines": driven.peak_bytes / 1e9}
    section.at_most("A million edges take under 2 GB", peaks, 2, "{:.2f} GB", applies=full)
    more_pairs = (_MANY_AGENTS - _FEW_AGENTS) * large
    growth = {"": (crowd.peak_bytes - big.peak_bytes) / more_pairs}
    target = "Memory does not grow as agents × edges (under 4 bytes per pair)"
    section.at_most(target, growth, 4, "{:.1f} bytes", applies=full)


def _generated_city(run: Run, edges: int, n_agents: int, *flags: str) -> Timing:
    roads = run.scratch / f"streets{edges}.parquet"
    if not roads.exists():
        street_frame(edges).to_parquet(roads)
    rates = run.scratch / "rates.csv"
    random_rates([f"highway={name}" for name in CLASSES], n_agents).to_csv(rates, index=False)
    return divide(roads, rates, run.scratch / "scaled", *flags)


def _median(timings: list[Timing]) -> Timing:
    return sorted(timings)[len(timings) // 2]


def _dividing(timing: Timing) -> float:
    return timing.between("Dividing", "Auditing")


def _megabytes(timing: Timing) -> str:
    return f"{timing.peak_bytes / 1e6:,.0f} MB"
