"""Downloads through the real osmnx, from a server on loopback."""

import json
import pickle
import socket
import threading
import time
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import unquote_plus

import osmnx
import pytest
import shapely
from pyproj import Geod

import geocake
from geocake.downloading import save_download
from geocake.errors import InputError, ServiceError
from geocake.sources import download
from geocake.sources.roads import read_roads, with_barrier_nodes
from tests.sources.helpers import frame, left_out, read
from tests.sources.test_extracts import SELECTIONS, STEP_M, WAYS
from tests.sources.test_road_tags import ARMS, PLACES, banned
from tests.support import shared

BOX = (0, -0.001, 0.1, 0.001)
NODES = [{"type": "node", "id": k, "lat": 0, "lon": k / 1000} for k in range(1, len(WAYS) + 2)]
TOWN = {
    "elements": NODES
    + [
        {"type": "way", "id": k, "nodes": [k, k + 1], "tags": tags | {"ref": ref}}
        for k, (ref, tags) in enumerate(WAYS.items(), start=1)
    ]
}


def reply(body, status=200, **headers):
    return status, body if isinstance(body, bytes) else json.dumps(body).encode(), headers


class Replay(BaseHTTPRequestHandler):
    def do_GET(self):
        sent = self.rfile.read(int(self.headers.get("Content-Length", 0))).decode()
        self.server.heard.append((self.path, self.headers))
        if self.path.endswith("/status"):
            script = self.server.status
        else:
            self.server.asked.append(unquote_plus(self.path + sent))
            script = self.server.script
        status, body, headers = script.pop(0) if len(script) > 1 else script[0]
        if status is None:
            return
        self.send_response(status)
        for name, value in ({"Content_Length": len(body)} | headers).items():
            self.send_header(name.replace("_", "-"), str(value))
        self.end_headers()
        self.wfile.write(body)

    do_POST = do_GET  # noqa: N815

    def log_message(self, *_):
        pass


@pytest.fixture(autouse=True)
def server(monkeypatch, tmp_path):
    """Answer each request with the next reply of `script`, and with the last one for ever."""
    with HTTPServer(("127.0.0.1", 0), Replay) as server:
        server.script, server.asked, server.waits = [reply(TOWN)], [], []
        server.status, server.heard = [reply(b"", 404)], []
        server.url = f"http://127.0.0.1:{server.server_port}"
        monkeypatch.setenv("GEOCAKE_OVERPASS_URL", server.url)
        monkeypatch.setenv("GEOCAKE_NOMINATIM_URL", server.url)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setattr(time, "sleep", lambda wait: wait > 1 and server.waits.append(wait))
        monkeypatch.chdir(tmp_path)
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


@pytest.mark.parametrize(("network", "refs"), SELECTIONS)
def test_a_filter_means_the_same_as_for_an_extract(network, refs):
    assert set(download(bbox=BOX, network=network)["ref"]) == refs


def test_the_filter_is_sent_and_the_tags_are_kept(server):
    network = read(None, bbox=BOX, network="power")
    assert '(way["power"~"^(line|minor_line|cable)$"](poly:' in server.asked[0]
    assert network.attributes["voltage"].dropna().tolist() == ["20000"]
    assert network.provenance.credit == "© OpenStreetMap contributors"
    assert network.provenance.options == {"bbox": list(BOX), "network": "power"}


def test_roads_run_up_to_the_boundary():
    area = shapely.box(0.0015, -1e-3, 0.00275, 1e-3)
    network = read(None, boundary=area)
    assert network.length_m == pytest.approx(1.25 * STEP_M)
    assert left_out(network) == {"outside the boundary": pytest.approx(2.75 * STEP_M)}
    assert download(boundary=area).total_bounds == pytest.approx([0.0015, 0, 0.00275, 0])


