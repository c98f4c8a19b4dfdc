"""A plan's source is known under any name, and another one is not taken for it in silence."""

import shutil

import geopandas as gpd

import geocake
from tests.support import CASES

TOWN = CASES / "reading" / "town.geojson"


def test_a_renamed_copy_is_read_with_the_plans_filter(tmp_path):
    geocake.divide(TOWN, 2, where="class = 'Local'", output=tmp_path / "plan")
    copy = shutil.copyfile(TOWN, tmp_path / "town (1).geojson")
    assert geocake.check(tmp_path / "plan", source=copy).valid

    gpd.read_file(TOWN).to_file(tmp_path / "other.gpkg")
    checked = geocake.check(tmp_path / "plan", source=tmp_path / "other.gpkg")
    assert not checked.valid
    assert any(
        "made with --where, from another file" in text for text in checked.report["warnings"]
    )
