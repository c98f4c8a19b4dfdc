"""Through the plugin, an input gives the total and the warnings that it gives without QGIS."""

import re
import shutil

import pytest

import geocake
from tests.support import CASES

READING = CASES / "reading"
BIDS = CASES / "bids"
TOWN = CASES / "town.geojson"


@pytest.mark.parametrize(
    ("network", "agents"),
    [
        (READING / "coded.gpkg", READING / "coded_rates.csv"),
        (READING / "esri_domain.json", READING / "esri_rates.csv"),
        (READING / "near_twins.geojson", BIDS / "tab_tall_header.xlsx"),
        (TOWN, BIDS / "blank_price.csv"),
    ],
    ids=lambda path: path.name,
)
def test_the_total_the_warnings_and_the_notes_are_the_same(qgis, tmp_path, network, agents):
    # QGIS writes beside a file that it opens.
    network, agents = (shutil.copy(path, tmp_path) for path in (network, agents))
    direct = geocake.divide(network, agents).report
    run = qgis.run("divide", INPUT=network, AGENTS_TABLE=agents, OUTPUT=tmp_path / "plan")
    assert run["error"] is None
    assert run["results"]["TOTAL"] == pytest.approx(direct["total"], rel=1e-9)
    assert geocake.load_plan(tmp_path / "plan").report["warnings"] == direct["warnings"]
    for note in direct["notes"]:
        assert re.split("--|geocake ", note["message"])[0] in run["log"]
