import itertools

import numpy as np
import pytest

import geocake
from geocake.audit.scraps import find_scraps
from geocake.model import Allocation, Instance
from geocake.planning.grouping import with_groups
from geocake.zoning.scraps.strays import find_strays
from tests.zoning.towns import grid_town, layer

LOCAL = "highway = 'residential'"


def road_with_a_stub(stub_m, away_m, gap_m):
    """Return 10 km of road for A, a stub of A's beyond its end, and a street of B's past that."""
    ends = np.cumsum([0, 10_000, away_m, stub_m, gap_m, 5_000])
    segments = np.array([[(start, 0), (end, 0)] for start, end in itertools.pairwise(ends)])
    return layer(segments, agent=["A", "", "A", "", "B"], name=["High", "", "Stub", "", "Low"])


def checked_road(*sizes, **options):
    road = road_with_a_stub(*sizes)
    return geocake.check(road[road["agent"] != ""], source=road, where="agent <> ''", **options)


@pytest.mark.parametrize(
    ("stub_m", "away_m", "gap_m", "scraps"),
    [
        (200, 225, 10, 1),
        (210, 225, 10, 0),  # Over 2% of its zone.
        (200, 215, 10, 0),  # Not further than twice the gap plus 200 m.
        (200, 900, 195, 1),
        (200, 900, 205, 0),  # Beside no other zone.
    ],
)
def test_each_part_of_the_definition(stub_m, away_m, gap_m, scraps):
    assert checked_road(stub_m, away_m, gap_m).report["scraps"] == scraps


def test_check_warns_of_a_scrap_and_draws_it(tmp_path):
    plan = checked_road(100, 900, 10, output=tmp_path / "checked")
    assert plan.valid
    assert any("A has 100 m at Stub, beside B" in text for text in plan.report["warnings"])
    (scrap,) = geocake.load_plan(tmp_path / "checked").scraps.itertuples()
    assert (scrap.agent, scrap.neighbour, scrap.street) == ("A", "B", "Stub")
    assert scrap.away_m == pytest.approx(900, rel=1e-3)
    assert '"scraps":100' in (tmp_path / "checked" / "map.html").read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def town():
    return geocake.read_network(grid_town(22), where=LOCAL)


@pytest.fixture(scope="module")
def before(town):
    return geocake.divide(town, 4)


def test_the_search_finds_every_scrap_that_the_audit_does(town):
    instance = with_groups(Instance.plain(town.graph, 3), town, None)
    rng = np.random.default_rng(0)
    owner = town.graph.tail * 3 // town.graph.n_nodes
    owner[rng.integers(len(owner), size=25)] = rng.integers(3, size=25)
    plan = Allocation.from_owners(owner).take(~town.graph.through)
    audited = find_scraps(instance, plan)
    strays = find_strays(town.graph, instance.plane, plan)
    assert len(audited) > 3
    assert set(audited.pieces.edge) <= set(plan.edge[strays.scrap >= 0])


def test_changed_shares_pass_from_neighbour_to_neighbour(town, before):
    agents = [{"name": f"Zone {k}", "share": 1.06 if k == 1 else 1} for k in range(1, 5)]
    after = geocake.divide(town, agents, previous=before).report
    assert before.report["scraps"] == after["scraps"] == 0
    assert after["worst_load"] < 1.001
    assert after["changes"]["moved_fraction"] < 0.05


def test_rebalancing_round_edits_adds_no_scrap(town, before):
    zones = before.zones
    first = zones[zones["agent"] == "Zone 1"]
    given = first.distance(zones[zones["agent"] == "Zone 2"].union_all()).nsmallest(4).index
    edited = zones.assign(moved_by_hand=zones.index.isin(given))
    edited.loc[given, "agent"] = "Zone 2"
    after = geocake.divide(town, 4, previous=edited, keep_edits=True).report
    assert after["scraps"] == 0
    assert after["worst_load"] < 1.001


def test_two_villages_even_out_by_parcels_and_not_by_a_scrap():
    def village(west, streets):
        """Return a through road with dead ends of unlike lengths, 60 m apart."""
        x = west + 60.0 * np.arange(streets)
        ends = [[(at, 0), (at, 90 + 7 * (k % 5))] for k, at in enumerate(x)]
        return ends, x

    (one, west), (other, east) = village(0, 100), village(8_000, 101)
    stops = np.r_[west, east]
    road = [[(a, 0), (b, 0)] for a, b in itertools.pairwise(stops)]
    lines = layer(np.array(one + other + road), owned=[1] * 201 + [0] * len(road))
    previous = lines[:201].assign(agent=["Zone 1"] * 100 + ["Zone 2"] * 101)
    report = geocake.divide(lines, 2, where="owned = 1", previous=previous).report
    assert report["scraps"] == 0
    assert report["worst_load"] < 1.001
