"""Turn the plan of the lots into the plan of their winners. No line is moved or cut again."""

from __future__ import annotations

import json
import math
from dataclasses import replace
from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from geocake.export.colours import pick_colours
from geocake.export.columns import unique_names
from geocake.report import AgentFigures
from geocake.report.figures import agent_figures
from geocake.report.summary import summary_table
from geocake.report.verdict import with_verdict
from geocake.tendering.billing import amounts_of, with_lump_sums

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

    from geocake.audit import Measures
    from geocake.export.layers import Layers
    from geocake.model import Floats, Instance, Ints
    from geocake.tendering.bids import Bids
    from geocake.tendering.lots import Lots

__all__ = ["contract_layers", "winners_figures", "with_bill"]


def contract_layers(layers: Layers, bids: Bids, winner: Ints) -> Layers:
    """Return the lots' layers with the winners as agents. The report and bill are not yet new."""
    lots = bids.lots
    names = bids.roster.names
    winner_of = {lot: names[bidder] for lot, bidder in zip(lots.names, winner, strict=True)}
    return replace(
        layers,
        pieces=_pieces(layers.pieces, winner_of),
        handovers=_handovers(layers.handovers, winner_of),
        depots=layers.depots.iloc[:0],
        changes=layers.changes.iloc[:0],
        split_streets=_split_streets(layers.split_streets, winner_of),
        borders=None,
        scraps=None,
    )


def with_bill(layers: Layers, rows: pd.DataFrame, lump_sums: Floats) -> Layers:
    """Give a tender's plan a bill, and make its pieces, its agents and its total agree with that.

    The winners' lump sums are added to the `rows`.
    """
    report = layers.report
    pieces = layers.pieces
    owner = pd.Index([agent.name for agent in report.agents]).get_indexer(pieces["agent"])
    rows = with_lump_sums(rows, owner, pieces["length_m"].to_numpy(), lump_sums)
    amounts = np.bincount(rows["piece"], amounts_of(rows), len(pieces))
    sums = np.bincount(owner, amounts, len(report.agents))
    total = math.fsum(sums)
    if layers.awarded:  # These are in cents, but for the dust of adding them up.
        amounts, sums, total = amounts.round(2), sums.round(2), round(total, 2)
    agents = [replace(agent, amount=float(sums[n])) for n, agent in enumerate(report.agents)]
    report = with_verdict(replace(report, agents=agents, total=total))
    pieces = pieces.assign(amount=amounts)
    return replace(
        layers, pieces=pieces, quantities=rows, report=report, summary=summary_table(report)
    )


def winners_figures(
    instance: Instance, measures: Measures, lots: Lots, winner: Ints, layers: Layers
) -> list[AgentFigures]:
    """Return each bidder's row of the summary. Travel is within lots, and each lot is a part.

    `layers` are those of `contract_layers`.
    """
    n_bidders = instance.n_agents
    of_lot = {agent.name: agent for agent in layers.report.agents}
    figures = [of_lot[name] for name in lots.names]
    travel = np.bincount(winner, [lot.travel_m * lot.length_m for lot in figures], n_bidders)
    parts = np.bincount(winner, [lot.parts for lot in figures], n_bidders)
    number = {name: bidder for bidder, name in enumerate(instance.names)}
    meeting = ([number[name] for name in json.loads(text)] for text in layers.handovers["agents"])
    pairs = [pair for bidders in meeting for pair in combinations(sorted(bidders), 2)]
    colours = pick_colours(n_bidders, np.array(pairs, dtype=np.int64).reshape(-1, 2))
    return [
        replace(
            row,
            travel_m=float(travel[bidder] / (row.length_m or math.inf)),
            parts=int(parts[bidder]),
        )
        for bidder, row in enumerate(agent_figures(instance, measures, colours))
    ]


def _pieces(pieces: GeoDataFrame, winner_of: dict[str, str]) -> GeoDataFrame:
    """Add the column ``lot``. One that the source has of that name becomes ``source_lot``."""
    clashing = [name for name in pieces.columns if name.casefold() == "lot"]
    moved = unique_names((f"source_{name}" for name in clashing), taken=pieces.columns)
    awarded = pieces.rename(columns=dict(zip(clashing, moved, strict=True)))
    awarded.insert(1, "lot", pieces["agent"])
    return awarded.assign(agent=pieces["agent"].map(winner_of))


def _handovers(handovers: GeoDataFrame, winner_of: dict[str, str]) -> GeoDataFrame:
    """Keep the points where the lots of different winners meet."""
    meeting = [
        list(dict.fromkeys(winner_of[lot] for lot in json.loads(text)))
        for text in handovers["agents"]
    ]
    texts = pd.array([json.dumps(names, ensure_ascii=False) for names in meeting], dtype="string")
    kept = np.array([len(names) > 1 for names in meeting], dtype=bool)
    return handovers.assign(agents=texts)[kept].reset_index(drop=True)


def _split_streets(streets: pd.DataFrame | None, winner_of: dict[str, str]) -> pd.DataFrame | None:
    """Keep the streets that are shared between different winners."""
    if streets is None:
        return None
    by_winner = streets.assign(agent=streets["agent"].map(winner_of))
    rows = by_winner.groupby(["street", "agent"], as_index=False)
    merged = rows.agg(name=("name", "first"), length_m=("length_m", "sum"))
    shared = merged[merged.duplicated("street", keep=False)].reset_index(drop=True)
    return shared if len(shared) else None
