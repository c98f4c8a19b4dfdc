"""Plans whose zones are joined by lines that nobody gets: through lines and links."""

from dataclasses import replace

import pytest

import geocake
from geocake.planning import solving
from tests.api.towns import lines, lonlat, star, town, verdict
from tests.support import CASES, DATA

LOCAL = "highway = 'residential'"


def comb(teeth=6):
    """Return city streets of 200 m that meet only on a state road."""
    streets = [[(100 * k, 0), (100 * k, 200)] for k in range(teeth)]
    road = [(100 * k, 0) for k in range(teeth)]
    return lines([*streets, road], owner=["city"] * teeth + ["state"])


def test_each_zone_gets_one_bank_of_the_river():
    plan = geocake.divide(CASES / "model" / "river_town.geojson", 2, where="owner='city'")
    first, second = (zone.union_all().envelope for _, zone in plan.zones.groupby("agent"))
    assert not first.intersects(second)
    assert plan.report["worst_load"] == pytest.approx(1)


@pytest.mark.parametrize("name", ["three_pipes", "near_miss"])
def test_a_link_is_no_bottleneck(name):
    plan = geocake.divide(CASES / "model" / f"{name}.geojson", 2)
    assert plan.report["worst_load"] == pytest.approx(1, abs=1e-4)
    assert plan.report["bound"] == pytest.approx(1, abs=1e-4)


def test_through_lines_are_excluded_and_announced():
    plan = geocake.divide(comb(), 2, where="owner = 'city'")
    assert set(plan.zones["owner"]) == {"city"}
    assert plan.excluded["length_m"].sum() == pytest.approx(500, rel=1e-3)
    assert plan.report["network"]["through_m"] == pytest.approx(500, rel=1e-3)
    assert plan.report["network"]["detached_m"] == 0
    assert verdict(plan).count("through lines") == 1


def test_without_through_lines_the_streets_are_detached():
    plan = geocake.divide(comb(), 2, where="owner = 'city'", through="none")
    assert plan.report["network"]["through_m"] == 0
    assert plan.report["network"]["detached_m"] == pytest.approx(1000, rel=1e-3)


def test_travel_counts_the_drive_along_a_through_line():
    plan = geocake.divide(comb(2), 1, where="owner = 'city'")
    # From the foot of one street, the middles of the two lie 100 m and 200 m away.
    assert plan.report["travel_m"] == pytest.approx(150, rel=1e-3)


@pytest.mark.parametrize(
    "options",
    [
        {"agents": [{"name": "A", "share": 3}, {"name": "B", "share": 1}]},
        {"agents": [{"name": "A", **lonlat(0, 0)}, {"name": "B", **lonlat(600, 600)}]},
        {"agents": ["A", "B"], "fixed": town().iloc[[1]].assign(agent="B")},
        {"agents": 3, "mode": "cake"},
        {"zone_size": "1.3km"},
    ],
    ids=["shares", "depots", "fixed", "cake", "zone size"],
)
def test_requests_work_with_through_lines(options, tmp_path):
    town().to_file(tmp_path / "town.gpkg")
    plan = geocake.divide(tmp_path / "town.gpkg", where=LOCAL, output=tmp_path / "plan", **options)
    assert plan.report["worst_load"] == pytest.approx(1, abs=1e-3)
    assert geocake.check(tmp_path / "plan").valid
    again = geocake.divide(tmp_path / "town.gpkg", where=LOCAL, previous=plan, **options)
    assert again.report["changes"]["moved_m"] == 0


def test_a_protocol_keeps_its_guarantee_with_through_lines():
    plan = geocake.divide(comb(), 3, where="owner = 'city'", mode="cake", method="egalitarian")
    assert plan.report["guarantee"]["met"]


def test_a_valid_plan_that_beats_its_bound_is_an_internal_error(monkeypatch, tmp_path):
    certify = solving.certify
    monkeypatch.setattr(solving, "certify", lambda *given, **_: replace(certify(*given), bound=1.9))
    with pytest.raises(geocake.CheckError, match="One of the two is wrong"):
        geocake.divide(star(), 2, method="chore", output=tmp_path / "plan")
    assert not (tmp_path / "plan").exists()


def test_crews_from_one_yard_get_the_zones_that_they_would_without_it():
    network = geocake.read_network(DATA / "helsinki.osm.pbf")
    yard = {"depot_lon": 24.944, "depot_lat": 60.1665}
    free = geocake.divide(network, 8)
    plan = geocake.divide(network, [{"name": f"Crew {k}", **yard} for k in range(8)])
    assert plan.report["worst_load"] <= free.report["worst_load"] + 0.001
    assert plan.report["travel_m"] <= 1.1 * free.report["travel_m"]
    assert plan.summary["approach_m"].max() > 300
    assert not free.summary["approach_m"].any()


def test_the_verdict_suggests_driving_where_holding_costs_balance():
    street = lines([[(100 * k, 0), (100 * k + 100, 0)] for k in range(10)])
    crews = [{"name": "A", **lonlat(0, 0)}, {"name": "B", **lonlat(100, 0)}]
    held = geocake.divide(street, crews)
    assert held.report["worst_load"] == pytest.approx(1.8, abs=1e-3)
    assert "--depot-rule drive" in held.report["verdict"][2]
    driven = geocake.divide(street, crews, depot_rule="drive")
    assert driven.report["worst_load"] == pytest.approx(1, abs=1e-3)
    assert driven.summary["approach_m"].tolist() == pytest.approx([0, 400], abs=1)
