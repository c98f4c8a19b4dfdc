"""Extracts whose paths osmium can't open, as on Windows where they are not ASCII."""

from pathlib import Path

import geocake
from geocake.sources.osm import paths
from tests.support import DATA


def test_an_extract_is_read_the_same_with_no_usable_path(monkeypatch):
    expected = geocake.read_network(DATA / "helsinki.osm.pbf").length_m
    here = Path.cwd()
    monkeypatch.setattr(paths, "_usable", lambda _: None)
    assert geocake.read_network(DATA / "helsinki.osm.pbf").length_m == expected
    assert Path.cwd() == here
