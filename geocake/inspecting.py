"""Describe a network before it is divided."""

from __future__ import annotations

from dataclasses import asdict
from functools import cached_property
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
import pandas as pd

from geocake.agents import starter_table
from geocake.agents.rates.attributes import Features
from geocake.errors import InputError
from geocake.export.geopackage import write_single_layer
from geocake.export.style import plain_qml
from geocake.export.tables import write_csv
from geocake.folder.inputs import recover_and_gather
from geocake.folder.keeping import set_aside
from geocake.folder.replacing import check_file, replacing_file
from geocake.model import Graph, Instance
from geocake.model.bridges import find_bridges
from geocake.model.contraction import contract
from geocake.model.groups import components
from geocake.notes import announce
from geocake.options.keywords import InspectKeywords
from geocake.options.signatures import with_keywords
from geocake.planning.reading import obtain_network
from geocake.planning.reporting import network_facts
from geocake.protocols import best_guarantee, is_almost_bridgeless
from geocake.units import speaking_in

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

    from geocake.model import Mode, Network
    from geocake.options.option import Source
    from geocake.options.table import InspectSettings

__all__ = ["Inspection", "inspect"]

_PARTS_LISTED = 10
_CLASSES_LISTED = 40
_EXAMPLES_LISTED = 4
_MOST_CLASSES = 50  # Nobody writes a rate for each of more values than this.
_NUMERIC_SHARE = 0.95  # A column of numbers may hold a few words, such as "unknown".
_TROUBLE_COLOUR = "#e00000"
_AGENT_COUNTS = (2, 3, 5, 20)
_MODES: tuple[Mode, ...] = ("chore", "cake")


class Inspection:
    """What is in a network, and what was repaired to make it one. Get one from `inspect`."""

    def __init__(self, network: Network) -> None:
        self._network = network

    @cached_property
    def report(self) -> dict[str, Any]:
        """The findings as JSON values, as ``geocake inspect --json`` prints them."""
        network = self._network
        excluded = network.excluded.groupby("reason")["length_m"].sum()
        # The protocols see through lines and links as points, since every agent may use them.
        shape = contract(Instance.plain(network.graph, 1)).instance.graph
        return {
            **asdict(network_facts(network)),
            "features": len(network.attributes),
            **_shape(network),
            "classes": _classes(network),
            "columns": _columns(network),
            "repairs": [asdict(repair) for repair in network.repairs],
            "warnings": _warnings(network),
            "excluded": excluded.to_dict(),
            "trouble": network.trouble["kind"].value_counts().sort_index().to_dict(),
            "almost_bridgeless": is_almost_bridgeless(shape),
            "guarantees": [_guarantee(shape, n, mode) for n in _AGENT_COUNTS for mode in _MODES],
            "credit": network.provenance.credit,
            "checksum": network.provenance.checksum,
        }

    @cached_property
    def trouble(self) -> GeoDataFrame:
        """Points worth a look, with their ``kind`` and a ``note``."""
        return self._network.trouble.copy()

    @cached_property
    def starter(self) -> pd.DataFrame:
        """An agents table to fill in, with this network's own classes."""
        return starter_table(self._network)

    def __repr__(self) -> str:
        return f"<Inspection of {self._network!r}>"


@with_keywords("inspect")
def inspect(source: Source | None = None, **options: Unpack[InspectKeywords]) -> Inspection:
    """Find a network's lengths by class, its parts, repairs and columns, and its guarantees.

    Parameters
    ----------
    source
        A `Network`, or anything that `read_network` takes.

    Returns
    -------
    Inspection
        The findings, the trouble spots and a starter table of agents.

    Examples
    --------
    >>> import geopandas, shapely
    >>> street = shapely.LineString([(500_000, 0), (503_000, 0)])
    >>> inspect(geopandas.GeoDataFrame(geometry=[street], crs=32631)).report["parts"]
    1
    """
    settings = recover_and_gather("inspect", {"source": source, **options})
    files = settings.inspecting
    for path, flag, ending in (
        (files.trouble, "--trouble", ".gpkg"),
        (files.starter, "--starter", ".csv"),
    ):
        if path is not None:
            if path.suffix.lower() != ending:
                raise InputError(f"{flag} needs a name that ends in {ending}.")
            check_file(path, overwrite=settings.output.overwrite, inputs=settings.inputs)
    with speaking_in(settings.output.units):
        network = obtain_network(settings.reading)
    found = Inspection(network)
    _write(found, files, network.provenance.credit)
    return found