def test_a_box_across_the_antimeridian_is_asked_for_in_two_halves(server):
    nodes = [node | {"lon": lon} for node, lon in zip(NODES, (179.9995, -179.9995), strict=False)]
    server.script = [reply({"elements": [*nodes, TOWN["elements"][len(NODES)]]})]
    assert read(None, bbox=(179.9, -0.1, -179.9, 0.1)).length_m == pytest.approx(STEP_M)
    assert len(server.asked) == 2


def test_islands_far_apart_are_asked_for_without_the_sea_between(server):
    read(None, boundary=shapely.box(*BOX).union(shapely.box(20, 20, 20.1, 20.1)))
    assert len(server.asked) == 2


FAILURES = {
    "429": reply(b"slow down", 429),
    "504": reply(b"busy", 504),
    "cut off": reply(json.dumps(TOWN).encode()[:300], Content_Length=5000),
    "half a document": reply(json.dumps(TOWN).encode()[:300]),
    "no body": reply(b""),
    "hung up": reply(b"", None),
    "timed out": reply(TOWN | {"remark": "runtime error: Query timed out"}),
    "no nodes": reply({"elements": TOWN["elements"][2:]}),
}


@pytest.mark.parametrize("failure", FAILURES)
def test_a_passing_failure_is_retried_aloud(server, failure, caplog):
    caplog.set_level("INFO", "geocake")
    server.script = [FAILURES[failure], reply(TOWN)]
    assert read(None, bbox=BOX).length_m == pytest.approx(4 * STEP_M)
    assert f"Trying again in {30 if failure == '429' else 5} s (try 2 of 4)" in caplog.text


@pytest.mark.parametrize("failure", ["429", "cut off", "timed out"])
def test_retries_end_and_nothing_partial_is_cached(server, failure, private_cache):
    server.script = [FAILURES[failure]]
    with pytest.raises(ServiceError, match=r"after 4 tries.*--overpass-url"):
        read(None, bbox=BOX)
    assert (len(server.asked), server.waits) == (
        4,
        [30, 30, 45] if failure == "429" else [5, 15, 45],
    )
    assert not private_cache.exists()


def test_a_retry_waits_as_asked_and_repeats_only_what_failed(server):
    server.script = [reply(TOWN), reply(b"", 429, Retry_After=70), reply(TOWN)]
    read(None, bbox=BOX, network="cycleways")
    assert (len(server.asked), server.waits) == (3, [70])
    assert server.asked[0] != server.asked[1] == server.asked[2]


def test_a_wait_too_long_is_not_cut_short(server):
    server.script = [reply(b"", 429, Retry_After=3600)]
    with pytest.raises(ServiceError, match="asks for a wait of 3,600 s"):
        read(None, bbox=BOX)
    assert (len(server.asked), server.waits) == (1, [])


def status(*lines):
    head = ("Connected as: 1", "Current time: 2025-01-01T00:00:00Z", "Rate limit: 2")
    return reply("\n".join([*head, *lines, "Currently running queries (pid):"]).encode())


def slot_in(seconds):
    return f"Slot available after: 2025-01-01T00:00:00Z, in {seconds} seconds."


def test_each_query_waits_for_a_free_slot(server, caplog):
    caplog.set_level("INFO", "geocake")
    free = status("1 slots available now.", slot_in(50))
    server.status = [free, status(slot_in(40), slot_in(12)), status(), free]
    read(None, bbox=BOX, network="cycleways")
    paths = [path for path, _ in server.heard]
    assert paths == ["/status", "/interpreter", *["/status"] * 3, "/interpreter"]
    assert server.waits == [13, 10]
    assert "Waiting 13 s" in caplog.text


def test_the_wait_for_a_slot_ends(server):
    server.status = [status()]
    with pytest.raises(ServiceError, match="no free slot"):
        read(None, bbox=BOX)
    assert (server.asked, sum(server.waits)) == ([], 120)


def test_a_server_with_no_status_page_is_asked_for_it_once(server):
    read(None, bbox=BOX, network="cycleways")
    assert [path for path, _ in server.heard] == ["/status", "/interpreter", "/interpreter"]


