"""Read OpenStreetMap extracts.

Osmium picks out the ways, places their nodes and writes them as lines of text (its OPL format),
which Arrow then splits into columns. No Python code runs for each way.
"""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, Any

import numpy as np
import osmium
import pandas as pd
import pyarrow as pa
import pyarrow.compute
import pyarrow.csv

from geocake.errors import InputError
from geocake.sources import limits
from geocake.sources.osm.paths import file_to_read, writer_to
from geocake.sources.osm.ways import Ways
from geocake.sources.readers.scratch import check_machine, scratch_folder

if TYPE_CHECKING:
    from pathlib import Path

    from geocake.model import Floats, Ints

compute: Any = pyarrow.compute
_OPL = "opl,add_metadata=false,locations_on_ways=true"
_BLOCK_BYTES = 1 << 24  # A block must hold the longest way.


def read_ways(path: Path, name: str, required: list[str], keys: list[str]) -> Ways:
    """Return the ways that have any of the `required` tags, with a column for each of `keys`."""
    kind = "pbf" if path.suffix.lower() == ".pbf" else "osm"
    extract = file_to_read(path, kind)
    with scratch_folder() as folder:
        listing = folder / "ways.opl"
        try:
            _list_ways(extract, required, listing)
        except (RuntimeError, ValueError, osmium.InvalidLocationError) as error:
            check_machine(error, name)
            raise InputError(
                f"{name} cannot be read as OpenStreetMap data. It may be cut short or damaged: "
                f"download it again. ({error})"
            ) from error
        if not listing.stat().st_size:
            return Ways(pd.DataFrame(columns=keys), np.empty(0, np.int64), np.empty((0, 2)))
        table = pyarrow.csv.read_csv(
            listing,
            pyarrow.csv.ReadOptions(column_names=["id", "tags", "nodes"], block_size=_BLOCK_BYTES),
            pyarrow.csv.ParseOptions(delimiter=" ", quote_char=False),
        )
    limits.check_size(len(table), limits.FEATURES, "ways", name)
    # Each field opens with a letter that says what it is.
    ids, tags, nodes = (
        compute.utf8_slice_codeunits(column.cast(pa.large_string()).combine_chunks(), 1)
        for column in table.columns
    )
    frame = _tag_columns(tags, keys).set_axis(ids.cast(pa.int64()).to_numpy())
    return Ways(frame, *_node_places(nodes, extract))


def _list_ways(extract: Any, required: list[str], listing: Path) -> None:
    """Write out the ways. Nodes have a pass of their own, since some files list them last."""
    places = osmium.NodeLocationsForWays(osmium.index.create_map("flex_mem"))
    places.ignore_errors()
    with osmium.io.Reader(extract, osmium.osm.NODE) as reader:
        osmium.apply(reader, places)
    with (
        osmium.io.Reader(extract, osmium.osm.WAY) as reader,
        writer_to(listing, _OPL) as writer,
    ):
        osmium.apply(reader, osmium.filter.KeyFilter(*required), places, writer)


def _tag_columns(tags: Any, keys: list[str]) -> pd.DataFrame:
    """Split text such as ``highway=primary,name=High%20%Street`` into columns."""
    listed = compute.split_pattern(tags, ",")
    row = compute.list_parent_indices(listed).to_numpy()
    pairs = compute.dictionary_encode(listed.flatten())
    code = pairs.indices.to_numpy()
    halves = compute.split_pattern(pairs.dictionary, "=")
    names = compute.dictionary_encode(compute.list_element(halves, 0))
    number = {_unescape(name): k for k, name in enumerate(names.dictionary.to_pylist())}
    values = compute.list_element(halves, 1)
    key_of = names.indices.to_numpy()[code]
    columns = {}
    for key in keys:
        found = key_of == number.get(key, -1)
        used, which = np.unique(code[found], return_inverse=True)
        cell = np.full(len(tags), len(used))
        cell[row[found]] = which
        texts = [*map(_unescape, values.take(used).to_pylist()), None]
        columns[key] = pa.array(texts, pa.large_string()).take(cell)
    return pa.table(columns).to_pandas()


def _node_places(nodes: Any, extract: Any) -> tuple[Ints, Floats]:
    """Split text such as ``n1x-8.6y41.1,n2xy`` into the row and the place of each node."""
    listed = compute.split_pattern(nodes, ",")
    real = compute.not_equal(listed.flatten(), "")
    row = compute.list_parent_indices(listed).filter(real).to_numpy()
    fields = compute.split_pattern(
        compute.replace_substring(listed.flatten().filter(real), "y", "x"), "x"
    )
    lonlat = np.empty((len(row), 2))
    for axis in 0, 1:
        text = compute.list_element(fields, axis + 1)
        lonlat[:, axis] = compute.if_else(compute.equal(text, ""), "nan", text).cast(pa.float64())

    # Osmium does not place nodes with negative ids, which editors give to what is newly drawn.
    ids = compute.list_element(fields, 0)
    drafts = compute.starts_with(ids, "n-")
    if compute.any(drafts).as_py():
        places = {
            f"n{node.id}": (node.lon, node.lat)
            for node in osmium.FileProcessor(extract, osmium.osm.NODE)
            if isinstance(node, osmium.osm.Node) and node.id < 0 and node.location.valid()
        }
        found = [places.get(name, (np.nan, np.nan)) for name in ids.filter(drafts).to_pylist()]
        lonlat[drafts.to_numpy(zero_copy_only=False)] = found
    return row, lonlat


def _unescape(text: str) -> str:
    return re.sub(r"%([0-9a-f]+)%", lambda code: chr(int(code[1], 16)), text)
