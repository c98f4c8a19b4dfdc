import shutil

import pytest
from playwright.sync_api import sync_playwright

from geocake.export.webmap import write_map
from geocake.export.webmap.basemap import choose_basemap
from tests.support import missing
from tests.webmap.plans import MapPage


@pytest.fixture(scope="package")
def browser():
    names = ("chromium", "chromium-browser", "google-chrome")
    path = next(filter(None, map(shutil.which, names)), None)
    if path is None:
        missing("Chromium on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def show(browser, tmp_path):
    """Open a plan, or a page's text, with the network blocked. It must raise no error."""
    opened = []

    def open_map(plan, *, tiles=None, tiles_credit=None, **device):
        path = tmp_path / f"map{len(opened)}.html"
        if isinstance(plan, str):
            path.write_bytes(plan.encode())
        else:
            write_map(plan, path, choose_basemap(tiles, tiles_credit))
        device.setdefault("viewport", {"width": 1200, "height": 760})
        opened.append(MapPage(browser.new_page(offline=True, **device)))
        opened[-1].page.goto(path.as_uri())
        return opened[-1]

    yield open_map
    for shown in opened:
        shown.page.close()
        assert shown.errors == []
