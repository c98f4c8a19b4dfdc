"""Write a plan's layers as the files of its folder."""

from __future__ import annotations

import ctypes
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from contextvars import copy_context
from functools import partial
from typing import TYPE_CHECKING

import pyarrow as pa
from pyogrio.errors import DataLayerError, DataSourceError

from geocake.export.field import MOST_FEATURES
from geocake.export.formats import BIDDERS_FOLDER, MAP_FILE, PACKS_FOLDER, chosen_formats
from geocake.export.geopackage import quiet_gdal
from geocake.export.paths import writable_folder
from geocake.export.webmap import write_map
from geocake.export.webmap.basemap import choose_basemap
from geocake.notes import announce

if TYPE_CHECKING:
    from collections.abc import Callable, Collection, Iterator
    from pathlib import Path

    from geocake.export.formats import Format
    from geocake.export.layers import Layers
    from geocake.export.webmap.basemap import Basemap

__all__ = ["write_layers"]

# One waits for the workbook's process. Of the other two, one can work in GEOS or Arrow while the
# other holds Python's lock.
_WRITERS = 3
# Each writer needs up to 0.5 GB for a million lines. Past this many, memory matters more than time.
_MOST_LINES_AT_ONCE = 400_000


def write_layers(
    layers: Layers,
    folder: Path,
    *,
    formats: Collection[str] = (),
    packs: bool = False,
    tiles: str | None = None,
    tiles_credit: str | None = None,
) -> None:
    """Write every file that shows the plan, in an empty folder."""
    chosen = chosen_formats(formats, awarded=layers.awarded)
    basemap = choose_basemap(tiles, tiles_credit)
    with quiet_gdal(), writable_folder(folder) as place:
        jobs: list[Callable[[], None]] = [partial(entry.write, layers, place) for entry in chosen]
        jobs.append(partial(write_map, layers, place / MAP_FILE, basemap))
        if packs:
            jobs += _pack_jobs(layers, place / PACKS_FOLDER, chosen, basemap)
        if "bid-form" in formats:
            from geocake.export.for_bidders import write_for_bidders

            jobs.append(partial(write_for_bidders, layers, place / BIDDERS_FOLDER, basemap))
        large = len(layers.pieces) + len(layers.excluded) > _MOST_LINES_AT_ONCE
        run = _run_in_turn if large else _run_together
        try:
            run(jobs)
        except (DataLayerError, DataSourceError) as error:  # As GDAL reports a full disk.
            raise OSError(str(error)) from error
    if "kml" in formats and not packs and len(layers.pieces) > MOST_FEATURES:
        announce(
            "files",
            f"zones.kml has {len(layers.pieces):,} features, and Google My Maps takes "
            f"{MOST_FEATURES:,}. Add --packs for files that fit, one set per agent.",
        )


def _run_together(jobs: list[Callable[[], None]]) -> None:
    with ThreadPoolExecutor(_WRITERS) as pool:
        try:
            # A copy of the context lets a writer's notes reach the run, in the run's units.
            for job in [pool.submit(copy_context().run, job) for job in jobs]:
                job.result()
        finally:
            pool.shutdown(cancel_futures=True)


def _run_in_turn(jobs: list[Callable[[], None]]) -> None:
    """Run one writer at a time, each with the memory that earlier work has let go of."""
    for job in jobs:
        pa.default_memory_pool().release_unused()
        if sys.platform == "linux":
            with suppress(AttributeError):  # Only glibc has this, and only glibc needs it.
                ctypes.CDLL(None).malloc_trim(0)
        job()


def _pack_jobs(
    layers: Layers, folder: Path, formats: list[Format], basemap: Basemap | None
) -> Iterator[Callable[[], None]]:
    from geocake.export.packs import folder_names, write_pack
    from geocake.export.packs.pack import make_packs

    packs = list(make_packs(layers))
    for pack, name in zip(packs, folder_names(pack.name for pack in packs), strict=True):
        # Whoever mails the packs must be in no doubt whose each one is.
        if name != pack.name.rstrip("."):
            announce("files", f"The pack of {pack.name!r} is in {PACKS_FOLDER}/{name}.")
        yield partial(write_pack, pack, folder / name, formats, basemap)
