"""The rows that --where is held to are those that QGIS selects by the same expression."""

from tests.sources.conditions import CONDITIONS, FEATURES


def test_qgis_selects_the_same_rows(desktop, tmp_path):
    path = tmp_path / "features.gpkg"
    FEATURES.to_file(path, VERSION="1.2")
    assert desktop.rows_selected(path, list(CONDITIONS)) == CONDITIONS
