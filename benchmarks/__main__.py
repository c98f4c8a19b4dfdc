"""Measure geocake against its targets and beside METIS, KaHIP, GerryChain and PyVRP.

The peers and the browser driver come with the `benchmarks` extra. Networks other than the three
samples are read from --data, and are passed over where they are absent.
"""

from __future__ import annotations

import argparse
import logging
import os
import platform
import sys
import tempfile
import time
import traceback
from importlib import import_module, metadata
from pathlib import Path

from benchmarks.networks import NETWORKS, ROOT
from benchmarks.results import Section, scorecard
from benchmarks.run import Run

# Each section's title, and the module and function that fill it.
SECTIONS = {
    "meshed": ("Meshed networks", "quality", "meshed"),
    "sparse": ("Sparse networks", "quality", "sparse"),
    "driving": ("Through lines and yards", "driving", "driving"),
    "streets": ("Whole streets", "streets", "whole_streets"),
    "tours": ("Routes", "tours", "tour_quality"),
    "tour-speed": ("The speed of routes", "tours", "tour_speed"),
    "hard": ("Hard cases", "hard_cases", "hard_cases"),
    "rates": ("Unlike rates", "options", "unlike_rates"),
    "options": ("Whole lines and the time limit", "options", "limits"),
    "picture": ("Zones side by side", "picture", "side_by_side"),
    "time": ("Equal time", "equal_time", "equal_time"),
    "practice": ("Against real practice", "equal_time", "real_practice"),
    "districts": ("Checking districts", "districts", "districts"),
    "cheapest": ("Cheapest zones", "tendering", "cheapest_zones"),
    "replan": ("Re-planning", "replanning", "replan"),
    "scraps": ("Scraps", "scraps", "scraps"),
    "workloads": ("Several workloads", "aims", "several_workloads"),
    "envy": ("No envy", "aims", "no_envy"),
    "tolerance": ("A tolerance", "aims", "tolerance"),
    "trips": ("Trips with a capacity", "trips", "trips"),
    "protocols": ("Protocols", "protocols", "protocol_speed"),
    "startup": ("Starting up", "commands", "startup"),
    "command": ("The whole command", "commands", "whole_command"),
    "map": ("The map", "browser", "map_speed"),
    "panel": ("The QGIS panel", "panel", "panel_speed"),
    "scale": ("Scaling", "commands", "scaling"),
}
_VERSIONS = ("geocake", "numba", "geopandas", "pymetis", "kahip", "gerrychain", "pyvrp")


def main(arguments: list[str] | None = None) -> int:
    """Run the chosen sections. The status is 1 if one broke down, but not for a missed target."""
    options = _parser().parse_args(arguments)
    options.output.mkdir(parents=True, exist_ok=True)
    results = options.output / "results.md"
    sections = []
    broken = False
    with tempfile.TemporaryDirectory(prefix="geocake-benchmarks-") as scratch:
        run = Run(
            names=options.networks,
            data=options.data,
            output=options.output,
            scratch=Path(scratch),
            edges=options.edges,
            timeout=options.timeout,
        )
        preamble = _preamble(run)
        print(preamble, end="\n\n")
        for name in options.sections:
            title, module, function = SECTIONS[name]
            section = Section(title)
            began = time.perf_counter()
            try:
                getattr(import_module(f"benchmarks.{module}"), function)(run, section)
            except Exception as error:  # noqa: BLE001 (the other sections are still worth having)
                traceback.print_exc()
                section.judge("The section runs to its end", repr(error)[:200], met=False)
                broken = True
            sections.append(section)
            print(section.markdown(), end="\n\n", flush=True)
            print(f"[{name}: {time.perf_counter() - began:.0f} s]", file=sys.stderr)
            parts = [preamble, scorecard(sections), *(done.markdown() for done in sections)]
            results.write_text("\n\n".join(parts) + "\n", encoding="utf-8")
    print(scorecard(sections), f"Saved as {results}", sep="\n\n")
    return int(broken)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    for flag, known in (("--sections", SECTIONS), ("--networks", NETWORKS)):
        text = f"any of {', '.join(known)} (default: all)"
        parser.add_argument(
            flag, nargs="+", choices=known, default=list(known), metavar="NAME", help=text
        )
    for flag, default, metavar, text in (
        ("--data", ROOT.parent / "shared" / "data", "DIR", "the folder of real networks"),
        ("--output", ROOT / "build" / "benchmarks", "DIR", "where results.md and zones.png go"),
        ("--edges", 100_000, "N", "edges of generated networks; scaling takes ten times as many"),
        ("--timeout", 40.0, "SECONDS", "how long GerryChain may take for one plan"),
    ):
        text = f"{text} (default: %(default)s)"  # noqa: PLW2901
        parser.add_argument(flag, type=type(default), default=default, metavar=metavar, help=text)
    return parser


def _preamble(run: Run) -> str:
    installed = {package.name.lower(): package.version for package in metadata.distributions()}
    versions = ", ".join(f"{name} {installed.get(name, 'absent')}" for name in _VERSIONS)
    cores = os.cpu_count() or "an unknown number of"
    text = (
        f"# Benchmarks\n\n{platform.system()} on {platform.machine()}, {cores} cores, "
        f"Python {platform.python_version()}, {versions}."
    )
    absent = [name for name in run.names if not run.path(name).exists()]
    return text + (f"\n\nNot found, so not measured: {', '.join(absent)}." if absent else "")


if __name__ == "__main__":
    logging.getLogger("geocake").setLevel(logging.ERROR)
    sys.exit(main())
