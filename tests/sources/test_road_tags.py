"""The rules of the road from OpenStreetMap's tags, barriers and restrictions."""

from xml.sax.saxutils import quoteattr

import numpy as np
import pytest

from geocake.errors import InputError
from geocake.model.cutting import split_edges
from geocake.notes import collecting
from geocake.sources import read_network
from geocake.sources.roads import read_roads, with_barrier_nodes
from tests.sources.helpers import frame
from tests.support import DATA

#        4       6
#        3       5          Ways are numbered on the lines, and nodes at their ends.
#    1 1 2 2 7 2 3 4 5
PLACES = {
    1: (0, 0), 2: (0.001, 0), 3: (0.002, 0), 4: (0.001, 0.001), 5: (0.003, 0), 6: (0.002, 0.001),
    7: (0.00125, 0),
}  # fmt: skip
ARMS = {1: [1, 2], 2: [2, 7, 3], 3: [2, 4], 4: [3, 5], 5: [3, 6]}


def tagged(text):
    pairs = (pair.replace("~", " ").split("=") for pair in text.split())
    return "".join(f'<tag k="{key}" v={quoteattr(value)}/>' for key, value in dict(pairs).items())


@pytest.fixture
def town(tmp_path):
    """Read the five ways, with tags for some ways and nodes, and relations such as "w1 n2 w3"."""

    def make(ways=None, nodes=None, relations=(), **options):
        text = "".join(
            f'<node id="{k}" lon="{lon}" lat="{lat}">{tagged((nodes or {}).get(k, ""))}</node>'
            for k, (lon, lat) in PLACES.items()
        )
        for k, own in ARMS.items():
            tags = tagged(f"highway=residential ref={k} {(ways or {}).get(k, '')}")
            text += f'<way id="{k}">' + "".join(f'<nd ref="{n}"/>' for n in own) + f"{tags}</way>"
        for k, (members, tags) in enumerate(relations, start=1):
            names = members.split()
            text += f'<relation id="{k}">'
            for name, role in zip(names, ["from", *["via"] * (len(names) - 2), "to"], strict=True):
                kind = "way" if name[0] == "w" else "node"
                text += f'<member type="{kind}" ref="{name[1:]}" role="{role}"/>'
            text += f"{tagged(f'type=restriction {tags}')}</relation>"
        (tmp_path / "town.osm").write_text(f'<osm version="0.6">{text}</osm>')
        return read_network(tmp_path / "town.osm", **{"network": "highway=*"} | options)

    return make


def banned(network, **options):
    """Return each ban as the ways that it runs along."""
    way = network.attributes["osm_id"].to_numpy()[network.spans.row].repeat(2)
    return {tuple(way[list(ban)].tolist()) for ban in read_roads(network, **options).bans}


@pytest.mark.parametrize(
    ("tags", "vehicle", "expected"),
    [
        ("", "car", [1, 1]),
        ("oneway=yes", "car", [1, 0]),
        ("oneway=-1", "truck", [0, 1]),
        ("oneway=reversible", "car", [0, 0]),
        ("oneway=alternating", "car", [1, 1]),
        ("junction=roundabout", "bicycle", [1, 0]),
        ("junction=circular oneway=no", "car", [1, 1]),
        ("highway=motorway", "car", [1, 0]),
        ("highway=motorway_link", "car", [1, 1]),
        ("highway=motorway", "foot", [0, 0]),
        ("oneway=yes", "foot", [1, 1]),
        ("oneway:foot=yes", "foot", [1, 0]),
        ("oneway=yes oneway:bicycle=no", "bicycle", [1, 1]),
        ("oneway=yes oneway:bicycle=no", "car", [1, 0]),
        ("oneway=yes cycleway=opposite_lane", "bicycle", [1, 1]),
        ("motor_vehicle:backward=no", "car", [1, 0]),
        ("hgv=no", "truck", [0, 0]),
        ("hgv=no", "car", [1, 1]),
        ("access=no motor_vehicle=yes", "truck", [1, 1]),
        ("highway=steps access=yes", "car", [0, 0]),
        ("maxheight=2,8", "truck", [0, 0]),
        ("maxheight=12'6\"", "truck", [1, 1]),
        ("maxweight=7.5", "truck", [1, 1]),
        ("maxweight=7500~kg bridge=yes", "truck", [0, 0]),
    ],
)
def test_tags_open_and_close_each_direction(town, tags, vehicle, expected):
    assert read_roads(town({1: tags}), vehicle=vehicle).open[:2].tolist() == expected


@pytest.mark.parametrize(("access", "as_through"), [("private", False), ("destination", True)])
def test_a_private_line_is_open_only_if_it_is_to_be_served(town, access, as_through):
    ways = {1: f"access={access}"}
    assert read_roads(town(ways)).open[0]
    assert read_roads(town(ways, where="ref <> '1'")).open[0] == as_through


def test_closed_lines_are_left_to_the_verdict_unless_all_are_closed(town):
    with collecting() as notes:
        read_roads(town({1: "highway=footway"}))
    assert not any(note.warning for note in notes)
    with pytest.raises(InputError, match=r"closed to cars.*--vehicle"):
        read_roads(town(dict.fromkeys(ARMS, "highway=footway")))


