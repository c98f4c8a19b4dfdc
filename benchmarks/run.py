"""One run's settings, and the networks and plans that its sections share."""

from __future__ import annotations

import functools
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from benchmarks import peers
from benchmarks.networks import NETWORKS, ROOT
from benchmarks.scoring import Score, median, score, solve
from geocake.model import Allocation, Instance

if TYPE_CHECKING:
    from collections.abc import Callable, Iterable
    from pathlib import Path

    from geocake.model import Mode, Network

TOOLS = ("geocake", "METIS", "KaHIP", "GerryChain")
COUNTS = (5, 20)
MODES: tuple[Mode, ...] = ("chore", "cake")
FULL_EDGES = 100_000
METIS_SEEDS = 10
METIS_TOLERANCES = {"METIS": peers.METIS_DEFAULT, "METIS, tightest": peers.METIS_TIGHTEST}


def once(function: Callable[..., Any]) -> Callable[..., Any]:
    """Keep a function's results in the run that is its first argument."""

    @functools.wraps(function)
    def remembering(run: Run, *arguments: Any) -> Any:
        key = function, *arguments
        if key not in run.kept:
            run.kept[key] = function(run, *arguments)
        return run.kept[key]

    return remembering


@dataclass
class Run:
    """The command's options, and a folder that is removed afterwards."""

    names: list[str]
    data: Path
    output: Path
    scratch: Path
    edges: int = FULL_EDGES
    timeout: float = 40.0
    kept: dict[Any, Any] = field(default_factory=dict)

    def path(self, name: str) -> Path:
        """Return where a network's file should be."""
        file = NETWORKS[name].file
        return (self.data if "/" in file else ROOT / "data") / file

    def among(self, names: Iterable[str]) -> list[str]:
        """Return those of some networks that were chosen and can be found."""
        return [name for name in names if name in self.names and self.path(name).exists()]

    def pick(self, wanted: str) -> str:
        """Return the network that a target is set on, or else the first that there is."""
        if found := self.among([wanted, *self.names]):
            return found[0]
        raise FileNotFoundError(f"None of the chosen networks is in {self.data}.")

    @once
    def network(self, name: str) -> Network:
        """Return the largest connected part of a network, since the peers take nothing else."""
        from geocake import read_network

        return read_network(self.path(name), detached="drop")

    @once
    def ours(self, name: str, count: int, mode: Mode) -> Score:
        """Return geocake's plan for equal zones by length."""
        return solve(Instance.plain(self.network(name).graph, count, mode))

    @once
    def metis(self, name: str, count: int, tolerance: float) -> list[Score]:
        """Return METIS's plans for the same, one for each seed."""
        instance = Instance.plain(self.network(name).graph, count)
        lines = peers.LineGraph.of(instance.graph)
        plans = [peers.metis(lines, count, s, tolerance=tolerance) for s in range(METIS_SEEDS)]
        return [score(instance, Allocation.from_owners(zones), took) for zones, took in plans]

    @once
    def theirs(self, tool: str, name: str, count: int) -> Score | peers.NoPlanError:
        """Return a peer's plan, or why there is none. METIS's figures are medians over seeds."""
        if tool in METIS_TOLERANCES:
            return median(self.metis(name, count, METIS_TOLERANCES[tool]))
        instance = Instance.plain(self.network(name).graph, count)
        divide = {
            "KaHIP": peers.kahip,
            "GerryChain": functools.partial(peers.gerrychain, timeout=self.timeout),
            "GerryChain on networkx": functools.partial(
                peers.gerrychain, timeout=self.timeout, rustworkx=False
            ),
        }[tool]
        try:
            zones, took = divide(peers.LineGraph.of(instance.graph), count, 0)
        except peers.NoPlanError as error:
            return error
        return score(instance, Allocation.from_owners(zones), took)
