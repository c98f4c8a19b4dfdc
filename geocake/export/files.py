"""Write a plan's layers as the files of its folder."""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import TYPE_CHECKING

from pyogrio.errors import DataLayerError, DataSourceError

from geocake.export.formats import ALWAYS, AWARD, MAP_FILE, ON_REQUEST
from geocake.export.geopackage import quiet_gdal
from geocake.export.paths import writable_folder
from geocake.export.webmap import write_map

if TYPE_CHECKING:
    from collections.abc import Iterable
    from pathlib import Path

    from geocake.export.layers import Layers

__all__ = ["write_layers"]

_WRITERS = 2


def write_layers(
    layers: Layers,
    folder: Path,
    *,
    formats: Iterable[str] = (),
    packs: bool = False,
    tiles: str | None = None,
    tiles_credit: str | None = None,
) -> None:
    """Write every file that shows the plan, in an empty folder."""
    chosen = [*ALWAYS, *(ON_REQUEST[name] for name in dict.fromkeys(formats))]
    if layers.awarded:
        chosen.append(AWARD)
    with quiet_gdal(), writable_folder(folder) as place, ThreadPoolExecutor(_WRITERS) as pool:
        jobs = [partial(entry.write, layers, place) for entry in chosen]
        jobs.append(
            partial(write_map, layers, place / MAP_FILE, tiles=tiles, tiles_credit=tiles_credit)
        )
        try:
            for job in [pool.submit(job) for job in jobs]:
                job.result()
        except (DataLayerError, DataSourceError) as error:  # As GDAL reports a full disk.
            raise OSError(str(error)) from error
        finally:
            pool.shutdown(cancel_futures=True)
