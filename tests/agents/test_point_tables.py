"""Points in tables, as people save them."""

import openpyxl
import pandas as pd
import pytest

from geocake.sources import read_network
from tests.agents.town import by_street, pose, refusal
from tests.support import CASES

BY_POINTS = [{"name": "A", "rate": 0}]
CLEAN = "lon,lat,Zähler\n10.0001,50.004,1200\n10.007,50.0001,2.5\n"
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture
def weigh(tmp_path):
    def read(content, name="points.csv"):
        if content is not None:
            (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return pose(BY_POINTS, points=tmp_path / name, points_weight="zähler")

    return read


SAVED = {
    "clean": CLEAN,
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "windows": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "decimal commas": GERMAN,
    "thousands": GERMAN.replace("1200", "1.200"),
    "american": CLEAN.replace("1200", '"1,200"'),
    "title and total": f"Meters, 2027,,\n,,\n{CLEAN}Total,,1202.5\n",
    "row of units": CLEAN.replace("r\n", "r\ndeg,deg,-\n"),
    "marked coordinates": 'x,y,Zähler\n"500,007","200,445.0",1200\n"500,501","200,011",2.5',
    "other headings": CLEAN.replace("lon,lat", "Longitude (deg), LATITUDE "),
    "own coordinates": "Y;X;Zähler\n200.445,0;500.007,0;1200\n200011;500501;2,5",
    "wkt": "Place,Zähler\nPOINT (500007 200445),1200\nPoint(500501 200011),2.5",
}


@pytest.mark.parametrize("way", SAVED)
def test_points_weigh_the_same_however_they_are_saved(weigh, way):
    assert by_street(weigh(SAVED[way])) == [2.5, 1200, 0, 0, 0]


def test_points_in_a_workbook_or_a_plain_frame(weigh, tmp_path, caplog):
    book = openpyxl.Workbook()
    rows = [["lon", "lat", "Zähler"], [10.0001, 50.004, 1.125], [10.007, 50.0001, "2,5"]]
    for row in (["Meters"], *rows, [10.007, 50.0001, 99]):
        book.active.append(row)
    book.active.row_dimensions[5].hidden = True
    book.save(tmp_path / "points.xlsx")
    assert by_street(weigh(None, "points.xlsx")) == [2.5, 1.125, 0, 0, 0]
    assert "hidden rows '5'" in caplog.text
    frame = pd.DataFrame(rows[1:], columns=rows[0])
    assert by_street(pose(BY_POINTS, points=frame, points_weight="Zähler")) == [2.5, 1.125, 0, 0, 0]


def test_thousands_among_decimal_commas():
    problem = pose(
        BY_POINTS,
        read_network(CASES / "town.geojson"),
        points=CASES / "files" / "points_thousands.csv",
        points_weight="customers",
    )
    assert problem.instance.densities.totals == pytest.approx([4540])


def test_a_row_with_no_place_is_reported(weigh, caplog):
    assert by_street(weigh(f"{CLEAN},,7\n")) == [2.5, 1200, 0, 0, 0]
    assert "no geometry: row 4" in caplog.text


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (f"{CLEAN}10.001,,7", "cell B4 (column 'lat') is empty"),
        (f"{CLEAN}10.001,north,7", "cell B4 (column 'lat'): 'north' is not a coordinate"),
        (f"{CLEAN}10.001,50.001,many", "no number in row 4"),
        (f"{CLEAN}10,001,50,001,7", "Put quotation marks"),
        ("lon;lat;Zähler\n10;50;1.200\n10;50;3", "'1.200' may mean 1200 or 1.2"),
        ("wkt,Zähler\nPOINT (1 2),1\nPOINT (1,1", "cell A3 (column 'wkt')"),
        ("address,Zähler\nAsh Road,1", "does not say where its points are"),
    ],
)
def test_a_faulty_table_is_refused_with_its_cell(weigh, content, message):
    assert message in refusal(weigh, content)
