"""``for-bidders/`` holds the lots, and nothing of what the buyer expects them to cost."""

import geopandas as gpd
import openpyxl
import pandas as pd

import geocake
from tests.support import CASES

TENDER = CASES / "tender"


def files_in(folder):
    paths = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


def test_not_one_byte_depends_on_the_buyers_estimates(tmp_path):
    town = gpd.read_file(TENDER / "town.geojson")
    estimate = pd.read_csv(TENDER / "estimate.csv")
    zones = geocake.divide(town, estimate).zones[["agent", "length_m", "geometry"]]
    others = pd.DataFrame({"name": estimate["name"], "column": "budget", "share": [1, 2, 7]})
    sent = []
    for number, agents in enumerate([estimate, others, estimate[["name"]]]):
        source = town.assign(budget=town.index * 31.7 + number + 1)
        folder = tmp_path / str(number)
        geocake.check(zones, source=source, agents=agents, format="bid-form", output=folder)
        sent.append(files_in(folder / "for-bidders"))

    pages = {f"Lot {lot}/{name}" for lot in "ABC" for name in ("print.html", "streets.xlsx")}
    assert set(sent[0]) == {"bid-form.xlsx", "map.html", *pages}
    assert [name for name in sent[0] if len({each[name] for each in sent}) > 1] == []
    assert sent[0]["bid-form.xlsx"] == (tmp_path / "0/bid-form.xlsx").read_bytes()

    rows = openpyxl.load_workbook(tmp_path / "0/for-bidders/Lot A/streets.xlsx")["Streets"].values
    (total,) = [row for row in rows if row[0] == "Total"]
    assert round(total[2]) == round(zones[zones["agent"] == "Lot A"]["length_m"].sum())


def test_the_folder_goes_when_the_lots_are_drawn_again_without_a_form(tmp_path):
    plan = geocake.divide(TENDER / "town.geojson", 2, format="bid-form", output=tmp_path)
    plan.save(tmp_path, format="gpx", overwrite=True)
    assert not files_in(tmp_path / "for-bidders")
