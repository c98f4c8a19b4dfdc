"""The rules of the road from columns, graphs and Overture, and through merging and cutting."""

import json

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import shapely

from geocake.errors import InputError
from geocake.model.cutting import split_edges
from geocake.notes import collecting
from geocake.sources import read_network
from geocake.sources.roads import read_roads
from tests.sources.helpers import LOCAL, frame

SIGNS = {(True, True): "=", (True, False): ">", (False, True): "<", (False, False): "x"}


def signs(source, **options):
    """Draw each edge's directions as one sign, from its tail to its head."""
    network = read_network(source) if isinstance(source, pd.DataFrame | nx.Graph) else source
    return "".join(
        SIGNS[tuple(pair)] for pair in read_roads(network, **options).open.reshape(-1, 2).tolist()
    )


def street(crs=LOCAL, origin=(0, 0), **columns):
    count = len(next(iter(columns.values())))
    lines = [np.add([(100 * k, 0), (100 * k + 100, 0)], origin).tolist() for k in range(count)]
    return frame(*lines, crs=crs, **columns)


@pytest.mark.parametrize(
    ("heading", "values", "expected"),
    [
        ("oneway", ["F", "T", "B"], "><="),
        ("Oneway", ["FT", "TF", None, "N", "F", "T"], "><=x><"),
        ("DIR_TRAVEL", ["F", "T", "B", "N"], "><=x"),
        ("DIR_TRAVEL", ["F", "T"], "><"),
        ("TrafDir", ["W", "A", "T", "P"], "><=x"),
        ("TrafDir", ["T", "T"], "=="),
        ("trafdir", ["FT", "TF", "TW", "NV"], "><=x"),
        ("SENS_CIR", [1, -1, 0], "><="),
        ("sens_de_ci", ["Sens direct", "Sens inverse", "Double sens", "Sans objet"], "><=x"),
        ("RIJRICHTNG", ["H", "T", "B", "O"], "><=="),
        ("directionality", ["in direction", "in opposite direction", "both directions"], "><="),
        ("directionality", ["inDirection", "inOppositeDirection", "bothDirections"], "><="),
        ("Direction", [1.0, -1.0, 0.0, None], "><=="),
        ("ONE_WAY", ["Y", "N", " "], ">=="),
        ("oneway", [True, False], ">="),
        ("DIR", ["N", "W", "S", None], "===="),
        ("DIR", ["W", None], "=="),
    ],
)
def test_each_scheme_is_read_with_no_doubt(heading, values, expected):
    with collecting() as notes:
        assert signs(street(**{heading: values})) == expected
    assert not any(note.warning for note in notes)
    assert any(repr(heading) in note.message for note in notes) == (heading != "DIR")


@pytest.mark.parametrize(
    ("values", "expected", "doubtful_m"),
    [
        (["T", "F"], "==", 200),
        ([1, 2, 0], "===", 200),
        (["FT", "N", "N", "N", None], ">====", 300),
        (["FT", "TF", "N"], "><=", 100),
        (["in negative direction", "in north direction"], "<=", 100),
        (["FT", "TF", "B", "peak"], "><==", 100),
    ],
)
def test_two_meanings_are_never_guessed_between(values, expected, doubtful_m):
    with collecting() as notes:
        assert signs(street(oneway=values)) == expected
    assert [round(note.length_m) for note in notes if note.warning] == [doubtful_m]
    with pytest.raises(InputError, match=f"{doubtful_m} m may be driven.*Write FT"):
        signs(street(oneway=values), oneway_column="ONEWAY")


def test_the_labels_of_a_coded_domain_settle_its_codes():
    labels = ["Two-way", "One-way (From-To)", "One-way (To-From)"]
    assert signs(street(oneway=[1, 2, 3], oneway_label=labels)) == "=><"


def test_a_choice_among_columns():
    assert signs(street(oneway=["Y", "Y", "N"], direction=[1, -1, 0])) == "><="
    lines = street(oneway=["FT", "TF"], trafdir=["TF", "TF"])
    with pytest.raises(InputError, match="disagree"):
        signs(lines)
    assert signs(lines, oneway_column="trafdir") == "<<"
    assert signs(lines, oneway_column="none") == signs(
        lines[["oneway", "geometry"]], vehicle="foot"
    )
    with pytest.raises(InputError, match="Did you mean 'oneway'"):
        signs(lines, oneway_column="onewya")


def test_an_agency_s_column_named_access_is_no_tag():
    assert signs(street(ACCESS=["No", "Full"])) == "=="


@pytest.mark.parametrize(
    ("heading", "values", "crs", "origin", "kmh"),
    [
        ("SPEEDLIMIT", [25, 35, 0], "EPSG:32616", (7e5, 42e5), [40.2, 56.3, 30]),
        ("SPEEDLIMIT", [50, 60, 40], "EPSG:32617", (56e4, 482e4), [50, 60, 40]),
        ("speed", [30, 60, 999], "EPSG:27700", (4e5, 3e5), [48.3, 96.6, 30]),
        ("speed_mph", [50, 50, 50], LOCAL, (0, 0), [80.5] * 3),
    ],
)
def test_the_unit_of_a_speed_column(heading, values, crs, origin, kmh):
    with collecting() as notes:
        roads = read_roads(read_network(street(crs, origin, **{heading: values})))
    assert 3.6 * roads.speed[::2] == pytest.approx(kmh, abs=0.1)
    assert any("guessed" in note.message for note in notes) == (heading != "speed_mph")


