import shutil

import pytest

import geocake
from tests.support import CASES


@pytest.fixture(scope="session")
def lots(tmp_path_factory):
    """Six lots of the town with their bid form. Their source is gone."""
    folder = tmp_path_factory.mktemp("tender")
    source = shutil.copy(CASES / "town.geojson", folder)
    geocake.divide(source, 6, format="bid-form", output=folder / "lots")
    (folder / "town.geojson").unlink()
    return folder / "lots"
