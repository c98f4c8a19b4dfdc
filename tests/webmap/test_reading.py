"""What a reader sees and does on the page."""

import pytest
import shapely

from tests.webmap.plans import AWKWARD, frame, layers_of, on_street, street, town


def test_the_panel_gives_each_agent_and_the_verdict_without_any_request(show):
    layers = town(report={"verdict": ["One.", "Two.", "Three."], "credit": "© Surveyors"})
    shown = show(layers)
    assert shown.page.title() == shown.text("h1") == "Testville"
    assert shown.text("#subtitle") == "5.57 km in 3 zones"
    assert shown.texts(".agent .name") == ["South", "Middle", "North"]
    assert shown.texts(".agent .load") == ["90.0%", "100.0%", "110.0%"]
    assert shown.texts(".agent .figures")[0] == "1.67 km · cost 1,291"
    assert shown.text(".leaflet-control-attribution") == "© Surveyors"

    tick = shown.page.locator(".tick").first.bounding_box()
    fills = [fill.bounding_box() for fill in shown.page.locator(".fill").all()]
    past_fair = [fill["x"] + fill["width"] - tick["x"] - tick["width"] / 2 for fill in fills]
    assert past_fair[0] < -3 < 3 < past_fair[2]
    assert past_fair[1] == pytest.approx(0, abs=1)

    assert "Two." in shown.text("#verdict")
    assert "Three." not in shown.text("#verdict")
    shown.page.click("#more summary")
    assert "Three." in shown.text("#verdict")
    for row, colour in zip([0, 2, 3], layers.summary["colour"], strict=True):
        assert shown.colours_at(*on_street(row)) == {colour}
    assert shown.requests == []


@pytest.mark.parametrize(
    ("report", "loads", "headline"),
    [
        ({}, [0.9, 1.0, 1.1], "The heaviest load is 10.0% over fair"),
        ({}, [0.9, 1.0, 1.00001], "Nobody is more than 0.01% over fair"),
        ({"mode": "cake"}, [1.2, 1.0, 1.1], "Nobody gets less than a fair part"),
        ({"mode": "cake"}, [0.8, 1.0, 1.5], "The smallest part is 20.0% under fair"),
    ],
)
def test_the_headline_speaks_of_the_worst_off(show, report, loads, headline):
    assert show(town(report=report, loads=loads)).text("#headline") == headline


def test_hovering_describes_a_street(show):
    shown = show(town())
    assert shown.hover(*on_street(0)) == (
        "Rua São João",
        {"Class": "residential", "Agent": "South", "Cost": "1,250", "Length": "1.11 km"},
    )
    title, rows = shown.hover(*on_street(1, 0.007))
    assert (title, rows["Agent"], rows["Cost"]) == ("High Street", "Middle", "61.00")
    assert "Split" in rows
    assert shown.hover(*on_street(2))[0] == "Unnamed line"
    assert "Detached" in shown.hover(*on_street(4))[1]
    assert shown.hover(*on_street(0.5)) is None


def test_clicking_an_agent_isolates_its_zone_and_zooms_to_it(show):
    pieces = frame(4326, [street(0, 0, 0.1), street(1, 0, 0.004)], agent=["Long", "Short"])
    layers = layers_of(pieces.assign(length_m=[11_000.0, 440.0]))
    long, short = layers.summary["colour"]
    shown = show(layers)
    home = shown.zoom()

    shown.page.get_by_role("button", name="Short").click()
    assert shown.zoom() > home + 0.5
    assert shown.page.get_by_role("button", name="Short").get_attribute("aria-pressed") == "true"
    assert shown.colours_at(*on_street(1)) == {short}
    assert shown.colours_at(*on_street(0)) == {"#d5d7da"}
    assert shown.texts(".badge:visible bdi") == ["Short"]

    shown.page.get_by_role("button", name="Show all").click()
    assert shown.zoom() == home
    assert shown.colours_at(*on_street(0)) == {long}


def test_the_lines_follow_a_drag_and_the_wheel(show):
    layers = town()
    shown = show(layers)
    home, mouse = shown.zoom(), shown.page.mouse
    x, y = shown.pixel_of(*on_street(2))
    mouse.move(x, y)
    mouse.down()
    mouse.move(x + 150, y + 40, steps=4)
    mouse.up()
    mouse.wheel(0, -300)
    shown.page.wait_for_function(f"map_zones.getZoom() > {home} && !map_zones._animatingZoom")
    assert shown.colours_at(*on_street(2)) == {layers.summary["colour"][1]}
    assert shown.hover(*on_street(2))[1]["Agent"] == "Middle"


