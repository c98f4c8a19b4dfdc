"""What a reader sees and does on the page."""

import re

import pytest
import shapely

from geocake.export.colours import THROUGH_COLOUR
from geocake.report import SinglePrice
from geocake.report.tender import Lot, Tender
from tests.webmap.plans import AWKWARD, frame, layers_of, on_street, street, town


def test_the_panel_gives_each_agent_and_the_verdict_without_any_request(show):
    layers = town(report={"verdict": ["One.", "Two.", "Three.", "Four."], "credit": "© Surveyors"})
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

    assert "Three." in shown.text("#verdict")
    assert "Four." not in shown.text("#verdict")
    shown.page.click("#more summary")
    assert "Four." in shown.text("#verdict")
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
    shown.page.wait_for_timeout(100)  # At rest, so that the map does not glide on.
    mouse.up()
    mouse.wheel(0, -300)
    shown.page.wait_for_function(f"map_zones.getZoom() > {home} && !map_zones._animatingZoom")
    shown.page.evaluate("new Promise(requestAnimationFrame)")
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


def test_the_total_stands_beside_the_cheapest_single_price(show):
    single = SinglePrice(name="South", total=7_651_475.2)
    shown = show(town(report={"total": 8_384_812.4, "cheapest_single": single}))
    assert shown.texts("#totals dt") == ["Total cost", "Cheapest single agent"]
    assert shown.texts("#totals dd") == ["8,384,812", "7,651,475"]


def test_an_unpriced_plan_speaks_of_length_in_the_readers_units(show):
    pieces = frame(4326, [street(0), street(1)], agent=["A", "B"], length_m=[3218.688, 100.0])
    pieces["amount"] = pieces["length_m"] / 1000
    shown = show(layers_of(pieces, report={"priced": False, "units": "mi"}))
    assert shown.texts(".agent .figures") == ["2.00 mi", "328 ft"]
    assert shown.hover(*on_street(1))[1] == {"Agent": "B", "Length": "328 ft"}
    assert not re.search(r"cost|\bk?m\b", shown.text("#page"), re.IGNORECASE)


def test_an_award_shows_lots_and_those_who_win_nothing(show):
    lots = ["Lot 10", "Lot 2", "Lot 3"]
    pieces = frame(4326, map(street, (0, 2, 4)), agent=["A", "A", "B"], lot=lots)
    tender = Tender(bound=0, lots=[Lot(name=lot, length_m=0, winner="", bids={}) for lot in lots])
    report = {"method": "award", "tender": tender}
    shown = show(layers_of(pieces, names=["A", "B", "C"], report=report))
    assert shown.text("#subtitle") == "1.50 km in 3 lots"
    assert shown.text("#headline") == "The work goes to 2 agents"
    assert shown.texts(".agent .load") == ["66.7%", "33.3%", "0.0%"]
    assert shown.texts(".agent .figures")[::2] == [
        "1.00 km · cost 2,500 · Lot 2, Lot 10",
        "Wins nothing",
    ]
    assert sorted(shown.texts(".badge bdi")) == ["Lot 10: A", "Lot 2: A", "Lot 3: B"]
    assert sorted(shown.texts(".badge .chip")) == ["A10", "A2", "B3"]
    assert shown.hover(*on_street(2, 0.001))[1]["Lot"] == "Lot 2"
    assert "fair" not in shown.text("#legend") + shown.text("footer")


def test_through_lines_are_faint_and_yards_are_marked(show):
    excluded = frame(
        4326, [street(2.5)], reason=["where"], length_m=[1113.0], through=[True], street=["A 1"]
    )
    yard = frame(4326, [shapely.Point(on_street(6))], agent=["North"], rule=["drive"])
    layers = town(excluded=excluded, depots=yard)
    layers.summary["approach_m"] = [0, 0, 440.0]
    shown = show(layers)
    assert shown.colours_at(*on_street(2.5)) == {THROUGH_COLOUR}
    title, rows = shown.hover(*on_street(2.5))
    assert (title, rows["Agent"]) == ("A 1", "Nobody. All may drive on it")
    assert shown.page.get_by_label("Excluded lines").count() == 0
    assert shown.page.get_by_label("Yards").is_checked()
    assert shown.hover(*on_street(6)) == ("Yard", {"Of": "North"})
    assert shown.texts(".agent .figures")[2].endswith("440 m from its yard")


def test_a_street_of_short_lines_is_named_and_so_is_a_through_road(show):
    blocks = [street(0, west / 4000, (west + 1) / 4000) for west in range(40)]
    pieces = frame(4326, blocks[::2] + blocks[1::2], agent=["A"] * 40, name=["Long Avenue"] * 40)
    through = frame(4326, [street(1)], length_m=[1.0], through=[True], street=["The Bypass"])
    shown = show(layers_of(pieces, excluded=through))
    written = shown.page.evaluate(
        """() => {
            const names = new Set();
            CanvasRenderingContext2D.prototype.fillText = (name) => names.add(name);
            map_zones.fire("planchange");
            return [...names];
        }"""
    )
    assert written == ["Long Avenue", "The Bypass"]
