"""Read OpenStreetMap extracts.

Osmium picks out the ways, places their nodes and writes them as lines of text (its OPL format),
which Arrow then splits into columns. No Python code runs for each way. The far fewer barriers and
turn restrictions are written out in the same passes.
"""

from __future__ import annotations

import mmap
import re
from contextlib import suppress
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import osmium
import pandas as pd
import pyarrow as pa
import pyarrow.compute
import pyarrow.csv

from geocake.errors import InputError
from geocake.model.road_facts import Barrier, Restriction, RoadFacts
from geocake.sources import limits
from geocake.sources.osm.paths import file_to_read, writer_to
from geocake.sources.osm.traffic import RESTRICTION_TYPES, to_restriction
from geocake.sources.osm.ways import Ways, without_coordinates
from geocake.sources.readers.scratch import check_machine, scratch_folder

if TYPE_CHECKING:
    from pathlib import Path

    from geocake.model import Floats, Ints

compute: Any = pyarrow.compute
_OPL = "opl,add_metadata=false,locations_on_ways=true"
_BLOCK_BYTES = 1 << 24  # A block must hold the longest way.
_PLACED_NODE = re.compile(rb"<nd [^>]*lat=")
_NO_ID = 0  # What osmium gives a node of a way that has only coordinates.
_MEMBER = re.compile(r"([nwr])(-?\d+)@([^,]*)")


def read_ways(path: Path, name: str, required: list[str], keys: list[str]) -> Ways:
    """Return the ways that have any of the `required` tags, with a column for each of `keys`."""
    kind = "pbf" if path.suffix.lower() == ".pbf" else "osm"
    extract = file_to_read(path, kind)
    with scratch_folder() as folder:
        listing = folder / "ways.opl"
        barriers = folder / "barriers.opl"
        try:
            located = _has_places_on_ways(path, extract)
            index = _list_objects(extract, required, listing, barriers, located=located)
        except (RuntimeError, ValueError, osmium.InvalidLocationError) as error:
            check_machine(error, name)
            if "<way>: center" in str(error):  # Overpass's "out center" gives one point to a way.
                raise without_coordinates(name) from error
            raise InputError(
                f"{name} cannot be read as OpenStreetMap data. It may be cut short or damaged: "
                f"download it again. ({error})"
            ) from error
        with listing.open("rb") as lines:
            if not any(line.startswith(b"w") for line in lines):
                return Ways(pd.DataFrame(columns=keys), np.empty(0, np.int64), np.empty((0, 2)))
        table = pyarrow.csv.read_csv(
            listing,
            pyarrow.csv.ReadOptions(column_names=["id", "tags", "nodes"], block_size=_BLOCK_BYTES),
            pyarrow.csv.ParseOptions(delimiter=" ", quote_char=False),
        )
        barrier_lines = barriers.read_text(encoding="utf-8").split("\n")[:-1]
    is_relation = compute.starts_with(table["id"], "r")
    relations = table.filter(is_relation).to_pylist()
    if compute.any(is_relation).as_py():
        table = table.filter(compute.invert(is_relation))
    limits.check_size(len(table), limits.FEATURES, "ways", name)
    # Each field opens with a letter that says what it is.
    ids, tags, nodes = (
        compute.utf8_slice_codeunits(column.cast(pa.large_string()).combine_chunks(), 1)
        for column in table.columns
    )
    frame = _tag_columns(tags, keys).set_axis(ids.cast(pa.int64()).to_numpy())
    row, node, lonlat = _node_places(nodes)
    placed = _NodePlaces(index, extract, node if located else node[:0], lonlat)
    # Osmium's index has placed all but the drafts, unless the ways bring their own coordinates.
    lacking = np.flatnonzero(np.isnan(lonlat[:, 0]) & (located | (node < 0)))
    if len(lacking):
        found = placed.of(set(node[lacking].tolist()))
        lonlat[lacking] = [found.get(number, (np.nan, np.nan)) for number in node[lacking].tolist()]
    facts = RoadFacts(
        barriers=_barriers(barrier_lines), restrictions=_restrictions(relations, placed)
    )
    return Ways(frame, row, lonlat, facts)


class _NodePlaces(NamedTuple):
    """Wherever the place of a node may be: osmium's index, the file, and the ways' own nodes."""

    osmium_index: Any
    extract: Any
    on_ways: Ints
    lonlat: Floats

    def of(self, nodes: set[int]) -> dict[int, tuple[float, float]]:
        """Return the longitude and latitude of those of some nodes that have any."""
        places = _draft_places(self.extract) if min(nodes, default=0) < 0 else {}
        for node in nodes:
            with suppress(KeyError):
                if node >= 0 and (place := self.osmium_index.get(node)).valid():
                    places[node] = (place.lon, place.lat)
        for row in np.flatnonzero(np.isin(self.on_ways, list(nodes - {_NO_ID}))):
            lon, lat = self.lonlat[row].tolist()
            if not np.isnan(lon):
                places[int(self.on_ways[row])] = (lon, lat)
        return places


