"""Time whole processes, as a user would start them."""

from __future__ import annotations

import compileall
import functools
import json
import os
import subprocess
import sys
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from benchmarks.networks import ROOT, edge_frame
from benchmarks.run import once
from geocake import read_network, zoning

if TYPE_CHECKING:
    from benchmarks.run import Run


class Timing(NamedTuple):
    """What a process took. `messages` holds each line of its stderr, with the time of it."""

    seconds: float
    cpu_seconds: float
    peak_bytes: int
    messages: list[tuple[float, str]]

    def between(self, first: str, then: str) -> float:
        """Return the seconds between the first messages that start with two texts."""
        start, end = (
            next(time for time, line in self.messages if f'"message": "{text}' in line)
            for text in (first, then)
        )
        return end - start


@functools.cache
def compile_package() -> None:
    """Write geocake's bytecode, as pip does on installing. Its libraries have theirs."""
    compileall.compile_dir(ROOT / "geocake", quiet=1)


def python(*arguments: object, **environment: str) -> Timing:
    """Run Python with some arguments, and further environment variables."""
    stopwatch = [sys.executable, "-I", str(Path(__file__).with_name("stopwatch.py"))]
    done = subprocess.run(
        [*stopwatch, sys.executable, *map(str, arguments)],
        env=os.environ | environment,
        stdout=subprocess.PIPE,
        check=True,
    )
    result = json.loads(done.stdout)
    if status := result.pop("status"):
        said = "\n".join(line for _, line in result["messages"][-20:])
        raise RuntimeError(f"Exit status {status} from {arguments}:\n{said}")
    return Timing(**result)


def divide(
    source: Path, agents: int | Path, folder: Path, *flags: str, **environment: str
) -> Timing:
    """Run ``geocake divide``, with the kernels already compiled."""
    zoning.prepare()
    compile_package()
    arguments = "divide", source, "--agents", agents, "-o", folder, "--overwrite", *flags
    return python("-m", "geocake", *arguments, GEOCAKE_PROGRESS="json", **environment)


@once
def city_plan(run: Run, name: str) -> tuple[Path, Path, Timing]:
    """Save all of a city's roads as a GeoPackage, and return it, its plan's folder and the time."""
    roads = run.scratch / f"{name}.gpkg"
    folder = run.scratch / f"{name}-plan"
    edge_frame(read_network(run.path(name))).to_file(roads)
    return roads, folder, divide(roads, 20, folder)
