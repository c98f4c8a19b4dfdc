"""How `check` reads polygons: real districts, loosely drawn ones, and a plan's own territories."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import geopandas as gpd
import numpy as np
import shapely
from scipy.spatial import KDTree

import geocake
from benchmarks.networks import ROOT, edge_frame

if TYPE_CHECKING:
    from benchmarks.results import Section
    from benchmarks.run import Run

DISTRICTS = 12
STRAYING_M = 4.0
_VERTEX_STEP_M = 25.0
_MARGIN_M = 100.0
_TERRITORIES = {"coquimbo": 100, "cambridge": 20, "helsinki": 20, "bellinge_sewer": 20}


def districts(run: Run, section: Section) -> None:
    """Check districts with and without the tolerance, and plans against their own territories."""
    cases = ROOT / "tests" / "cases"
    town = {"source": cases / "town.geojson", "agent_column": "district"}
    rows = [_compared("town, 2 made-up", cases / "model" / "districts.geojson", **town)]
    section.judge(
        "A border that strays 2 m from its street leaves two zones of one part each",
        f"{rows[0]['Parts']} parts",
        met=rows[0]["Parts"] == 2 and rows[0]["Faults"] == "none",
    )
    ploughs = run.data / "roads" / "georgetown_plow_zones.zip"
    if ploughs.exists():
        streets = run.data / "roads" / "georgetown_streets.zip"
        options = {"source": streets, "where": "Street_Own = 'City'", "agent_column": "LABEL"}
        rows.append(_compared("georgetown, 4 real", ploughs, **options))
        section.judge(
            "Georgetown's plough zones have no fault but the streets outside them",
            f"{rows[-1]['Faults']}",
            met=rows[-1]["Faults"] == "gap",
        )
    for name in run.among(["cambridge", "coquimbo", "helsinki"]):
        roads = edge_frame(run.network(name))
        roads = roads.to_crs(roads.estimate_utm_crs())
        rows.append(_compared(f"{name}, {DISTRICTS} made-up", loose_districts(roads), source=roads))
    section.say(
        "Each set of polygons is checked with `--border-tolerance 0`, which cuts lines exactly at "
        "the borders, and with the default. A city's made-up districts are groups of street "
        f"blocks, whose borders are then moved at random by up to {STRAYING_M:g} m. A border "
        "street can go to only one side, so some dead ends on its other side are truly cut off."
    )
    section.show(rows)
    _territories(run, section)


def _compared(case: str, zones: Any, **options: Any) -> dict[str, object]:
    exact = geocake.check(zones, border_tolerance=0, **options)
    plan = geocake.check(zones, **options)
    return {
        "Districts": case,
        "Parts, cut exactly": int(exact.summary["parts"].sum()),
        "Parts": int(plan.summary["parts"].sum()),
        "Cut lines, cut exactly": exact.report["split_lines"],
        "Cut lines": plan.report["split_lines"],
        "Faults": ", ".join(sorted({fault["kind"] for fault in plan.report["faults"]})) or "none",
    }


def loose_districts(roads: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Return districts whose borders run along streets and miss them. Roads must be in metres."""
    lines = roads.geometry.to_numpy()
    outline = shapely.buffer(shapely.convex_hull(shapely.geometrycollections(lines)), _MARGIN_M)
    noded = shapely.union_all([*lines, outline.exterior])
    blocks = shapely.get_parts(shapely.polygonize(shapely.get_parts(noded)))
    middles = shapely.get_coordinates(shapely.point_on_surface(blocks))
    centres = np.random.default_rng(0).choice(middles, DISTRICTS, replace=False)
    district = KDTree(centres).query(middles)[1]
    # The open country round the town is one block, which goes piecemeal to the nearest centre.
    is_country = shapely.intersects(blocks, outline.exterior)
    cells = shapely.voronoi_polygons(shapely.multipoints(centres), extend_to=outline, ordered=True)
    country = shapely.intersection(shapely.get_parts(cells), shapely.union_all(blocks[is_country]))
    areas = [
        shapely.union_all([*blocks[(district == number) & ~is_country], country[number]])
        for number in range(DISTRICTS)
    ]
    strayed = shapely.transform(shapely.segmentize(areas, _VERTEX_STEP_M), _stray)
    names = [f"District {number + 1}" for number in range(DISTRICTS)]
    return gpd.GeoDataFrame({"agent": names}, geometry=strayed, crs=roads.crs)


def _stray(xy: np.ndarray) -> np.ndarray:
    """Move vertices at random. One that two districts share moves alike in both."""
    distinct, vertex = np.unique(xy.round(3), axis=0, return_inverse=True)
    rng = np.random.default_rng(0)
    angle = rng.uniform(0, 2 * np.pi, len(distinct))
    shift = rng.uniform(0, STRAYING_M, (len(distinct), 1)) * np.c_[np.cos(angle), np.sin(angle)]
    return np.asarray((distinct + shift)[vertex.ravel()])


def _territories(run: Run, section: Section) -> None:
    rows = []
    faults = {}
    for name in run.among(_TERRITORIES):
        network = run.network(name)
        plan = geocake.divide(network, _TERRITORIES[name])
        checked = geocake.check(plan.territories, source=network, previous=plan)
        faults[name] = len(checked.report["faults"])
        rows.append(
            {
                "Network": name,
                "Zones": _TERRITORIES[name],
                "Faults": faults[name],
                "Read as another zone's": f"{checked.report['changes']['moved_fraction']:.2%}",
            }
        )
    section.say(
        "A plan's own territories are checked against its network. Lines that stay within the "
        "tolerance of a border, such as dual carriageways, may be read as the neighbour's."
    )
    section.show(rows)
    section.at_most("A plan's own territories check as valid", faults, 0, "{:.0f} faults")
