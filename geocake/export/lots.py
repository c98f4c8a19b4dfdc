"""Take the zones of a plan as lots, for the bid form and for the award."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from geocake.agents import parse_rate_unit
from geocake.agents.rates.bill import POINT_UNIT
from geocake.export.columns import OWN_COLUMNS, exported_name, source_name
from geocake.model import Graph, Network, Polylines, Provenance
from geocake.tendering.lots import Lots

if TYPE_CHECKING:
    from geocake.export.layers import Layers
    from geocake.model import Floats

__all__ = ["lots_of"]


def lots_of(layers: Layers) -> Lots:
    """Return a plan's lots, or those that an award was made of. Its source is not needed."""
    report = layers.report
    names = tuple(agent.name for agent in report.agents if agent.length_m > 0)
    named = layers.pieces["agent"]
    if layers.awarded:
        named = layers.pieces["lot"]
        signed = [lot.name for lot in report.tender.lots] if report.tender else []
        names = tuple(dict.fromkeys([*signed, *named.dropna()]))
    return Lots(
        names=names,
        network=_network(layers),
        lot=np.asarray(pd.Index(names).get_indexer(named), dtype=np.int64),
        points=_points(layers),
        units=report.units,
        unit=parse_rate_unit(report.settings.get("rate_unit") or report.units),
        decimals=report.quantity_decimals,
    )


def _points(layers: Layers) -> Floats:
    """Return the weight of the points on each piece."""
    count = len(layers.pieces)
    if layers.quantities is None:
        return np.zeros(count)
    rows = layers.quantities[layers.quantities["unit"] == POINT_UNIT]
    return np.bincount(rows["piece"].astype(np.int64), rows["quantity"], count).astype(np.float64)


def _network(layers: Layers) -> Network:
    """Return the pieces as a network to be priced.

    Prices do not depend on how lines join or where they run, so it has one node and no shapes.
    """
    pieces = layers.pieces
    report = layers.report
    count = len(pieces)
    attributes = pd.DataFrame(pieces.drop(columns=[*OWN_COLUMNS, pieces.geometry.name]))
    attributes = attributes.rename(columns=source_name).reset_index(drop=True)

    def column(stored: str | None) -> str | None:
        exported = stored and exported_name(stored, pieces.columns)
        return source_name(exported) if exported else None

    no_shapes = np.zeros((0, 2))
    return Network(
        graph=Graph.from_edges(np.zeros((count, 2)), pieces["length_m"]),
        lines=Polylines(np.zeros(1, dtype=np.int64), no_shapes, None, np.zeros(0), False),
        feature=np.arange(count),
        detached=pieces["detached"].to_numpy(dtype=bool),
        attributes=attributes,
        source_id=pieces["source_id"].to_numpy(),
        feature_length=_feature_lengths(layers),
        crs=pieces.crs and pieces.crs.to_wkt(),
        excluded=layers.excluded,
        repairs=(),
        trouble=pd.DataFrame(),
        provenance=Provenance(report.network.name, report.checksum, report.settings),
        name_column=column(report.network.name_column),
        class_column=column(report.network.class_column),
    )


def _feature_lengths(layers: Layers) -> Floats:
    """Return the full length of the line that each piece is from, counting what was excluded.

    A price for a whole line, from a column or a formula, is spread along that length.
    """
    parts = [frame[["source_id", "length_m"]] for frame in (layers.pieces, layers.excluded)]
    every = pd.concat([part for part in parts if len(part)])
    whole = every.groupby("source_id", dropna=False)["length_m"].transform("sum")
    return np.asarray(whole.to_numpy(dtype=np.float64)[: len(layers.pieces)])
