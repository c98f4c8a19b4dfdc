"""Other partitioners. They divide vertices, so each is given the line graph, weighted by length."""

from __future__ import annotations

import multiprocessing
import subprocess
import time
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.sparse import csr_array

if TYPE_CHECKING:
    from multiprocessing.connection import Connection
    from pathlib import Path

    from geocake.model import Floats, Graph, Ints

METIS_DEFAULT = 0.03
METIS_TIGHTEST = 0.001
"""How far over a fair part METIS may go. Its option `ufactor` counts this in thousandths."""

KAHIP_IMBALANCE = 0.03
GERRYCHAIN_TOLERANCE = 0.01
_TOTAL_WEIGHT = 1e8  # fine enough, and sums fit in KaHIP's 32 bits
_START_TIMEOUT = 120.0


class NoPlanError(Exception):
    """A peer gave up, or ran out of time after `seconds`."""

    def __init__(self, reason: str, seconds: float | None = None) -> None:
        super().__init__(reason)
        self.seconds = seconds


class LineGraph(NamedTuple):
    """A vertex for each edge of a graph, next to those that it shares a node with."""

    first: Ints
    neighbour: Ints
    weight: Ints

    @classmethod
    def of(cls, graph: Graph) -> LineGraph:
        """Make the line graph, with whole-number weights in proportion to length."""
        edge = np.tile(np.arange(graph.n_edges), 2)
        ends = csr_array((np.ones(len(edge)), (edge, np.r_[graph.tail, graph.head])))
        touching = ends @ ends.T
        touching.setdiag(0)
        touching.eliminate_zeros()
        touching.sort_indices()
        weight = np.maximum(np.round(graph.length / graph.length.sum() * _TOTAL_WEIGHT), 1)
        return cls(*(a.astype(np.int64) for a in (touching.indptr, touching.indices, weight)))


def metis(
    lines: LineGraph, count: int, seed: int, *, tolerance: float = METIS_DEFAULT
) -> tuple[Ints, float]:
    """Return each edge's zone, and the seconds taken, by k-way METIS with connected parts."""
    import pymetis

    adjacency = pymetis.CSRAdjacency(lines.first, lines.neighbour)
    options = pymetis.Options(contig=1, seed=seed, ufactor=round(1000 * tolerance))
    began = time.perf_counter()
    # Recursive bisection, the default for few parts, ignores the request for connected ones.
    found = pymetis.part_graph(
        count, adjacency, vweights=lines.weight, recursive=False, options=options
    )
    return np.array(found.vertex_part, dtype=np.int64), time.perf_counter() - began


def gpmetis(
    lines: LineGraph, second: Floats, count: int, seed: int, tolerance: float, folder: Path
) -> tuple[Ints, float]:
    """Return the same with a `second` weight to even out, which only METIS's own program takes."""
    path = folder / "lines.graph"
    weights = np.round(second / second.sum() * _TOTAL_WEIGHT).astype(np.int64)
    neighbours = np.split(lines.neighbour + 1, lines.first[1:-1])
    rows = [
        " ".join(map(str, [length, weight, *others.tolist()]))
        for length, weight, others in zip(lines.weight, weights, neighbours, strict=True)
    ]
    heading = f"{len(rows)} {len(lines.neighbour) // 2} 010 2"
    path.write_text("\n".join([heading, *rows, ""]), encoding="ascii")
    options = ["-contig", f"-seed={seed}", f"-ufactor={round(1000 * tolerance)}"]
    began = time.perf_counter()
    subprocess.run(["gpmetis", *options, path, str(count)], check=True, capture_output=True)
    seconds = time.perf_counter() - began
    return np.loadtxt(f"{path}.part.{count}", dtype=np.int64), seconds


def kahip(lines: LineGraph, count: int, seed: int) -> tuple[Ints, float]:
    """Return each edge's zone, and the seconds taken, by KaHIP's eco preset."""
    from kahip import ECO, kaffpa

    first, neighbour, weight = (array.tolist() for array in lines)
    ones = [1] * len(neighbour)
    began = time.perf_counter()
    _, zones = kaffpa(weight, first, ones, neighbour, count, KAHIP_IMBALANCE, True, seed, ECO)
    return np.array(zones, dtype=np.int64), time.perf_counter() - began


def gerrychain(
    lines: LineGraph, count: int, seed: int, *, timeout: float, rustworkx: bool = True
) -> tuple[Ints, float]:
    """Return each edge's zone, and the seconds taken, by GerryChain's recursive tree partition.

    It may never finish, so it runs in a process of its own. Starting that is not counted.
    """
    context = multiprocessing.get_context("spawn")
    receiver, sender = context.Pipe(duplex=False)
    process = context.Process(target=_run_gerrychain, args=(lines, count, seed, rustworkx, sender))
    process.start()
    sender.close()
    try:
        if not (receiver.poll(_START_TIMEOUT) and receiver.recv() == "ready"):
            raise NoPlanError("did not start")
        if not receiver.poll(timeout):
            raise NoPlanError(f"no plan in {timeout:g} s", timeout)
        answer = receiver.recv()
    except EOFError:
        raise NoPlanError("crashed") from None
    finally:
        process.kill()
        process.join()
        receiver.close()
    if isinstance(answer, str):
        raise NoPlanError(answer)
    return answer


def _run_gerrychain(
    lines: LineGraph, count: int, seed: int, rustworkx: bool, parent: Connection
) -> None:
    import warnings

    import networkx as nx
    from gerrychain import Graph
    from gerrychain.partition import recursive_tree_part

    warnings.simplefilter("ignore")
    size = len(lines.weight)
    graph = nx.Graph()
    graph.add_nodes_from((node, {"length": w}) for node, w in enumerate(lines.weight.tolist()))
    vertex = np.repeat(np.arange(size), np.diff(lines.first))
    graph.add_edges_from(zip(vertex.tolist(), lines.neighbour.tolist(), strict=True))
    converted = Graph.from_networkx(graph)
    if rustworkx:  # This back end is the faster one, and numbers the nodes in the same order.
        converted = converted.convert_from_nx_to_rx()
    fair = lines.weight.sum() / count
    parent.send("ready")
    began = time.perf_counter()
    try:
        zones = recursive_tree_part(
            converted, range(count), fair, "length", GERRYCHAIN_TOLERANCE, rng=seed
        )
    except Exception as error:  # noqa: BLE001 (its ways of giving up have no common base)
        parent.send(f"gave up ({type(error).__name__})")
    else:
        seconds = time.perf_counter() - began
        parent.send((np.array([zones[node] for node in range(size)]), seconds))