def test_streets_are_found_whatever_their_case_and_accents(show):
    shown = show(town())
    shown.page.fill("#search", "JOAO sao")
    assert shown.texts("#results bdi") == ["Rua São João"]
    shown.page.fill("#search", "nowhere")
    assert shown.text("#results") == "No match"
    shown.page.fill("#search", "high")
    shown.page.get_by_role("option").click()
    assert shown.texts("#notice bdi") == ["High Street", "Middle", "South"]
    assert "557 m" in shown.text("#notice")
    assert "#ffd43b" in shown.colours_at(*on_street(1))
    assert "#ffd43b" not in shown.colours_at(*on_street(2))


def test_each_layer_can_be_turned_on_and_off(show):
    shown = show(town())
    places = {
        "Depots": on_street(3, 0.009),
        "Handovers": on_street(1, 0.005),
        "Split lines": on_street(1),
        "Detached lines": on_street(4),
        "Excluded lines": on_street(2.5),
    }
    assert shown.texts("#layers .count") == ["1", "1", "1.11 km", "1.11 km", "9.0 m"]
    for label, place in places.items():
        shown.page.get_by_label(label).uncheck()
        without = shown.colours_at(*place)
        shown.page.get_by_label(label).check()
        assert shown.colours_at(*place) - without, label
    assert shown.hover(*places["Depots"]) == ("Depot", {"Of": "North"})
    assert shown.hover(*places["Handovers"]) == ("Handover", {"Between": "South", "and": "Middle"})
    assert shown.hover(*places["Excluded lines"])[1]["Reason"] == "duplicate"


def test_a_checked_plan_shows_its_faults(show):
    faults = frame(
        4326,
        [street(6), shapely.MultiLineString([street(0)]), shapely.Point(on_street(2)), None],
        kind=["gap", "overlap", "break", "empty"],
        agent=[None, "South", "Middle", "West"],
        note=["Nobody has this.", "Two have this.", "The zone breaks here.", "West has nothing."],
        length_m=[1113.0, 1113.0, 0.0, None],
    )
    layers = town(
        faults=faults,
        names=["South", "Middle", "West"],
        loads=[1.0, float("inf"), 0.0],
        report={"valid": False},
    )
    shown = show(layers)
    assert shown.text("#headline") == "This plan is not valid"
    assert shown.texts(".agent .load") == ["100.0%", "–", "0.0%"]
    assert shown.hover(*on_street(6))[0] == "Fault: gap"
    assert shown.hover(*on_street(2))[0] == "Fault: break"
    assert shown.hover(*on_street(0))[1]["Note"] == "Two have this."
    assert shown.hover(*on_street(3))[1]["Agent"] == "Nobody"
    shown.page.get_by_role("button", name="West").click()


def test_a_new_plan_shows_what_changed_hands(show):
    changes = frame(4326, [street(0)], previous=["Gone Ltd"], agent=["South"], length_m=[1113.0])
    shown = show(town(changes=changes))
    assert "#ffe14d" in shown.colours_at(*on_street(0))
    assert shown.hover(*on_street(0))[1]["Was with"] == "Gone Ltd"
    assert "Was with" not in shown.hover(*on_street(2))[1]


def test_names_appear_as_typed(show):
    everything = " ".join(AWKWARD) + " </title></noscript>"
    pieces = frame(4326, map(street, range(4)), agent=AWKWARD, name=AWKWARD, highway=AWKWARD)
    report = {"title": everything, "verdict": AWKWARD[:2], "credit": AWKWARD[0]}
    tiles = {"tiles": "http://127.0.0.1/{z}/{x}/{y}.png", "tiles_credit": AWKWARD[2]}
    shown = show(layers_of(pieces, report=report), **tiles)
    assert shown.text("h1") == everything
    assert shown.texts(".agent .name") == shown.texts(".badge bdi") == AWKWARD
    assert shown.texts("#sentences p") == AWKWARD[:2]
    for row, name in enumerate(AWKWARD):
        title, rows = shown.hover(*on_street(row, 0.001))
        assert title == rows["Agent"] == rows["Class"] == name
    for name in AWKWARD:
        shown.page.fill("#search", name)
        assert shown.texts("#results bdi") == [name]
    shown.page.keyboard.press("Enter")
    shown.page.get_by_label("Basemap").check()
    assert shown.text(".leaflet-control-attribution") == f"{AWKWARD[0]}, {AWKWARD[2]}"


def test_the_basemap_is_fetched_only_when_asked_for(show):
    shown = show(town(), tiles="http://127.0.0.1/t/{z}/{x}/{y}.png", tiles_credit="© Tiler")
    assert shown.requests == []
    assert "Tiler" not in shown.text("main")
    shown.page.get_by_label("Basemap").check()
    shown.page.get_by_text("The basemap did not load").wait_for()
    assert {url[:19] for url in shown.requests} == {"http://127.0.0.1/t/"}
    assert shown.text(".leaflet-control-attribution") == "© Tiler"