def test_geocake_names_itself_and_keeps_the_callers_login(server, monkeypatch):
    monkeypatch.setattr(osmnx.settings, "requests_kwargs", {"auth": ("a", "b")})
    outline = shapely.geometry.mapping(shapely.box(*BOX))
    server.script = [reply([{"geojson": outline}]), reply(TOWN)]
    read(None, place="Strip")
    assert len(server.heard) == 3
    for _, headers in server.heard:
        assert headers["User-Agent"].startswith(f"geocake/{geocake.__version__} ")
        assert headers["Referer"].startswith("geocake/")
        assert headers["Authorization"] == "Basic YTpi"


def test_a_block_is_explained_and_not_retried(server):
    server.script = [reply(b"<html>", 406)]
    with pytest.raises(ServiceError, match=r"406 .* has blocked .* extract"):
        read(None, bbox=BOX)
    assert len(server.asked) == 1


@pytest.mark.parametrize("answer", [reply({"error": "x"}, 500), reply(b"", 403), reply({"a": 1})])
@pytest.mark.parametrize("area", [{"bbox": BOX}, {"place": "Nowhere"}])
def test_a_lasting_failure_is_not_retried(server, answer, area):
    server.script = [answer]
    with pytest.raises(ServiceError, match="-url"):
        read(None, **area)
    assert len(server.asked) == 1


def test_the_cache_answers_until_it_is_refreshed_or_damaged(server, private_cache, tmp_path):
    first, second = read(None, bbox=BOX), read(None, bbox=BOX)
    assert (len(server.asked), first.provenance.checksum) == (1, second.provenance.checksum)
    read(None, bbox=BOX, refresh=True)
    assert len(server.asked) == 2
    (stored,) = private_cache.rglob("*.gz")
    stored.write_bytes(stored.read_bytes()[:50])
    assert read(None, bbox=BOX).length_m == first.length_m
    assert len(server.asked) == 3
    assert list(tmp_path.iterdir()) == [private_cache]


def test_an_argument_outranks_the_environment(server):
    read(None, bbox=BOX, overpass_url=f"{server.url}/mirror/api/interpreter")
    assert server.asked[0].startswith("/mirror/api/interpreterdata=")
    with pytest.raises(InputError, match="--overpass-url"):
        read(None, bbox=BOX, overpass_url="mirror")


def test_the_callers_settings_are_left_as_they_were(server, monkeypatch):
    monkeypatch.setattr(osmnx.settings, "requests_kwargs", {"verify": True})
    before, resolver = dict(vars(osmnx.settings)), socket.getaddrinfo
    server.script = [reply(TOWN), reply(b"", 500)]
    read(None, bbox=BOX)
    with pytest.raises(ServiceError):
        read(None, bbox=BOX, refresh=True)
    assert (vars(osmnx.settings), socket.getaddrinfo) == (before, resolver)
    assert osmnx.settings.requests_kwargs == {"verify": True}


@pytest.mark.parametrize("bbox", [(0, 40, 10, 50), (-180, -90, 180, 90)])
def test_a_vast_area_is_refused_without_asking(server, bbox):
    with pytest.raises(InputError, match="limit for a download"):
        read(None, bbox=bbox)
    assert not server.asked


@pytest.mark.parametrize(
    ("hits", "message"),
    [
        ([], "was not found"),
        ([{"importance": 1, "geojson": {"type": "Point", "coordinates": [0, 0]}}], "no outline"),
    ],
)
def test_a_place_needs_an_outline(server, hits, message):
    server.script = [reply(hits)]
    with pytest.raises(InputError, match=f"'Erewhon' .*{message}.*--bbox"):
        read(None, place="Erewhon")


def real(name):
    return reply(shared(f"replies/{name}.json").read_bytes())


