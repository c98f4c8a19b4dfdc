"""The page on a phone, by keyboard, on paper, in a notebook and in a mail preview."""

import re

import pytest

from geocake.export.webmap import build_map
from tests.webmap.plans import lattice, on_street, town


def test_on_a_phone(show):
    shown = show(town(), viewport={"width": 375, "height": 667}, is_mobile=True, has_touch=True)
    box = shown.page.locator("main").bounding_box()
    assert box["width"] == 375
    assert box["height"] > 300
    assert shown.page.evaluate("document.documentElement.scrollWidth") == 375

    shown.page.touchscreen.tap(*shown.pixel_of(*on_street(0)))
    shown.page.locator("#tip").wait_for()
    assert shown.tip()[0] == "Rua São João"
    tip = shown.page.locator("#tip").bounding_box()
    assert 0 <= tip["x"] <= 375 - tip["width"]

    shown.page.get_by_role("button", name="North").tap()
    assert shown.texts("#notice bdi") == ["North"]
    assert shown.page.locator("main").bounding_box() == box


def test_by_keyboard_alone(show):
    shown = show(town())
    press = shown.page.keyboard.press
    for key in ("Tab", "Tab", "Tab", "ArrowDown", "Enter"):
        press(key)
    assert shown.texts("#notice bdi") == ["Middle"]
    press("Escape")
    assert not shown.page.locator("#notice").is_visible()

    press("Shift+Tab")
    press("Shift+Tab")
    shown.page.keyboard.type("l")
    assert shown.texts("#results bdi") == ["Mill Lane", "Island Road"]
    press("ArrowDown")
    press("Enter")
    assert shown.text("#notice .title") == "Island Road"

    press("Shift+Tab")
    press("Enter")
    assert shown.tip()[0] == "Island Road"
    press("ArrowDown")
    shown.page.locator("#tip").wait_for(state="hidden")


@pytest.mark.parametrize(("zones", "paper"), [(3, "A4"), (75, "Letter"), (1000, "Letter")])
def test_it_prints_on_one_page_with_its_whole_legend(show, zones, paper):
    shown = show(lattice(40, zones))
    zoom = shown.zoom()
    pdf = shown.page.pdf(format=paper)
    assert len(re.findall(rb"/Type\s*/Page\b", pdf)) == 1
    assert shown.zoom() == zoom

    shown.page.evaluate("window.dispatchEvent(new Event('beforeprint'))")
    sheet, footer, last, picture = (
        shown.page.locator(part).last.bounding_box()
        for part in ("#page", "footer", ".agent .name", "main")
    )
    assert shown.page.locator(".agent:visible").count() == zones
    assert picture["y"] < last["y"] < footer["y"]
    assert footer["y"] + footer["height"] <= sheet["y"] + sheet["height"] + 1
    assert shown.page.evaluate("map_zones.getSize().y") == pytest.approx(picture["height"], abs=3)


def test_in_a_notebook(show):
    shown = show(f"<body>{build_map(town())._repr_html_()}</body>")
    inside = shown.page.frame_locator("iframe")
    inside.get_by_role("button", name="North").click()
    assert inside.locator("#notice bdi").inner_text() == "North"
    assert shown.requests == []


def test_a_preview_without_scripts_gives_the_verdict(show):
    shown = show(town(), java_script_enabled=False)
    assert shown.page.locator("noscript p").first.is_visible()
    assert shown.page.locator("noscript p").first.text_content() == "It is fair."
