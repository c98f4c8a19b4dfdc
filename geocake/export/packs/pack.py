"""What one agent may see of a plan."""

from __future__ import annotations

import json
from dataclasses import dataclass
from typing import TYPE_CHECKING

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geocake.errors import InputError
from geocake.export.columns import OWN_COLUMNS
from geocake.export.driving.itinerary import itineraries
from geocake.export.labels import as_text, line_classes, line_lots, line_names
from geocake.export.sheets.bill import make_bill
from geocake.export.sheets.streets import describe_pieces
from geocake.notes import announce
from geocake.units import distance

if TYPE_CHECKING:
    from collections.abc import Iterator

    from geocake.export.driving.itinerary import Itinerary
    from geocake.export.layers import Layers
    from geocake.export.sheets.bill import Bill
    from geocake.units import Units

__all__ = ["Pack", "make_packs"]

_SURROUNDINGS = 0.35  # How far the roads around a zone are shown, as a part of its longer side.
_BESIDE_A_ROUTE = 0.1


@dataclass(frozen=True, eq=False, kw_only=True)
class Pack:
    """One agent's zone, with nothing of any other's but where their lines run.

    Attributes
    ----------
    pieces
        Its lines, with geocake's own columns, ``listed_as`` (the row of the street list), and
        ``street``, ``class`` and ``lot`` where the plan has them. The source's other columns are
        left out, since any of them may hold a rival's price.
    surroundings
        The other lines nearby, with at most a ``street``.
    handovers, depots
        Its own rows of those layers.
    approach_m
        The drive from its yard to the zone.
    valid
        Whether the plan passed its audit.
    route
        Its own route, if the plan has routes.
    """

    name: str
    colour: str
    title: str
    credit: str | None
    units: Units
    valid: bool
    approach_m: float
    pieces: gpd.GeoDataFrame
    surroundings: gpd.GeoDataFrame
    handovers: gpd.GeoDataFrame
    depots: gpd.GeoDataFrame
    bill: Bill
    route: Itinerary | None = None

    @property
    def length_m(self) -> float:
        """The length of the zone."""
        return float(self.pieces["length_m"].sum())

    @property
    def amount(self) -> float:
        """The agent's own cost or value of the zone."""
        return float(self.pieces["amount"].sum())

    @property
    def extent(self) -> str:
        """The zone in a sentence: its length, its lots, and the drive to it."""
        words = distance(self.length_m, self.units)
        if lots := [lot for lot in self.bill.classes["lot"].unique() if lot]:
            words += f" ({', '.join(lots)})"
        if self.approach_m:
            words += f", a drive of {distance(self.approach_m, self.units)} from the yard"
        return f"{self.name} has {words}."


def make_packs(layers: Layers) -> Iterator[Pack]:
    """Yield the pack of each agent that has lines, in the order of the summary.

    Raises
    ------
    InputError
        If lines have changed hands since their amounts were worked out.
    """
    if not _adds_up(layers):
        # A plan with faults is still saved, without packs, for the sake of its report.
        if layers.report.faults:
            text = "No packs were written: they would bill lines twice. Mend the faults first."
            announce("files", text)
            return
        raise InputError(
            "The zones have been edited, and a line that was moved still has its last agent's "
            "price, which a pack would show. Run geocake check on them with --packs."
        )
    described = describe_pieces(layers)
    bills = make_bill(layers, described).by_agent()
    pieces = _shareable(layers, described)
    roads = _all_roads(layers, pieces)
    boxes = shapely.bounds(roads.geometry.to_numpy())
    meeting = [json.loads(agents) for agents in layers.handovers["agents"]]
    rows_of = pieces.groupby("agent").indices
    routes = itineraries(layers)
    report = layers.report
    for agent in layers.summary.itertuples():
        if agent.name not in rows_of:
            continue
        rows = rows_of[agent.name]
        depots = layers.depots[layers.depots["agent"] == agent.name]
        near = _around(np.r_[boxes[rows], depots.bounds.to_numpy()], boxes, _SURROUNDINGS)
        route = routes.get(agent.name)
        if route is not None and len(route.steps):
            near |= _around(route.steps.bounds.to_numpy(), boxes, _BESIDE_A_ROUTE)
        near[rows] = False
        yield Pack(
            name=agent.name,
            colour=agent.colour,
            title=report.title,
            credit=report.credit,
            units=report.units,
            valid=report.valid,
            approach_m=agent.approach_m,
            pieces=pieces.iloc[rows].reset_index(drop=True),
            surroundings=roads[near],
            handovers=layers.handovers.loc[[agent.name in names for names in meeting]],
            depots=depots,
            bill=bills[agent.name],
            route=route,
        )


def _adds_up(layers: Layers) -> bool:
    """Say whether each agent's pieces still make its row of the summary."""
    summary = layers.summary.set_index("name")[["length_m", "amount"]]
    held = layers.pieces.groupby("agent")[["length_m", "amount"]].sum()
    return np.allclose(held.reindex(summary.index, fill_value=0.0), summary, rtol=1e-9, atol=0)


def _shareable(layers: Layers, described: pd.DataFrame) -> gpd.GeoDataFrame:
    pieces = layers.pieces.reset_index(drop=True)
    labels = {
        "lot": line_lots(layers),
        "street": line_names(layers),
        "class": line_classes(layers),
        "listed_as": described["street"],
    }
    present = {name: column for name, column in labels.items() if column is not None}
    return gpd.GeoDataFrame(pieces[[*OWN_COLUMNS]].assign(**present), geometry=pieces.geometry)


def _all_roads(layers: Layers, pieces: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Return the pieces, followed by the through lines, with only their street names."""
    through = layers.through_lines
    lines = np.r_[pieces.geometry.to_numpy(), through.geometry.to_numpy()]
    roads = gpd.GeoDataFrame(geometry=lines, crs=pieces.crs)
    if "street" in pieces:
        names = [pieces["street"], through.reindex(columns=["street"])["street"]]
        roads["street"] = pd.concat(map(as_text, names), ignore_index=True)
    return roads


def _around(own: np.ndarray, boxes: np.ndarray, margin: float) -> np.ndarray:
    """Say which boxes reach into a square around a zone's own."""
    low = np.nanmin(own[:, :2], axis=0)
    high = np.nanmax(own[:, 2:], axis=0)
    middle = (low + high) / 2
    reach = (high - low).max() * (0.5 + margin)
    return np.asarray(((boxes[:, :2] <= middle + reach) & (boxes[:, 2:] >= middle - reach)).all(1))
