"""Describe a network before it is divided."""

from __future__ import annotations

from dataclasses import asdict
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
import pandas as pd

from geocake.agents import starter_table
from geocake.agents.rates.attributes import Features
from geocake.audit.zones import parts_by
from geocake.errors import InputError
from geocake.export.geopackage import write_single_layer
from geocake.export.style import plain_qml
from geocake.export.tables import write_csv
from geocake.export.webmap.describe import line_classes
from geocake.folder.replacing import check_file, replacing_file
from geocake.model.bridges import find_bridges
from geocake.options.keywords import with_keywords
from geocake.options.settings import flag, gather, input_paths
from geocake.options.table import InspectOptions
from geocake.planning.assembly import describe_network
from geocake.planning.problem import obtain_network
from geocake.protocols import best_guarantee, is_almost_bridgeless

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

    from geocake.model import Mode, Network

__all__ = ["Inspection", "inspect"]

_INSPECTING = ("source", *InspectOptions.__annotations__)
_ENDINGS = {"trouble": ".gpkg", "starter": ".csv"}
_MOST_PARTS, _MOST_CLASSES, _FEW_VALUES = 10, 40, 50
_MODES: tuple[Mode, ...] = ("chore", "cake")


class Inspection:
    """What is in a network, and what was repaired to make it one. Get one from `inspect`."""

    def __init__(self, network: Network) -> None:
        self._network = network

    @cached_property
    def report(self) -> dict[str, Any]:
        """The findings as JSON values, as ``geocake inspect --json`` prints them."""
        network = self._network
        graph, lines = network.graph, ~network.graph.through
        part = parts_by(graph, lines)[graph.tail]
        longest = np.sort(np.bincount(part, graph.length))[::-1][:_MOST_PARTS]
        excluded = network.excluded.groupby("reason")["length_m"].sum()
        return describe_network(network) | {
            "features": len(network.attributes),
            "longest_parts_m": longest.tolist(),
            "loops": graph.n_edges - graph.n_nodes + 1,
            "bridges_m": float(graph.length[find_bridges(graph).is_bridge].sum()),
            "classes": _classes(network),
            "columns": _columns(network),
            "repairs": [asdict(repair) for repair in network.repairs],
            "excluded": excluded.to_dict(),
            "trouble": network.trouble["kind"].value_counts().sort_index().to_dict(),
            "almost_bridgeless": is_almost_bridgeless(graph),
            "guarantees": [_guarantee(network, n, mode) for n in (2, 3, 5, 20) for mode in _MODES],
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


@with_keywords(_INSPECTING)
def inspect(source: Any = None, **options: Unpack[InspectOptions]) -> Inspection:
    """Find a network's lengths by class, its parts, repairs and columns, and its guarantees.

    Parameters
    ----------
    source
        A `Network`, or anything that `read_network` takes.

    Returns
    -------
    Inspection
        The findings, the trouble spots and a starter table of agents.
    """
    settings = gather({"source": source, **options}, _INSPECTING)
    for name, path in settings.items():
        if name in _ENDINGS and isinstance(path, Path):
            if path.suffix.lower() != _ENDINGS[name]:
                raise InputError(f"{flag(name)} needs a name that ends in {_ENDINGS[name]}.")
            overwrite = settings.get("overwrite", False)
            check_file(path, overwrite=overwrite, inputs=input_paths(settings))
    found = Inspection(obtain_network(settings))
    if "trouble" in settings:
        with replacing_file(settings["trouble"]) as draft:
            style, credit = plain_qml("point", "#e00000"), found.report["credit"]
            write_single_layer(draft, "trouble", found.trouble, "Point", style=style, credit=credit)
    if "starter" in settings:
        with replacing_file(settings["starter"]) as draft:
            write_csv(found.starter.to_dict("records"), draft)
    return found


def _guarantee(network: Network, agents: int, mode: Mode) -> dict[str, Any]:
    found = best_guarantee(network.graph, agents, mode, identical=True)
    return {
        "agents": agents,
        "mode": mode,
        "method": found.method,
        "fraction": found.fractions and found.fractions[0],
        "statement": found.statement,
    }


def _classes(network: Network) -> dict[str, Any] | None:
    """Return the length of each class of line, longest first, by the column that classes them."""
    classes = line_classes(network.attributes)
    if classes is None:
        return None
    metres = pd.Series(Features(network).metres).groupby(classes.replace("", "(empty)")).sum()
    metres = metres[metres > 0].sort_values(ascending=False, kind="stable")
    lengths = metres[:_MOST_CLASSES].to_dict()
    if len(rest := metres[_MOST_CLASSES:]):
        lengths[f"({len(rest):,} others)"] = float(rest.sum())
    return {"column": classes.name, "length_m": lengths}


def _columns(network: Network) -> list[dict[str, Any]]:
    """Say of each column how much of the length it is filled for, and what it can be used for."""
    features = Features(network)
    metres, found = features.metres, []
    for name in features.names:
        column = features.column(name, "inspect")
        by_value = pd.Series(np.bincount(column.codes, metres, len(column.texts)), column.texts)
        by_value = by_value[(by_value.index != "") & (by_value > 0)].groupby(level=0).sum()
        numeric = metres[np.isfinite(column.numbers)].sum()
        uses = {
            "classes": 1 < len(by_value) <= _FEW_VALUES,
            "numbers": numeric > 0 and numeric >= 0.95 * by_value.sum(),
        }
        found.append(
            {
                "name": name,
                "filled": float(by_value.sum() / metres.sum()),
                "values": len(by_value),
                "uses": [use for use, fits in uses.items() if fits],
                "examples": by_value.nlargest(4).index.tolist(),
            }
        )
    return found
