"""Share the tests out among workers so that nothing is started twice and all end together."""

import os

import pytest

from tests.support import ROOT

# Workers fill the cores already, and idle BLAS threads spin in every process that is started.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# Each of these starts a program that is slow to start, so one worker takes the whole folder. While
# QGIS's engine compiles the search, the other worker has the map's tests, which hardly need it.
KEPT_TOGETHER = ("tests/qgis_plugin", "tests/webmap")
# The slow folders come next, which leaves short files to even out the end.
ORDER = (*KEPT_TOGETHER, "tests/zoning", "tests/tendering", "tests/routing", "tests/api")


def file_of(item):
    return item.path.relative_to(ROOT).as_posix()


def rank(item):
    places = (place for place, folder in enumerate(ORDER) if file_of(item).startswith(folder))
    return next(places, len(ORDER))


@pytest.hookimpl(tryfirst=True)  # xdist reads the groups in this same hook.
def pytest_collection_modifyitems(config, items):
    if not getattr(config.option, "loadgroup", False):
        return
    items.sort(key=rank)
    for item in items:
        file = file_of(item)
        group = next((folder for folder in KEPT_TOGETHER if file.startswith(folder)), file)
        item.add_marker(pytest.mark.xdist_group(group.removesuffix(".py").replace("/", ".")))