def test_a_real_place_is_downloaded_and_clipped(server):
    server.script = [real("nominatim_cohabinal"), real("overpass_cohabinal")]
    outline = shapely.geometry.shape(json.loads(server.script[0][1])[0]["geojson"])
    items = json.loads(server.script[1][1])["elements"]
    places = {item["id"]: (item["lon"], item["lat"]) for item in items if item["type"] == "node"}
    ways = [[places[node] for node in item["nodes"]] for item in items if item["type"] == "way"]
    inside = shapely.MultiLineString(ways).intersection(outline)

    network = read(None, place="Cohabinal", network="highway=*")
    assert (len(network.attributes), network.provenance.name) == (364, "Cohabinal")
    assert network.length_m == pytest.approx(Geod(ellps="WGS84").geometry_length(inside), abs=0.1)
    saved = read(download(place="Cohabinal", network="highway=*"))
    assert (saved.length_m, saved.n_parts) == (pytest.approx(network.length_m), network.n_parts)
    assert len(server.asked) == 3  # The place, its ways, and for the saved lines the restrictions.


def _junction_replies():
    nodes = [
        {"type": "node", "id": k, "lon": lon, "lat": lat, "tags": BARRIERS.get(k, {})}
        for k, (lon, lat) in PLACES.items()
    ]
    tags = {"highway": "residential"}
    ways = [{"type": "way", "id": k, "nodes": own, "tags": tags} for k, own in ARMS.items()]
    ways[0]["tags"] = tags | {"oneway": "yes", "oneway:bicycle": "no"}
    roles = [("way", 1, "from"), ("node", 2, "via"), ("way", 3, "to")]
    members = [{"type": kind, "ref": ref, "role": role} for kind, ref, role in roles]
    tags = {"type": "restriction", "restriction": "no_left_turn"}
    relation = {"type": "relation", "id": 1, "members": members, "tags": tags}
    return reply({"elements": nodes + ways}), reply({"elements": [nodes[1], relation]})


BARRIERS = {7: {"barrier": "bollard"}}
AROUND = (-0.01, -0.01, 0.01, 0.01)


def test_only_a_route_asks_for_restrictions_and_it_asks_once(server):
    server.script = list(_junction_replies())
    network = read(None, bbox=AROUND)
    assert len(server.asked) == 1
    assert banned(pickle.loads(pickle.dumps(network))) == banned(network) == {(1, 3)}
    assert len(server.asked) == 2
    assert 'rel["type"~"^restriction"](-0.0100000,-0.0100000,0.0100000,' in server.asked[1]


def test_a_saved_download_keeps_what_routes_need(server, tmp_path):
    server.script = list(_junction_replies())
    save_download(tmp_path / "town.gpkg", bbox=AROUND)
    network = with_barrier_nodes(read(tmp_path / "town.gpkg"))[0]
    assert banned(network) == {(1, 3)}
    assert read_roads(network).barrier.sum() == 1
    assert read_roads(network).open.sum() == 2 * network.graph.n_edges - 1
    assert read_roads(network, vehicle="bicycle").open.all()


def test_without_restrictions_lines_are_saved_with_a_warning_but_not_routed(server, caplog):
    server.script = [_junction_replies()[0], reply(b"", 400)]
    assert len(download(bbox=AROUND)) == len(ARMS)
    assert "without their turn restrictions" in caplog.text
    with pytest.raises(ServiceError, match="answered 400"):
        read_roads(read(None, bbox=AROUND))


def test_a_point_among_the_hits_is_passed_over_and_an_empty_area_is_explained(server):
    server.script = [real("nominatim_brasilia_point_first"), real("overpass_empty")]
    with pytest.raises(InputError, match="Brasília has no lines that match --network roads"):
        read(None, place="Brasília")
    assert "(poly:'-1" in server.asked[1]


def test_a_place_clips_a_file_and_downloads_nothing(server):
    outline = shapely.geometry.mapping(shapely.box(0, -1, 0.001, 1))
    server.script = [reply([{"geojson": outline}])]
    network = read(frame([(-1, 0), (1, 0)], crs=4326), place="Strip")
    assert (network.length_m, len(server.asked)) == (pytest.approx(STEP_M), 1)
