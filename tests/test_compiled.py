"""What the kernels rely on in numba: its cache, and one private option."""

import logging
import time
from pathlib import Path
from types import SimpleNamespace

import numba
import numpy as np
import pytest

from geocake import compiled, zoning
from geocake.compiled import kernel, running_clock, source_digest
from geocake.zoning.annealing.anneal import anneal


def test_an_edit_in_a_subfolder_changes_the_digest(tmp_path):
    deep = tmp_path / "annealing" / "terms" / "travel.py"
    deep.parent.mkdir(parents=True)
    deep.write_text("WEIGHT = 1\n")
    before = source_digest(tmp_path)
    deep.with_suffix(".nbi").write_text("numba's own cache")
    assert source_digest(tmp_path) == before
    deep.write_text("WEIGHT = 2\n")
    assert source_digest(tmp_path) != before


def test_kernels_are_cached_under_the_digest_of_the_whole_package():
    assert anneal.py_func.__qualname__.endswith(source_digest(Path(zoning.__file__).parent))


def test_numba_still_compiles_kernels_without_reference_counts():
    """Without them nothing can be allocated. If numba ignored `_nrt`, the search would crawl."""

    def first(values):
        return values[0]

    def allocate(count):
        return np.ones(count)[0]

    assert kernel(first)(np.array([7.0])) == 7
    assert numba.njit(allocate)(1) == 1
    with pytest.raises(numba.TypingError):
        kernel(allocate)(1)


def test_compiling_does_not_count_as_running():
    began, running = time.monotonic(), running_clock()
    numba.njit(lambda count: np.ones(count).sum())(1)
    assert 0 <= running_clock() - running < (time.monotonic() - began) / 2


def test_each_search_announces_its_own_wait_once(caplog):
    watch = compiled._CompileWatch()
    with caplog.at_level(logging.INFO, logger="geocake"):
        for module in ("zoning.a", "routing.b", "routing.trips.c", "routing.d", "zoning.e"):
            function = SimpleNamespace(__module__=f"geocake.{module}")
            compilation = SimpleNamespace(data={"dispatcher": SimpleNamespace(py_func=function)})
            watch.on_start(compilation)
            watch.on_end(compilation)
    assert [message.partition(",")[0] for message in caplog.messages] == [
        "Compiling the search",
        "Compiling the search for routes",
        "Compiling the search for trips",
    ]
