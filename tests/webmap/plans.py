"""Small plans, laid out by hand, and a browser page that shows one."""

import json
from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geocake.export.colours import pick_colours
from geocake.export.layers import Layers
from geocake.report import NetworkFacts, Report

AWKWARD = [
    "<script>alert(1)</script>",
    "`${1+1}` {{ 6*7 }} {% raw %}",
    "back\\slash \\1 \"double\" 'single'",
    "شركة الطرق  & <b>בע״מ</b> <!--",
]

# The map reads nothing of what is left as None here.
REPORT = Report(
    title="Testville",
    mode="chore",
    valid=True,
    verdict=["It is fair."],
    priced=True,
    network=NetworkFacts(
        **dict.fromkeys(["name", "crs", "edges", "parts", "length_m", "detached_m", "excluded_m"])
    ),
    **dict.fromkeys(["format", "geocake", "method", "agents", "worst_load", "bound", "gap"]),
    **dict.fromkeys(["certificate", "guarantee", "envy", "travel_m", "handovers", "split_lines"]),
    **dict.fromkeys(["credit", "checksum", "settings", "agents_table"]),
)


def frame(crs, geometry=(), **columns):
    return gpd.GeoDataFrame(columns, geometry=list(geometry), crs=crs)


def layers_of(pieces, *, names=None, loads=None, report=None, **overlays):
    """Complete a table of pieces into the layers of a plan."""
    defaults = {"source_id": np.arange(len(pieces)), "length_m": 500.0, "amount": 1250.0}
    defaults |= {"detached": False, "split": False}
    pieces = pieces.assign(**{key: value for key, value in defaults.items() if key not in pieces})
    names = list(pieces["agent"].unique()) if names is None else names
    sums = pieces.groupby("agent")[["amount", "length_m"]].sum().reindex(names, fill_value=0)
    chain = np.c_[np.arange(len(names) - 1), np.arange(1, len(names))]
    summary = sums.reset_index(names="name").assign(
        target=1 / len(names),
        load=1.0 if loads is None else loads,
        colour=pick_colours(len(names), chain),
    )
    empty = dict.fromkeys(
        ["handovers", "depots", "excluded", "changes", "faults"], frame(pieces.crs)
    )
    network = replace(
        REPORT.network,
        name_column="name" if "name" in pieces else None,
        class_column="highway" if "highway" in pieces else None,
    )
    about = replace(REPORT, network=network, **(report or {}))
    return Layers(pieces, summary=summary, report=about, **(empty | overlays))


def street(row, west=0.0, east=0.01):
    """Return the street that runs east along one row of the town, on the equator."""
    return shapely.LineString([(west, row / 500), (east, row / 500)])


def on_street(row, east=0.002):
    return east, row / 500


def town(**options):
    """Return three zones on five streets, with something in every layer."""
    pieces = frame(
        4326,
        [street(0), street(1, 0, 0.005), street(1, 0.005, 0.01), street(2), street(3), street(4)],
        agent=["South", "South", "Middle", "Middle", "North", "North"],
        name=["Rua São João", "High Street", "High Street", None, "Mill Lane", "Island Road"],
        highway=["residential", "primary", "primary", "service", "tertiary", "track"],
        amount=[1250.0, 40.5, 61.0, 7.0, 0.125, 300.0],
        length_m=[1113.0, 556.0, 557.0, 1113.0, 1113.0, 1113.0],
        split=[False, True, True, False, False, False],
        detached=[False] * 5 + [True],
    )
    overlays = {
        "handovers": frame(
            4326, [shapely.Point(on_street(1, 0.005))], agents=[json.dumps(["South", "Middle"])]
        ),
        "depots": frame(4326, [shapely.Point(on_street(3, 0.009))], agent=["North"]),
        "excluded": frame(
            4326,
            [street(2.5)],
            source_id=[9],
            reason=["duplicate"],
            length_m=[9.0],
            through=[False],
        ),
    }
    return layers_of(pieces, **({"loads": [0.9, 1.0, 1.1]} | overlays | options))


def lattice(side, zones, *, vertices=2):
    """Return the east-west streets of a square city, in upright strips of zones."""
    column, row = np.divmod(np.arange(side * side), side)
    along = np.linspace(0, 1, vertices)
    wiggle = 0.01 * np.sin(along * np.pi * (vertices - 1) / 2)
    xy = np.stack([column[:, None] + along, row[:, None] + wiggle], axis=2) * 100 + (5e5, 4e6)
    zone = np.arange(side * side) * zones // (side * side)
    agents = pd.Series(zone + 1).astype(str).radd("Zone ")
    pieces = gpd.GeoDataFrame({"agent": agents}, geometry=shapely.linestrings(xy), crs=32630)
    return layers_of(pieces.assign(length_m=100.0, name="Road " + pd.Series(row).astype(str)))


class MapPage:
    """A map open in the browser, with what it asked the network for and the errors it raised."""

    def __init__(self, page):
        self.page, self.errors, self.requests = page, [], []
        page.set_default_timeout(20_000)
        page.on("pageerror", lambda error: self.errors.append(str(error)))
        page.on("dialog", lambda dialog: (self.errors.append("a dialog"), dialog.dismiss()))
        page.route(lambda url: not url.startswith("file:"), self._block)

    def _block(self, route):
        self.requests.append(route.request.url)
        route.abort()

    def text(self, selector):
        return self.page.locator(selector).inner_text()

    def texts(self, selector):
        return self.page.locator(selector).all_inner_texts()

    def zoom(self):
        return self.page.evaluate("map_zones.getZoom()")

    def pixel_of(self, x, y):
        return self.page.evaluate(
            """([x, y]) => {
                const at = map_zones.latLngToContainerPoint([y, x]);
                const box = map_zones.getContainer().getBoundingClientRect();
                return [box.x + at.x, box.y + at.y];
            }""",
            [x, y],
        )

    def tip(self):
        """Return the title and the rows of the tooltip, or None if none is shown."""
        if not self.page.locator("#tip").is_visible():
            return None
        values = self.page.locator("#tip dd").evaluate_all(
            "cells => cells.map((cell) => (cell.querySelector('bdi') ?? cell).innerText)"
        )
        return self.text("#tip .title"), dict(zip(self.texts("#tip dt"), values, strict=True))

    def hover(self, x, y):
        self.page.mouse.move(*self.pixel_of(x, y))
        return self.tip()

    def colours_at(self, x, y):
        """Return the solid colours drawn within a few pixels of a place, but not its name above."""
        pixels = self.page.evaluate(
            """([x, y]) => {
                const canvas = document.querySelector("canvas.plan");
                const box = canvas.getBoundingClientRect();
                const corner = [x - box.x - 8, y - box.y - 1];
                return [...canvas.getContext("2d").getImageData(...corner, 16, 8).data];
            }""",
            self.pixel_of(x, y),
        )
        pixels = np.array(pixels, np.uint8).reshape(-1, 4)
        return {f"#{pixel[:3].tobytes().hex()}" for pixel in pixels if pixel[3] == 255}