def test_through_lines_keep_their_rows_when_cut():
    lines = street(name=["Elm", "Oak"], oneway=["B", "TF"], speed_kmh=[36, 72], NUM_LANES=[4, 3])
    network = read_network(lines, where="name = 'Elm'")
    roads = read_roads(split_edges(network, np.array([1]), np.array([0.3]))[0])
    assert roads.street.tolist() == ["Elm", "Oak", "Oak"]
    assert roads.lanes.tolist() == [2, 2, 0, 3, 0, 3]
    assert roads.speed[1::2] == pytest.approx([10, 20, 20])
    assert roads.turnable.tolist() == [True, False, True, False]


EAST = [(0, 0), (100, 0)]


@pytest.mark.parametrize(
    ("copy", "flows", "expected"),
    [
        (EAST[::-1], ["FT", "FT"], "="),
        (EAST[::-1], ["FT", "TF"], ">"),
        (EAST, ["TF", "FT"], "="),
        ([(100, 0), (40, 0), (0, 0)], ["FT", "FT"], "="),
        ([(100, 0), (40, 0)], ["FT", "FT"], ">"),
        ([(100, 0), (40, 0), (40, 50)], ["FT", "FT"], ">=>"),
    ],
)
def test_lines_that_lie_on_each_other(copy, flows, expected):
    assert signs(frame(EAST, copy, oneway=flows)) == expected


def test_a_copy_on_part_of_an_edge_counts_once_that_part_is_cut_off():
    network = read_network(frame(EAST, [(100, 0), (40, 0)], oneway=["FT", "FT"]))
    assert signs(split_edges(network, np.array([0]), np.array([0.5]))[0]) == ">="


def test_clipping_and_snapping_keep_directions():
    lines = frame(
        [(-90, 0), (100, 0)], EAST[::-1], [(50, 0.3), (50, 60)], oneway=["FT", "FT", "TF"]
    )
    area = frame(shapely.box(10, -9, 90, 40))
    assert signs(read_network(lines, boundary=area)) == "==<"


def test_an_edge_list_has_directions_but_no_shape():
    rows = ["AB", "BA", "BC", "BC", "DC"]
    table = pd.DataFrame({"a": [a for a, _ in rows], "b": [b for _, b in rows], "m": 5, "one": 1})
    network = read_network(table, from_column="a", to_column="b", length_column="m")
    roads = read_roads(network, oneway_column="one")
    arcs = np.c_[roads.origin, roads.target][roads.open].tolist()
    assert sorted(arcs) == [[0, 1], [1, 0], [1, 2], [3, 2]]
    assert roads.turnable.all()
    assert np.isnan(roads.start_bearing).all()
    assert not roads.free_turns


def _graph(kind):
    graph = kind(crs=LOCAL)
    graph.add_nodes_from((k, {"x": 100 * k, "y": 0}) for k in range(3))
    return graph


def test_a_directed_graph_keeps_its_return_edges_however_they_are_drawn():
    graph = _graph(nx.MultiDiGraph)
    graph.add_edges_from([(0, 1), (1, 0)], geometry=shapely.LineString([(100, 0), (50, 9), (0, 0)]))
    graph.add_edge(2, 1, geometry=shapely.LineString([(100, 0), (200, 0)]))
    roads = read_roads(read_network(graph))
    assert roads.start_bearing[roads.open].round().tolist() == [80, 280, 270]


def test_an_undirected_graph_has_directions_only_where_it_kept_them():
    graph = _graph(nx.MultiGraph)
    graph.add_edge(1, 0, oneway=True, **{"from": 1, "to": 0})
    graph.add_edge(2, 1, oneway=True)
    with collecting() as notes:
        assert signs(graph) == "<="
    assert [round(note.length_m) for note in notes if note.warning] == [100]


def test_pipes_have_no_direction():
    roads = read_roads(read_network(street(diameter=[200, 300], flow_dir=["FT", "TF"])))
    assert roads.free_turns
    assert roads.open.all()
    assert roads.turnable.all()


def test_links_are_closed_and_a_kink_does_not_mislead():
    roads = read_roads(read_network(frame([(0, 0), (100, 0), (100, 0.2)], [(0, 50), (0, 90)])))
    assert roads.open.tolist() == [True] * 4 + [False] * 2
    assert roads.end_bearing[:4] == pytest.approx([89, 270, 0, 180], abs=0.1)


@pytest.mark.parametrize("pack", [list, json.dumps])
def test_overture(pack):
    def ban(connector, segment, **when):
        step = {"connector_id": connector, "segment_id": segment}
        return {"sequence": [step], "final_heading": "forward", "when": when}

    backward = {"access_type": "denied", "when": {"heading": "backward"}}
    cycling = {"access_type": "allowed", "when": {"heading": "backward", "mode": ["bicycle"]}}
    no_trucks = {"access_type": "denied", "when": {"mode": ["hgv"]}, "between": [0.5, 1]}
    at_night = {"access_type": "denied", "when": {"during": "22:00-06:00"}}
    columns = {
        "access_restrictions": [[no_trucks, at_night], [backward, cycling]],
        "prohibited_transitions": [[ban("mid", "side", heading="forward")], []],
        "connectors": [[{"connector_id": "mid", "at": 0.5}], [{"connector_id": "mid", "at": 0}]],
        "speed_limits": [[], [{"max_speed": {"value": 18, "unit": "km/h"}}]],
    }
    columns = {name: [pack(cell) for cell in cells] for name, cells in columns.items()}
    lines = [(0, 0), (50, 0), (100, 0)], [(50, 0), (50, 50)]
    network = read_network(frame(*lines, id=["main", "side"], **columns))
    assert signs(network) == "==>"
    assert signs(network, vehicle="truck") == "=x>"
    assert signs(network, vehicle="bicycle") == signs(network, vehicle="foot") == "==="
    assert read_roads(network).bans == ((0, 4),)
    assert read_roads(network).speed[4] == pytest.approx(5)