def _has_places_on_ways(path: Path, extract: Any) -> bool:
    """Tell whether ways carry their nodes' coordinates, as after Overpass's ``out geom``."""
    if path.suffix.lower() == ".pbf":
        with osmium.io.Reader(extract, osmium.osm.NOTHING) as reader:
            features = (reader.header().get(f"pbf_optional_feature_{k}") for k in range(8))
            return "LocationsOnWays" in features
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as text:
        return _PLACED_NODE.search(text) is not None


def _list_objects(
    extract: Any, required: list[str], listing: Path, barriers: Path, *, located: bool
) -> Any:
    """Write out the ways with the restrictions, and the barriers. Return the index of places.

    Nodes have a pass of their own, since some files list them last. Ways that are `located`
    already are kept from osmium's index, which would blank the coordinates that it lacks.
    """
    index = osmium.index.create_map("flex_mem")
    places = osmium.NodeLocationsForWays(index)
    places.ignore_errors()
    with osmium.io.Reader(extract, osmium.osm.NODE) as reader, writer_to(barriers, _OPL) as writer:
        osmium.apply(reader, places, osmium.filter.KeyFilter("barrier"), writer)
    ways = osmium.filter.KeyFilter(*required)
    ways.enable_for(osmium.osm.WAY)
    restrictions = osmium.filter.TagFilter(*(("type", kind) for kind in RESTRICTION_TYPES))
    restrictions.enable_for(osmium.osm.RELATION)
    with (
        osmium.io.Reader(extract, osmium.osm.WAY | osmium.osm.RELATION) as reader,
        writer_to(listing, _OPL) as writer,
    ):
        osmium.apply(reader, ways, restrictions, *([] if located else [places]), writer)
    return index


def _barriers(lines: list[str]) -> list[Barrier]:
    """Read lines such as ``n1 Tbarrier=gate x-8.6 y41.1``."""
    fields = (line.rstrip("\r").split(" ") for line in lines)
    return [Barrier(float(x[1:]), float(y[1:]), _tags(tags)) for _, tags, x, y in fields if x[1:]]


def _restrictions(rows: list[dict[str, str]], placed: _NodePlaces) -> list[Restriction]:
    """Read relations, whose members are text such as ``Mw1@from,n2@via,w3@to``."""
    members = [
        [(kind, int(number), role) for kind, number, role in _MEMBER.findall(row["nodes"])]
        for row in rows
    ]
    nodes = {number for own in members for kind, number, _ in own if kind == "n"}
    places = placed.of(nodes)
    pairs = zip(rows, members, strict=True)
    found = (to_restriction(_tags(row["tags"]), own, places) for row, own in pairs)
    return [restriction for restriction in found if restriction is not None]


def _tags(field: str) -> dict[str, str]:
    pairs = (pair.partition("=") for pair in field[1:].split(","))
    return {_unescape(key): _unescape(value) for key, _, value in pairs}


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
        if key not in number:
            columns[key] = pa.nulls(len(tags), pa.large_string())
            continue
        found = key_of == number[key]
        used, which = np.unique(code[found], return_inverse=True)
        cell = np.full(len(tags), len(used))
        cell[row[found]] = which
        texts = [*map(_unescape, values.take(used).to_pylist()), None]
        columns[key] = pa.array(texts, pa.large_string()).take(cell)
    return pa.table(columns).to_pandas()


def _node_places(nodes: Any) -> tuple[Ints, Ints, Floats]:
    """Split text such as ``n1x-8.6y41.1,n2xy`` into the row, the id and the place of each node."""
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
    ids = compute.utf8_slice_codeunits(compute.list_element(fields, 0), 1).cast(pa.int64())
    return row, ids.to_numpy(), lonlat


def _draft_places(extract: Any) -> dict[int, tuple[float, float]]:
    """Place the nodes with negative ids, which editors give to what is new. Osmium does not."""
    return {
        node.id: (node.lon, node.lat)
        for node in osmium.FileProcessor(extract, osmium.osm.NODE)
        if isinstance(node, osmium.osm.Node) and node.id < 0 and node.location.valid()
    }


def _unescape(text: str) -> str:
    if "%" not in text:
        return text
    return re.sub(r"%([0-9a-f]+)%", lambda code: chr(int(code[1], 16)), text)
