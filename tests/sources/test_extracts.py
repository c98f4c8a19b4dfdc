import bz2
import gzip
from xml.sax.saxutils import quoteattr

import osmium
import pytest

from geocake.errors import InputError
from geocake.options.stored import FORMAT_1_PRESETS
from geocake.sources.osm.filters import parse_filter
from tests.sources.helpers import read
from tests.support import DATA

STEP_M = 111.3195  # A thousandth of a degree along the equator.
WAYS = {
    "street": {"highway": "residential", "surface": "sett", "name": 'A, b=c %20% "Ü" 東'},
    "ramp": {"highway": "motorway_link"},
    "gated": {"highway": "residential", "access": "private"},
    "buses": {"highway": "tertiary", "motor_vehicle": "no"},
    "residents": {"highway": "residential", "access": "no", "motor_vehicle": "destination"},
    "cars": {"highway": "tertiary", "motor_vehicle": "no", "motorcar": "yes"},
    "walkers": {"highway": "unclassified", "access": "yes", "vehicle": "no"},
    "forest": {"highway": "unclassified", "access": "no", "motor_vehicle": "forestry"},
    "bikes": {"highway": "path", "access": "no", "bicycle": "designated"},
    "feet": {"highway": "footway", "access": "private", "foot": "yes"},
    "square": {"highway": "pedestrian", "area": "yes"},
    "alley": {"highway": "service", "service": "alley"},
    "planned": {"highway": "proposed"},
    "cycleway": {"highway": "cycleway"},
    "shared": {"highway": "path", "bicycle": "designated"},
    "steps": {"highway": "steps"},
    "tram": {"railway": "tram"},
    "gone": {"railway": "abandoned"},
    "cable": {"power": "cable", "voltage": "20000"},
    "overhead": {"power": "minor_line"},
    "gas": {"man_made": "pipeline", "substance": "gas"},
    "house": {"building": "yes", "name": "St. Mary's"},
}
SELECTIONS = [
    (None, {"street", "ramp", "residents", "cars"}),
    ("roads-service", {"street", "ramp", "residents", "cars", "alley"}),
    ("cycleways", {"cycleway", "shared", "bikes"}),
    ("footways", {"shared", "steps", "feet"}),
    (FORMAT_1_PRESETS["roads"], {"street", "ramp", "walkers"}),
    ("railways", {"tram"}),
    ("Power", {"cable", "overhead"}),
    ("pipelines", {"gas"}),
    ("highway=residential,steps access!=private", {"street", "residents", "steps"}),
    ("railway=*; building=yes", {"tram", "gone", "house"}),
    ('name="St. Mary\'s"', {"house"}),
    ('["power"~"LINE",i]', {"overhead"}),
    ('["highway"="residential"][!"access"]', {"street"}),
    ('[highway~"^(res|ter)"]["motor_vehicle"!~"no"]', {"street", "gated", "residents"}),
]


def xml(ways, nodes, nodes_last=False):
    points = [f'<node id="{k}" lat="0" lon="{abs(k) / 1000}"/>' for k in nodes]
    lines = [
        f'<way id="{k}">'
        + "".join(f'<nd ref="{node}"/>' for node in refs)
        + "".join(f"<tag k={quoteattr(key)} v={quoteattr(value)}/>" for key, value in tags.items())
        + "</way>"
        for k, (refs, tags) in enumerate(ways, start=1)
    ]
    body = "".join(lines + points if nodes_last else points + lines)
    return f'<?xml version="1.0" encoding="UTF-8"?><osm version="0.6">{body}</osm>'.encode()


@pytest.fixture
def extract(tmp_path):
    ways = [([k, k + 1], tags | {"ref": ref}) for k, (ref, tags) in enumerate(WAYS.items(), 1)]
    (tmp_path / "a.osm").write_bytes(xml(ways, range(1, len(WAYS) + 2)))
    return tmp_path / "a.osm"


@pytest.mark.parametrize(("network", "refs"), SELECTIONS)
def test_presets_and_filters_pick_their_ways(extract, network, refs):
    assert set(read(extract, network=network).attributes["ref"]) == refs


@pytest.mark.parametrize("suffix", ["osm", "osm.gz", "osm.bz2", "osm.pbf", "xml"])
def test_every_form_of_extract_keeps_the_tags(extract, suffix):
    path = extract.with_name(f"town.{suffix}")
    if suffix == "osm.pbf":
        with osmium.SimpleWriter(path) as writer:
            osmium.apply(extract, writer)
    else:
        pack = {"osm.gz": gzip.compress, "osm.bz2": bz2.compress}.get(suffix, bytes)
        path.write_bytes(pack(extract.read_bytes()))
    network = read(path)
    assert network.length_m == pytest.approx(4 * STEP_M)
    assert network.attributes.iloc[0].dropna().to_dict() == WAYS["street"] | {
        "osm_id": 1,
        "ref": "street",
    }
    assert network.source_id.tolist() == [1, 2, 5, 6]
    assert network.provenance.name == "town"
    assert network.provenance.credit == "© OpenStreetMap contributors"


def test_where_can_name_any_tag(extract):
    network = read(extract, network="highway=*", where="bicycle = 'designated'")
    assert network.attributes["ref"][network.feature[network.feature >= 0]].tolist() == [
        "bikes",
        "shared",
    ]


def test_ways_are_broken_at_absent_nodes_and_never_bridged(tmp_path):
    road = {"highway": "primary"}
    ways = [([1, 2, 3, 4, 5, 6], road), ([5], road), ([], road), ([8, 9], road)]
    (tmp_path / "a.osm").write_bytes(xml(ways, [1, 2, 4, 5]))
    network = read(tmp_path / "a.osm")
    assert (network.length_m, network.n_parts) == (pytest.approx(2 * STEP_M), 2)
    assert network.excluded["feature"].tolist() == [1, 2, 3]
    assert network.repairs[0].kind == "absent nodes"


@pytest.mark.parametrize("nodes", [[3, 1, 2], [-1, -2, 3]])
def test_files_from_overpass_and_editors_are_read(nodes, tmp_path):
    way = sorted(nodes, key=abs), {"highway": "primary"}
    (tmp_path / "a.osm").write_bytes(xml([way], nodes, nodes_last=True))
    assert read(tmp_path / "a.osm").length_m == pytest.approx(2 * STEP_M)


def test_an_extract_cut_short_is_refused(extract):
    for name, content in {
        "b.osm": extract.read_bytes(),
        "b.osm.gz": gzip.compress(extract.read_bytes()),
        "b.osm.bz2": bz2.compress(extract.read_bytes()),
        "b.osm.pbf": (DATA / "helsinki.osm.pbf").read_bytes(),
    }.items():
        extract.with_name(name).write_bytes(content[:-20])
        with pytest.raises(InputError, match="cut short"):
            read(extract.with_name(name))


@pytest.mark.parametrize(
    ("network", "message"),
    [
        ("raods", "Did you mean 'roads'"),
        ("access!=private", "only says what to leave out"),
        ('["highway"~"("]', "faulty pattern"),
        ('["highway"](around:5)', "neither a preset nor a tag filter"),
        ("aerialway=*", "no lines that match --network aerialway"),
        ("power=busbar", "no lines that match"),
    ],
)
def test_a_filter_that_is_faulty_or_finds_nothing_is_refused(extract, network, message):
    with pytest.raises(InputError, match=message):
        read(extract, network=network)


def test_text_stays_text_in_a_query():
    assert parse_filter("""name='a"]b.c'""").to_overpass() == [r'["name"~"^(a\"]b\\.c)$"]']
