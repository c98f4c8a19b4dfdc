"""Small towns, as layers of lines in metres."""

import geopandas as gpd
import numpy as np
import shapely

ORIGIN = np.array([500_000.0, 5_000_000.0])


def layer(segments, **columns):
    return gpd.GeoDataFrame(columns, geometry=shapely.linestrings(segments + ORIGIN), crs=32631)


def grid_town(side, seed=0):
    """Return blocks of about 150 m. Every third street is a main road."""
    rng = np.random.default_rng(seed)
    at = np.cumsum(rng.uniform(120, 180, (2, side)), axis=1)
    street, block = (each.ravel() for each in np.indices((side, side - 1)))
    across = np.stack([np.c_[at[0, block + end], at[1, street]] for end in (0, 1)], axis=1)
    along = np.stack([np.c_[at[0, street], at[1, block + end]] for end in (0, 1)], axis=1)
    return layer(
        np.r_[across, along],
        name=[f"{k} {kind}" for kind in ("Street", "Avenue") for k in street],
        highway=np.tile(np.where(street % 3 == 0, "primary", "residential"), 2),
        drains=np.tile(1 + 5 * (street < side / 3), 2),
    )