def test_none_lifts_implied_one_ways_too(town):
    network = town({1: "junction=roundabout", 2: "oneway=yes"})
    roads = read_roads(network, oneway_column="none")
    assert roads.open.all()
    assert roads.roundabout.tolist() == [True, False, False, False, False]


@pytest.mark.parametrize(
    ("tags", "kmh", "lanes"),
    [
        ("highway=primary", [60, 60], [1, 1]),
        ("maxspeed=20~mph lanes=4", [32.187, 32.187], [2, 2]),
        ("maxspeed=DE:urban maxspeed:backward=30 lanes=3", [50, 30], [2, 1]),
        ("maxspeed=signals lanes=3 lanes:backward=2", [30, 30], [1, 2]),
        ("maxspeed=walk lanes=5 lanes:both_ways=1", [6, 6], [3, 2]),
        ("lanes=1", [30, 30], [1, 1]),
        ("oneway=-1 lanes=3", [30, 30], [0, 3]),
    ],
)
def test_speeds_and_lanes_by_direction(town, tags, kmh, lanes):
    roads = read_roads(town({1: tags}))
    assert 3.6 * roads.speed[:2] == pytest.approx(kmh, abs=1e-3)
    assert roads.lanes[:2].tolist() == lanes


@pytest.mark.parametrize(
    ("tags", "vehicle", "stops"),
    [
        ("barrier=bollard", "car", True),
        ("barrier=bollard", "bicycle", False),
        ("barrier=bollard bollard=rising", "car", False),
        ("barrier=bollard motor_vehicle=yes", "car", False),
        ("barrier=gate", "truck", False),
        ("barrier=gate access=private", "car", True),
        ("barrier=gate access=no foot=yes", "foot", False),
        ("barrier=height_restrictor maxheight=2.1", "truck", True),
    ],
)
def test_a_barrier_in_the_middle_of_a_way(town, tags, vehicle, stops):
    network = town(nodes={7: tags})
    assert network.graph.n_edges == len(ARMS)
    assert read_roads(network, vehicle=vehicle).open[2:4].tolist() == [not stops] * 2

    finer, parent, start, end = with_barrier_nodes(network, vehicle=vehicle)
    roads = read_roads(finer, vehicle=vehicle)
    assert roads.open.all()
    assert np.flatnonzero(roads.barrier).tolist() == [network.graph.n_nodes] * stops
    assert end[parent == 1] == pytest.approx([0.25, 1] if stops else [1])
    assert finer.graph.length == pytest.approx(network.graph.length[parent] * (end - start))


def test_a_private_gate_opens_for_a_private_street_that_is_served(town):
    network = town({2: "access=private"}, {7: "barrier=gate access=private"})
    assert with_barrier_nodes(network)[0] is network


@pytest.mark.parametrize(
    ("members", "tags", "vehicle", "expected"),
    [
        ("w1 n2 w3", "restriction=no_left_turn", "car", {(1, 3)}),
        ("w1 n2 w3", "restriction=no_left_turn", "foot", set()),
        ("w1 n2 w3", "restriction=only_left_turn", "car", {(1, 1), (1, 2)}),
        ("w2 n2 w2", "restriction=no_u_turn", "car", {(2, 2)}),
        ("w1 w2 w5", "restriction=no_left_turn", "car", {(1, 2, 5)}),
        ("w1 w2 w5", "restriction=only_left_turn", "car", {(1, 1), (1, 3), (1, 2, 2), (1, 2, 4)}),
        ("w1 n2 w3", "restriction=no_left_turn except=psv;bicycle", "bicycle", set()),
        ("w1 n2 w3", "restriction:hgv=no_left_turn", "car", set()),
        ("w1 n2 w3", "restriction:hgv=no_left_turn", "truck", {(1, 3)}),
        ("w1 n2 w3", "type=restriction:hgv restriction=no_left_turn", "car", set()),
        ("w1 n2 w3", "restriction=no_left_turn_on_red", "car", set()),
        ("w1 n2 w9", "restriction=only_left_turn", "car", set()),
        ("w1 n9 w3", "restriction=no_left_turn", "car", set()),
    ],
)
def test_restrictions(town, members, tags, vehicle, expected):
    assert banned(town(relations=[(members, tags)]), vehicle=vehicle) == expected


def test_a_ban_on_turning_round_holds_only_at_its_own_end(town):
    roads = read_roads(town(relations=[("w2 n3 w2", "restriction=no_u_turn")]))
    assert roads.bans == ((2, 3),)


def test_restrictions_survive_cutting_and_through_lines(town):
    network = town(relations=[("w1 w2 w5", "restriction=no_left_turn")], where="ref <> '2'")
    finer, _, _ = split_edges(network, np.array([0, 1, 4]), np.full(3, 0.5))
    assert banned(finer) == {(1, 2, 2, 5)}


def test_tags_that_gdal_packs_into_one_column():
    lines = frame([(0, 0), (9, 0)], highway=["primary"], other_tags=['"oneway"=>"-1","lanes"=>"2"'])
    assert read_roads(read_network(lines)).lanes.tolist() == [0, 2]


def test_helsinki_has_its_restrictions_as_real_turns():
    network = read_network(DATA / "helsinki.osm.pbf")
    assert sum("except" in one.tags for one in network.road_facts.restrictions) == 4
    roads = read_roads(network)
    assert len(roads.bans) > 20
    for first, second in roads.bans:
        assert roads.target[first] == roads.origin[second]
