"""Connections and lengths stated in columns."""

import numpy as np
import pytest
import shapely

from geocake.errors import InputError
from tests.sources.helpers import cycles, frame, left_out, metres, read
from tests.support import shared

ENDS = {"from_column": "a", "to_column": "b"}
ROW = [[(0, 0), (100, 0)], [(105, 0), (200, 0)], [(200, 0), (300, 0)]]


def test_node_columns_alone_decide_what_is_joined():
    network = read(frame(*ROW, a=[1, 2, 8], b=["2", " 3", "9"]), **ENDS)
    assert network.graph.head[0] == network.graph.tail[1]
    assert network.detached.tolist() == [False, False, True, True]


def test_whole_numbers_and_their_floats_are_one_node():
    assert read(frame(*ROW, a=[1, 2, 3], b=[2.0, 3.0, 4.0]), **ENDS).n_parts == 1


def test_blank_nodes_join_nothing(caplog):
    network = read(frame(*ROW, a=["x", None, "z"], b=[None, "z", ""]), **ENDS)
    assert network.n_parts == 2
    assert "no node at 3 line ends" in caplog.text


def test_a_line_drawn_backwards_has_each_node_at_the_right_end():
    network = read(frame(ROW[0], ROW[1][::-1], ROW[2], a=[1, 2, 3], b=[2, 3, 4]), **ENDS)
    assert network.graph.head[1] == network.graph.head[0]
    assert network.graph.tail[1] == network.graph.tail[2]


def test_the_parts_of_a_feature_form_a_chain():
    lines = frame(shapely.MultiLineString(ROW[:2]), ROW[2], a=[1, 2], b=[2, 3])
    network = read(lines, **ENDS)
    assert (network.n_parts, cycles(network), network.length_m) == (1, 0, metres(295))


def test_cables_in_one_trench_are_duplicates_only_between_the_same_nodes():
    lines = frame(ROW[0], ROW[0][::-1], ROW[0], a=[1, 2, 1], b=[2, 1, 3])
    assert left_out(read(lines, **ENDS)) == {"duplicate": metres(100)}
    assert read(lines, keep_duplicates=True, **ENDS).length_m == metres(300)


def test_clipping_cuts_a_stated_connection_and_its_length():
    lines = frame([(200, 0), (400, 0)], [(400, 0), (200, 20)], a=[1, 2], b=[2, 3], m=[220, 220])
    network = read(lines, boundary=shapely.box(190, -50, 300, 50), length_column="m", **ENDS)
    assert (network.n_parts, network.length_m) == (2, metres(220))


@pytest.mark.parametrize(
    ("name", "unit", "factor"),
    [("len", "ft", 0.3048), ("len", "Miles", 1609.344), ("length_km", None, 1e3), ("len", None, 1)],
)
def test_a_drawing_takes_its_lengths_from_a_column(name, unit, factor):
    lines = frame([(0, 0), (1, 0), (4, 0)], [(1, 0), (1, 1)], crs=None, **{name: ["100", " 7.5"]})
    network = read(lines, length_column=name.upper(), length_unit=unit)
    assert network.graph.length == metres(factor * np.array([25, 75, 7.5]))
    assert (network.crs, network.lines.lonlat) == (None, None)


def test_a_valve_of_no_length_still_connects():
    lines = frame(ROW[0], [(100, 0), (100, 0)], ROW[2], a=[1, 2, 3], b=[2, 3, 4], m=[100, 0, 100])
    network = read(lines, length_column="m", **ENDS)
    assert (network.n_parts, network.graph.length.tolist()) == (1, [100, 0.001, 100])


def test_an_empty_length_is_measured_if_it_can_be(caplog):
    lines = frame(*ROW, m=[110, None, 110])
    assert read(lines, length_column="m").length_m == metres(315)
    assert "'m' is empty for 1 line," in caplog.text
    with pytest.raises(InputError, match="starting with feature 1"):
        read(lines.set_crs(None, allow_override=True), length_column="m")


def test_a_cell_may_name_its_own_unit_or_say_that_it_is_empty():
    lines = frame(*ROW, m=["0.11 km", "n/a", "300 Feet"])
    assert read(lines, length_column="m").length_m == metres(110 + 95 + 91.44)


def test_lengths_in_the_wrong_unit_draw_a_warning(caplog):
    network = read(frame(*ROW, size=[328, 311, 328]), length_column="size", length_unit="m")
    warnings = [repair.kind for repair in network.repairs if repair.warning]
    assert warnings == ["doubtful unit", "detached"]
    assert "Check --length-unit" in caplog.text


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"length_column": "nagative"}, "Did you mean 'negative'"),
        ({"length_column": "negative"}, "'-1' of feature 1"),
        ({"length_column": "comma"}, "'1,500' of feature 2"),
        ({"length_column": "a", "length_unit": "rod"}, "The choices are: m, km"),
        ({"from_column": "a", "to_column": "A"}, "the same"),
        ({"from_column": "a", "to_column": "comma", "node_crossings": True}, "Leave it out"),
    ],
)
def test_faulty_columns_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        read(frame(*ROW, a=[1, 2, 3], negative=[1, -1, 1], comma=["1", "2", "1,500"]), **options)


def cross_streets():
    """Return two banks of a river, whose lines name the streets that they run between."""
    lines = [[(x, y), (x + 100, y)] for y in (0, 900) for x in (0, 100, 200)]
    return frame(*lines, FromStreet=["A", "B", "C"] * 2, ToStreet=["B", "C", "D"] * 2)


def test_columns_whose_values_are_not_places_are_refused_and_never_advised(caplog):
    read(cross_streets())
    assert "detached" in caplog.text
    assert "--from-column" not in caplog.text
    with pytest.raises(InputError, match=r"do not name nodes: '.' .* lie 900 m apart"):
        read(cross_streets(), from_column="FromStreet", to_column="ToStreet")


def test_georgetowns_cross_streets_are_no_nodes(caplog):
    streets = shared("roads/georgetown_streets.zip")
    city = {"where": "Street_Own = 'City'", "through": "none"}
    read(streets, **city)
    assert "detached" in caplog.text
    assert "--from-column" not in caplog.text
    with pytest.raises(InputError, match="do not name nodes"):
        read(streets, from_column="FromStreet", to_column="ToStreet", **city)
