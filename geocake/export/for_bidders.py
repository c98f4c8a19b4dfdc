"""``for-bidders/``: all that a bidder needs, with no price or estimate of the buyer's.

Every file is written from `_without_prices`, which takes from the plan only what it names. So
neither an amount, a load or a sentence of the verdict, nor a column of the source can reach them.
"""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from geocake.agents.rates.bill import POINT_UNIT, POINTS_ITEM
from geocake.export.columns import OWN_COLUMNS, exported_name
from geocake.export.formats import FORM_FILE, MAP_FILE, bid_form, workbook
from geocake.export.layers import Layers
from geocake.export.lots import lots_of
from geocake.export.packs import folder_names
from geocake.export.packs.pack import make_packs
from geocake.export.packs.paper import write_print_page
from geocake.export.webmap import write_lots_map
from geocake.units import METRES_IN

if TYPE_CHECKING:
    from pathlib import Path

    from geocake.export.webmap.basemap import Basemap

__all__ = ["write_for_bidders"]


def write_for_bidders(layers: Layers, folder: Path, basemap: Basemap | None) -> None:
    """Write the form, a map of the lots, and for each lot a street list and a page to print."""
    folder.mkdir()
    bid_form.write(layers, folder)
    shown = _without_prices(layers)
    write_lots_map(shown, folder / MAP_FILE, basemap)
    packs = list(make_packs(shown))
    # A lot may have any name, so those of the two files are taken first.
    names = folder_names([FORM_FILE, MAP_FILE, *(pack.name for pack in packs)])[2:]
    for pack, name in zip(packs, names, strict=True):
        lot = replace(pack, bill=replace(pack.bill, amount_word=None))
        (folder / name).mkdir()
        write_print_page(lot, folder / name / "print.html")
        workbook.write_pack(lot, folder / name)


def _without_prices(layers: Layers) -> Layers:
    """Return the lots as lines with names, classes and lengths, and the points on them."""
    report = layers.report
    pieces = layers.pieces.reset_index(drop=True)
    labels = [report.network.name_column, report.network.class_column, "ref"]
    wanted = {*OWN_COLUMNS, *(exported_name(label, pieces) for label in labels if label)}
    pieces = pieces[[name for name in pieces if name in wanted or name == pieces.geometry.name]]

    km = pieces["length_m"].to_numpy() / METRES_IN["km"]
    points = lots_of(layers).points
    held = np.flatnonzero(points)
    of_lines = {"piece": np.arange(len(km)), "item": "", "unit": "km", "quantity": km}
    of_points = {"piece": held, "item": POINTS_ITEM, "unit": POINT_UNIT, "quantity": points[held]}
    quantities = pd.concat([pd.DataFrame(of_lines), pd.DataFrame(of_points)], ignore_index=True)
    pieces = pieces.assign(amount=km + points)

    sums = pieces.groupby("agent")[["length_m", "amount"]].sum()
    summary = layers.summary[["name", "colour"]].join(sums, on="name", how="inner")
    through = layers.through_lines
    return Layers(
        pieces=pieces,
        summary=summary.assign(approach_m=0.0).reset_index(drop=True),
        report=replace(
            report, workloads=[], priced=False, total=None, verdict=[], routes=[], driving=None
        ),
        handovers=layers.handovers,
        depots=layers.depots[:0],
        excluded=through[
            through.columns.intersection(["street", "length_m", "through", "geometry"])
        ],
        changes=layers.changes[:0],
        faults=layers.faults[:0],
        quantities=quantities.assign(unit_price=1.0),
    )
