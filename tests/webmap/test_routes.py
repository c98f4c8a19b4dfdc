"""A route on the map, driven in a browser."""

import re
from dataclasses import replace

import pytest

import geocake
from geocake.export.webmap import routes, write_map
from tests.api.towns import lines, lonlat, town
from tests.webmap.plans import AWKWARD

SPEEDS = {"work_speed": 18, "drive_speed": 36}  # 5 and 10 metres a second.


def at(x, y):
    return tuple(lonlat(x, y).values())


@pytest.fixture(scope="module")
def fork():
    """Two trips up one stem, each to serve one branch. A third branch has no way out."""
    roads = lines(
        [[(0, 0), (300, 0)], [(300, 0), (300, 400)], [(300, 0), (300, -400)], [(300, 0), (500, 0)]],
        name=[AWKWARD[0], "North St", "South St", "Trap"],
        oneway=["no", "no", "no", "yes"],
    )
    crew = [{"name": AWKWARD[1], **lonlat(0, 0)}]
    return geocake.divide(roads, crew, capacity=0.75, refill_time="10min", **SPEEDS)


def driving(shown):
    shown.page.wait_for_selector("#slider")
    return shown


def drawn(shown, method):
    """Redraw the map, and return the arguments of each call of one of the canvas's methods."""
    return shown.page.evaluate(
        """(method) => {
            const calls = [];
            const real = CanvasRenderingContext2D.prototype[method];
            CanvasRenderingContext2D.prototype[method] = function (...given) {
                calls.push(given);
                return real.apply(this, given);
            };
            map_zones.fire("planchange");
            CanvasRenderingContext2D.prototype[method] = real;
            return calls;
        }""",
        method,
    )


def test_repeated_passes_are_numbered_in_lanes_of_their_own(show, fork):
    shown = driving(show(fork._layers))
    numbers = [call for call in drawn(shown, "fillText") if isinstance(call[0], int)]
    on_the_stem = sorted(numbers, key=lambda call: call[1])[:4]
    # Out on the right, which is below, and back above. A later pass lies further out.
    assert [number for number, _, _ in sorted(on_the_stem, key=lambda call: call[2])] == [
        4,
        2,
        1,
        3,
    ]
    assert any(dashes for (dashes,) in drawn(shown, "setLineDash"))
    assert len(drawn(shown, "closePath")) > 12  # Each is an arrow.
    _, rows = shown.hover(*at(100, 0))
    assert [label for label in rows if label.startswith("Pass")] == [f"Pass {k}" for k in "1234"]
    assert sum("serving" in text for text in rows.values()) == 1

    shown.page.select_option("#trip", label="Trip 2")
    assert {call[0] for call in drawn(shown, "fillText") if isinstance(call[0], int)} == {1, 2}


def test_left_hand_traffic_keeps_left(show, fork):
    report = replace(fork._layers.report, settings={"drive_on": "left"})
    shown = driving(show(replace(fork._layers, report=report)))
    numbers = [call for call in drawn(shown, "fillText") if isinstance(call[0], int)]
    on_the_stem = sorted(numbers, key=lambda call: call[1])[:4]
    assert [number for number, _, _ in sorted(on_the_stem, key=lambda call: call[2])] == [
        3,
        1,
        2,
        4,
    ]


def test_the_slider_drives_the_route(show, fork):
    shown = driving(show(fork._layers))
    page = shown.page
    steps = fork.routes
    assert page.locator("#route option").all_text_contents()[1] == AWKWARD[1]
    assert shown.text("#doing").endswith(AWKWARD[0])
    turn = "left onto North" if steps["street"][1] == "North St" else "right onto South"
    assert shown.text("#next").startswith(f"In 300 m: Take the 1st {turn} St.")
    page.focus("#slider")
    page.keyboard.press("ArrowRight")
    assert float(page.input_value("#slider")) == pytest.approx(steps["start_s"][1], abs=0.1)
    assert "U-turn" in shown.text("#next")
    page.click("#back")
    assert shown.text("#clock").startswith("0:00:00 of 0:")

    refilling = steps["start_s"][steps["trip"] == 2].iloc[0] + 300
    page.fill("#slider", f"{refilling:.0f}")
    assert shown.text("#doing") == "Trip 1: You are at the depot. Refill or tip (10 min)."
    page.keyboard.press("End")
    assert shown.text("#doing").endswith("The route is done.")
    page.click("#play")
    page.wait_for_function("0 < slider.valueAsNumber && slider.valueAsNumber < 100")
    assert shown.requests == []


def test_a_route_prints_above_its_key(show, fork):
    page = driving(show(fork._layers)).page
    assert len(re.findall(rb"/Type\s*/Page\b", page.pdf(format="Letter"))) == 1
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    above, below = (page.locator(part).bounding_box() for part in ("#map_zones", "#player"))
    assert not page.is_visible("canvas.vehicle")  # It would be printed white, over the map.
    assert above["height"] > 300
    assert above["y"] + above["height"] == pytest.approx(below["y"], abs=1)


def test_what_is_on_no_route_shows_its_reason(show, fork):
    title, rows = driving(show(fork._layers)).hover(*at(450, 0))
    assert (title, rows["On no route"]) == ("Trap", "No way out")


def test_one_route_shows_at_a_time_in_a_notebook_on_a_phone(show):
    plan = geocake.divide(town(5), 2, balance="time", units="mi")
    page = plan.explore().get_root().render()
    shown = show(page, viewport={"width": 390, "height": 760}, is_mobile=True, has_touch=True)
    assert shown.text("#measure") == "HOURS AGAINST FAIR"
    assert all(re.fullmatch(r"\d+ min", text) for text in shown.texts(".agent .load"))
    assert all(re.fullmatch(r"Drives [\d.]+ mi", text) for text in shown.texts(".agent .drive"))
    assert not shown.page.is_visible("#slider")
    shown.page.locator(".agent").nth(1).tap()
    assert driving(shown).page.input_value("#route") == "1"
    box = shown.page.locator("#slider").bounding_box()
    assert 100 < box["width"] < box["x"] + box["width"] <= 390
    shown.page.keyboard.press("Escape")
    assert not shown.page.is_visible("#slider")
    assert shown.requests == []


def test_routes_that_do_not_fit_are_said_to_be_left_out(show, fork, monkeypatch):
    monkeypatch.setattr(routes, "_ROOM", 200)
    assert "The routes are too large for this page" in show(fork._layers).text("#generalised")


def test_a_plan_without_routes_carries_none_of_their_code(tmp_path):
    write_map(geocake.divide(town(3), 2)._layers, tmp_path / "map.html", None)
    assert 'id="player"' not in (page := (tmp_path / "map.html").read_text(encoding="utf-8"))
    assert "class Lanes" not in page


def test_each_leg_prints_on_one_sheet(show, tmp_path):
    streets = town(8).assign(name=[f"Avenida Libertador General San Martín {k}" for k in range(16)])
    folder = geocake.divide(streets, 1, sides="both").save(tmp_path / "plan", packs=True)
    shown = show((folder / "packs/Zone 1/directions.html").read_text(encoding="utf-8"))
    sheets = shown.page.locator("section").count()
    assert sheets > 2
    for paper in ("A4", "Letter"):
        assert len(re.findall(rb"/Type\s*/Page\b", shown.page.pdf(format=paper))) == sheets
    assert shown.requests == []