def _write(found: Inspection, files: InspectSettings, credit: str | None) -> None:
    if files.trouble is not None:
        with replacing_file(files.trouble) as draft:
            style = plain_qml("point", _TROUBLE_COLOUR)
            write_single_layer(draft, "trouble", found.trouble, "Point", style=style, credit=credit)
    if files.starter is not None:
        with replacing_file(files.starter) as draft:
            write_csv(found.starter.to_dict("records"), draft)
            if files.starter.is_file() and files.starter.read_bytes() != draft.read_bytes():
                kept = set_aside(files.starter)
                text = f"{files.starter} may have been filled in, so it was moved to {kept}."
                announce("kept files", text)


def _warnings(network: Network) -> list[str]:
    """Return what needs attention in a network, the longest matter first."""
    longest_first = sorted(network.repairs, key=lambda repair: -repair.length_m)
    return [repair.message for repair in longest_first if repair.warning]


def _shape(network: Network) -> dict[str, Any]:
    """Return the parts and the loops of the real lines, through lines among them."""
    graph = network.graph
    is_line = ~network.is_link
    part = components(graph.n_nodes, graph.tail[is_line], graph.head[is_line])
    part_length = np.sort(np.bincount(part[graph.tail], graph.length))[::-1]

    # Links would close loops that no line does. In their place, tie each part to the first.
    _, node_of_part = np.unique(part, return_index=True)
    ties = np.c_[np.full(len(node_of_part) - 1, node_of_part[0]), node_of_part[1:]]
    tied = Graph.from_edges(np.r_[np.c_[graph.tail, graph.head][is_line], ties])
    on_no_loop = find_bridges(tied).is_bridge[: np.count_nonzero(is_line)]
    return {
        "longest_parts_m": part_length[:_PARTS_LISTED].tolist(),
        "loops": tied.n_edges - tied.n_nodes + 1,
        "bridges_m": float(graph.length[is_line][on_no_loop].sum()),
    }


def _guarantee(graph: Graph, agents: int, mode: Mode) -> dict[str, Any]:
    found = best_guarantee(graph, agents, mode, identical=True)
    return {
        "agents": agents,
        "mode": mode,
        "method": found.method,
        "fraction": found.fractions and found.fractions[0],
        "statement": found.statement,
    }


def _classes(network: Network) -> dict[str, Any] | None:
    """Return the length of each class of line, longest first, by the column that classes them."""
    if network.class_column is None:
        return None
    features = Features(network)
    column = features.column(network.class_column, "inspect")
    classes = np.array([text or "(empty)" for text in column.texts])[column.codes]
    metres = pd.Series(features.metres).groupby(classes).sum()
    metres = metres[metres > 0].sort_values(ascending=False, kind="stable")
    lengths = metres[:_CLASSES_LISTED].to_dict()
    if len(rest := metres[_CLASSES_LISTED:]):
        lengths[f"({len(rest):,} others)"] = float(rest.sum())
    return {"column": network.class_column, "length_m": lengths}


def _columns(network: Network) -> list[dict[str, Any]]:
    """Say of each column how much of the length it is filled for, and what it can be used for."""
    features = Features(network)
    metres = features.metres
    found = []
    for name in features.names:
        column = features.column(name, "inspect")
        by_value = pd.Series(np.bincount(column.codes, metres, len(column.texts)), column.texts)
        by_value = by_value[(by_value.index != "") & (by_value > 0)].groupby(level=0).sum()
        numeric = metres[np.isfinite(column.numbers)].sum()
        uses = {
            "classes": 1 < len(by_value) <= _MOST_CLASSES,
            "numbers": numeric > 0 and numeric >= _NUMERIC_SHARE * by_value.sum(),
        }
        found.append(
            {
                "name": name,
                "filled": float(by_value.sum() / metres.sum()),
                "values": len(by_value),
                "uses": [use for use, fits in uses.items() if fits],
                "examples": by_value.nlargest(_EXAMPLES_LISTED).index.tolist(),
            }
        )
    return found
