"""Formulas, the numbers that they read, and zone sizes."""

import math

import pytest

from geocake.agents import ZoneSize, parse_zone_size, read_agents
from geocake.numerals import osm_number
from tests.agents.town import by_street, pose, refusal, town


@pytest.fixture(scope="module")
def network():
    return town(
        lanes=["2;3", "1", None, "many", "4"],
        width=["3.5 m", "10 ft", "2,5", "4", "300 cm"],
        **{"lanes:forward": [1, 2, 3, 4, 5], "unit cost": [5, 4, 3, 2, 1], "length_m": [9] * 5},
    )


def priced(formula, network):
    return pose([{"name": "A", "formula": formula}], network)


@pytest.mark.parametrize(
    ("formula", "amounts"),
    [
        ("length_km * coalesce(lanes, 2) * 120", [600, 120, 240, 240, 240]),
        ("=LENGTH_KM × Width", [7, 3.048, 2.5, 4, 1.5]),
        ('lanes:forward + "unit cost" + "length_m"', [15] * 5),
        ("10 - 4 - 3 + 2 * 3 ^ 2 / 6 / 3 - -2 ** 2", [8] * 5),
        ("2 ^ 3 ^ 2 * 2 ^ -1", [256] * 5),
        ("if(highway = 'Primary', 10, 1) + (highway <> 'residential')", [11, 1, 1, 2, 1]),
        ("if(width >= 3.5; 2; 1)", [2, 1, 1, 2, 1]),
        ("if(highway = 'primary', lanes, 1)", [2.5, 1, 1, 1, 1]),
        ("coalesce(lanes * 2, lanes:forward, 0)", [5, 2, 3, 4, 8]),
        ("max(min(lanes:forward, 4), 2) + sqrt(abs(-4)) + ceil(.2) + floor(.2)", [5, 5, 6, 7, 7]),
        ("+".join(["1"] * 900), [900] * 5),
        ("(" * 40 + "1" + ")" * 40, [1] * 5),
    ],
    ids=lambda value: str(value)[:40],
)
def test_formulas(network, formula, amounts):
    assert by_street(priced(formula, network)) == amounts


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("__import__('os').getcwd()", "unknown function '__import__'"),
        ("lanes.real", "has '.' where an operator"),
        ("lanes[0]", "has '[' where"),
        ("2 lanes", "has 'lanes' where an operator"),
        ("(1 + 2", "ends where ')' should come"),
        ("'a' * 3", "where a number or a column"),
        ("length_km * 1,5", "Write decimals with a point"),
        ("coalesce(width, 3,5)", "Write decimals with a point"),
        ("coalese(lanes, 2)", "Did you mean 'coalesce'"),
        ("if(lanes, 2)", "but it takes 3"),
        ("(" * 41 + "1" + ")" * 41, "deeper than the limit of 40"),
        ("-" * 1500 + "1", "deeper than the limit of 40"),
        ("2^" * 900 + "1", "deeper than the limit of 40"),
        ("1+" * 1000 + "1", "limit of 2,000 characters"),
    ],
    ids=lambda value: value[:30],
)
def test_a_formula_that_does_not_parse_is_refused_on_reading(formula, message):
    assert message in refusal(read_agents, [{"name": "A", "formula": formula}])


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("length_km * lanes", "2 lines (2.0 km, such as 'Oak Road', source_id 2)"),
        ("lanes > 1", "coalesce(lanes, 1)"),
        ("lanes ^ 0", "coalesce(lanes, 1)"),
        ("max(lanes, 1)", "coalesce(lanes, 1)"),
        ("widht", "Did you mean 'width'?"),
        ("lenght_km", "Did you mean 'length_km'"),
        ("1 / (lanes:forward - 1)", "has no finite value"),
        ("9 ^ 9 ^ 9", "has no finite value"),
        ("3 - width", "is negative on 3 lines"),
    ],
)
def test_a_formula_with_no_result_is_refused(network, formula, message):
    assert message in refusal(priced, formula, network)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("coalesce(lanes, 2)", "holds 'many'"),
        ("length_m", 'write "length_m" in double quotes'),
        ("1 + (highway = 'primry')", "matches no line. Did you mean 'primary'?"),
    ],
)
def test_doubts_are_reported(network, formula, message):
    (note,) = priced(formula, network).notes
    assert message in note.message


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("2; 3", 2.5),
        ("2-3", 2.5),
        ("-1", -1),
        ("1e-3", 0.001),
        ("3.5m", 3.5),
        ("1.435", 1.435),
        ("6'6\"", 1.9812),
        ("30 mph", 48.28032),
        ("20 kV", 20_000),
        ("['1', '2']", 1.5),
        ("$1,200.50", 1200.5),
        ("1,200", math.nan),
        ("2;many", math.nan),
        ("3 cubits", math.nan),
        ("inf", math.nan),
        ("", math.nan),
    ],
)
def test_numbers_as_they_are_tagged(text, value):
    assert osm_number(text) == pytest.approx(value, nan_ok=True)


def test_diameters_are_in_millimetres():
    network = town(diameter=["150", "150 mm", "0.15 m", "15 cm", '6"'])
    assert by_street(priced("diameter", network)) == [150, 150, 150, 150, 152.4]


@pytest.mark.parametrize(
    ("text", "size"),
    [
        ("40km", ZoneSize(metres=40_000)),
        (" 2,5 Kilometres", ZoneSize(metres=2_500)),
        ("25 mi", ZoneSize(metres=40_233.6)),
        ("800m", ZoneSize(metres=800)),
        ("€50 000", ZoneSize(amount=50_000)),
        (1.125, ZoneSize(amount=1.125)),
    ],
)
def test_zone_sizes(text, size):
    assert parse_zone_size(text) == size
    assert parse_zone_size(str(size)) == size


@pytest.mark.parametrize("text", ["0km", "-3", "km", "40 furlongs", "1,500m", "5%", math.inf, True])
def test_a_bad_zone_size_is_refused(text):
    assert "--zone-size" in refusal(parse_zone_size, text)
