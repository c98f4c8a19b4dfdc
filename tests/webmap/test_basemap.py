"""Tiles are shown only if they were granted. Every request is answered here, in the browser."""

import base64

import pytest

from geocake.export.webmap import build_map
from tests.webmap.plans import town

DOT = base64.b64decode("R0lGODlhAQABAIAAAAAAAP///ywAAAAAAQABAAACAUwAOw==")
PAGE = "http://127.0.0.1/map.html"
OWN = {"tiles": "http://127.0.0.1/t/{z}/{x}/{y}.png", "tiles_credit": "© Tiler"}


def answer_tiles(shown, status, **headers):
    def answer(route):
        shown.requests.append(route.request.headers.get("referer"))
        allowed = {"access-control-allow-origin": "*", **headers}
        route.fulfill(status=status, headers=allowed, content_type="image/gif", body=DOT)

    shown.page.route("**/*.png", answer)


def from_a_server(shown):
    page = build_map(town()).get_root().render()
    shown.page.route(PAGE, lambda route: route.fulfill(content_type="text/html", body=page))
    shown.page.goto(PAGE)
    return shown


def pictures(shown):
    return shown.page.locator("img.leaflet-tile[src]").count()


def test_the_basemap_is_fetched_only_when_asked_for(show):
    shown = show(town(), **OWN)
    assert shown.requests == []
    assert "Tiler" not in shown.text("main")
    shown.page.get_by_label("Basemap").check()
    shown.page.get_by_text("The basemap did not load").wait_for()
    assert {url[:19] for url in shown.requests} == {"http://127.0.0.1/t/"}
    assert shown.text(".leaflet-control-attribution") == "© Tiler"


def test_a_file_does_not_ask_openstreetmap_and_says_why(show):
    shown = show(town())
    shown.page.get_by_label("Basemap").check()
    assert "only to pages on a web server" in shown.text("#layers .warning")
    assert shown.requests == []
    assert pictures(shown) == 0


def test_a_served_page_says_where_it_is_from_and_shows_the_tiles(show):
    shown = from_a_server(show("<p>"))
    answer_tiles(shown, 200)
    shown.page.get_by_label("Basemap").check()
    shown.page.locator("img.leaflet-tile-loaded").first.wait_for()
    assert set(shown.requests) == {"http://127.0.0.1/"}
    assert not shown.page.locator("#layers .warning").is_visible()


@pytest.mark.parametrize("served", [True, False])
def test_a_refusal_that_comes_as_a_picture_is_not_shown(show, served):
    shown = from_a_server(show("<p>")) if served else show(town(), **OWN)
    answer_tiles(shown, 403)
    shown.page.get_by_label("Basemap").check()
    shown.page.get_by_text("The basemap did not load").wait_for()
    assert pictures(shown) == 0


def test_a_chosen_server_that_lets_no_script_read_it_still_shows(show):
    shown = show(town(), **OWN)
    answer_tiles(shown, 200, **{"access-control-allow-origin": "http://127.0.0.1:1"})
    shown.page.get_by_label("Basemap").check()
    shown.page.locator("img.leaflet-tile-loaded").first.wait_for()
    assert pictures(shown) > 0
