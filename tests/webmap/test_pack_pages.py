"""A pack's map and its page to print, in a browser."""

import re

import pytest

import geocake
from tests.api.towns import lonlat, town
from tests.webmap.plans import AWKWARD


@pytest.fixture(scope="module")
def pack(tmp_path_factory):
    streets = town(7)
    streets["name"] = [f"{AWKWARD[0]} {number}" for number in range(14)]
    streets["highway"] = [f"class {number}" for number in range(14)]
    agents = [{"name": "Ash", "rate": 1000, **lonlat(0, 0)}, {"name": "Birch", "rate": 1300}]
    columns = {"name_column": "name", "class_column": "highway"}
    plan = geocake.divide(streets, agents, title=AWKWARD[1], **columns)
    return plan.save(tmp_path_factory.mktemp("pages"), packs=True) / "packs" / "Ash"


def test_the_map_shows_one_zone_among_the_other_lines(show, pack):
    shown = show((pack / "map.html").read_text(encoding="utf-8"))
    assert shown.text("h1") == "Ash"
    assert shown.text("#subtitle") == AWKWARD[1]
    assert "Birch" not in shown.text("#page")
    assert shown.texts("#totals dt") == ["Total cost"]
    assert shown.page.get_by_label("Other lines").is_checked()
    assert shown.requests == []


@pytest.mark.parametrize("paper", ["A4", "Letter"])
def test_the_page_prints_on_one_sheet(show, pack, paper):
    shown = show((pack / "print.html").read_text(encoding="utf-8"))
    assert len(re.findall(rb"/Type\s*/Page\b", shown.page.pdf(format=paper))) == 1
    footer, sheet = (shown.page.locator(part).bounding_box() for part in ("footer", "body"))
    assert footer["y"] + footer["height"] <= sheet["y"] + sheet["height"] + 1
    labels = shown.page.locator("svg text").all_text_contents()
    assert "Depot" in labels
    assert labels[0].startswith(AWKWARD[0])
    assert shown.requests == []
