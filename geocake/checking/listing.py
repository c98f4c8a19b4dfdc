"""List the lines that a check could not simply take: those on a border, strays and lost ones."""

from __future__ import annotations

from typing import TYPE_CHECKING

import geopandas as gpd
import numpy as np

from geocake.audit import Fault
from geocake.checking.explaining import LooseLines
from geocake.checking.leftovers import STRAY_M
from geocake.drawn.places import Gazetteer
from geocake.export.shapes import lines_layer
from geocake.notes import Note
from geocake.numerals import counted
from geocake.units import distance
from geocake.wording import in_a_row

if TYPE_CHECKING:
    from collections.abc import Iterator, Sequence

    from geocake.drawn.borders import BorderLines
    from geocake.drawn.zones import Drawn
    from geocake.model import Floats, Network

__all__ = ["border_layer", "border_notes", "missing_lines", "stray_lines"]

_STREETS_NAMED = 4

# Saved coordinates are rounded, which changes the length of a plan by up to about this much.
_ROUNDING_FRACTION = 2e-5
_ROUNDING_M = 1.0
_SHORTEST_LINE_M = 0.05


def border_layer(network: Network, names: Sequence[str], lines: BorderLines) -> gpd.GeoDataFrame:
    """Return the layer ``borders``."""
    pieces = lines.pieces
    return lines_layer(
        network,
        pieces,
        street=np.array(Gazetteer(network).streets(pieces.edge), dtype=object),
        agent=np.array(names, dtype=object)[pieces.agent],
        kind=np.where(lines.follows, "follows", "ends").astype(object),
        moved_m=lines.moved_m,
    )


def border_notes(borders: gpd.GeoDataFrame, tolerance_m: float) -> Iterator[Note]:
    """Say what the tolerance decided, if anything, naming the longest streets."""
    follow = borders[borders["kind"] == "follows"]
    n_ending = len(borders) - len(follow)
    sentences = []
    if len(follow):
        streets = follow.groupby(["street", "agent"])["length_m"].sum().sort_values(ascending=False)
        named = [f"{street} to {agent}" for street, agent in streets.index[:_STREETS_NAMED]]
        if len(streets) > _STREETS_NAMED:
            named.append(f"{len(streets) - _STREETS_NAMED:,} more")
        sentences.append(
            f"{distance(follow['length_m'].sum())} of line follows a border, and went whole to one "
            f"side: {in_a_row(named)}."
        )
    if n_ending:
        sentences.append(
            f"No cut was made in {counted(n_ending, 'line')} ending just over a border."
        )
    if sentences:
        sentences.append(
            f"The layer 'borders' lists these lines. The tolerance is {tolerance_m:g} m "
            "(see --border-tolerance)."
        )
        yield Note("border", len(borders), float(borders["moved_m"].sum()), " ".join(sentences))


def stray_lines(drawn: Drawn, stray_m: Floats, network: Network) -> tuple[LooseLines, ...]:
    """Find the lines of the zones that run, at least in part, where the network has none."""
    is_stray = stray_m > STRAY_M
    if not is_stray.any():
        return ()
    message = (
        f"{distance(stray_m[is_stray].sum())} of the zones, in "
        f"{counted(int(is_stray.sum()), 'line')}, lies on no line of the network."
    )
    return (LooseLines(Fault("stray", message), _off_network(drawn, stray_m, network)),)


def missing_lines(drawn: Drawn, network: Network) -> tuple[LooseLines, ...]:
    """Compare a plan that stands in for its source with the length in its report."""
    if drawn.report is None or not drawn.are_pieces:
        return ()
    due_m = drawn.report.network.length_m
    missing_m = due_m - network.length_m
    # Stated lengths tell a deleted line exactly. Geometry tells a shortened one, less rounding.
    is_deleted = min(due_m - drawn.frame["length_m"].sum(), missing_m) >= _SHORTEST_LINE_M
    if not is_deleted and missing_m < _ROUNDING_M + _ROUNDING_FRACTION * due_m:
        return ()
    message = f"The zones are {distance(missing_m)} shorter than when they were saved."
    fault = Fault("gap", message, remedy="Put back what was deleted, or check with --source.")
    original = drawn.original
    if original is None:
        return (LooseLines(fault, _off_network(drawn, np.zeros(len(drawn.frame)), network)),)
    lost = _off_network(original, original.match_lines(network)[1], network)
    return (LooseLines(fault, lost.assign(agent=None)),)


def _off_network(drawn: Drawn, stray_m: Floats, network: Network) -> gpd.GeoDataFrame:
    """Return the stray features as simple lines, with their stray length on the first of each."""
    rows = np.flatnonzero(stray_m > STRAY_M)
    shapes = drawn.shapes_on(network).iloc[rows]
    if shapes.crs is not None and network.crs is not None:
        shapes = shapes.to_crs(network.crs)
    names = drawn.frame.iloc[rows].filter(items=[network.name_column, "ref"])
    lines = gpd.GeoDataFrame(
        names.loc[:, ~names.columns.duplicated()],
        geometry=shapes.set_crs(network.crs, allow_override=True).array,
    )
    lines["agent"] = np.array(drawn.labels, dtype=object)[drawn.label[rows]]
    lines["length_m"] = stray_m[rows]
    lines = lines.explode(ignore_index=False)
    lines = lines[lines.geom_type == "LineString"]
    lines.loc[lines.index.duplicated(), "length_m"] = 0.0
    return lines.reset_index(drop=True)
