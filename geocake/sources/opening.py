"""Turn whatever was given as the source into features."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import pandas as pd
from geopandas import GeoDataFrame, GeoSeries

from geocake.errors import InputError
from geocake.model.road_facts import RoadFacts
from geocake.notes import announce
from geocake.progress import stage
from geocake.sources.columns import StatedColumns, with_stated_columns
from geocake.sources.crosschecks.completeness import check_complete, xml_envelope
from geocake.sources.osm.filters import parse_filter
from geocake.sources.osm.saved_replies import write_as_xml
from geocake.sources.osm.ways import tags_to_read, to_source
from geocake.sources.readers import archives, files, frames
from geocake.sources.readers.geometry_columns import with_geometry
from geocake.sources.readers.layers import Request
from geocake.sources.readers.scratch import scratch_folder
from geocake.sources.readers.whole_networks import NetworkFormat, find_network_file
from geocake.sources.source import Source
from geocake.tables.encodings import check_encoding, to_utf8

if TYPE_CHECKING:
    from collections.abc import Sequence
    from pathlib import Path

__all__ = ["Opening", "download_features", "open_source"]


@dataclass(frozen=True, eq=False, kw_only=True)
class Opening:
    """The options of `read_network` that say how its source is opened.

    `tags` are the words in other options that may name tags of OpenStreetMap, which are then kept.
    """

    network: str | None
    tags: list[str]
    layers: Sequence[str]
    crs: Any
    encoding: str | None
    stated: StatedColumns
    keep_duplicates: bool


def _is_graph(source: Any) -> bool:
    """Tell whether a source is a graph of networkx, without importing that."""
    return hasattr(source, "is_multigraph")


def open_source(source: Any, how: Opening) -> Source:
    """Return the features of a path, a frame or a graph."""
    if _is_graph(source):
        features = _open_graph(source, how)
    elif isinstance(source, pd.DataFrame | GeoSeries):
        features = _open_frame(source, how)
    else:
        features = _open_path(archives.existing_path(source), how)
    if how.network is not None and not features.from_osm:
        raise InputError(
            "--network picks ways from OpenStreetMap extracts and downloads. To pick lines from "
            "this source, give --where."
        )
    return with_stated_columns(features, how.stated)


def download_features(
    area: GeoSeries,
    place: str | None,
    network: str | None,
    tags: list[str],
    url: str | None,
    *,
    refresh: bool,
) -> Source:
    """Return the ways that reach into an area, from an Overpass server."""
    from geocake.sources.osm.downloads import fetch_ways

    wanted = parse_filter(network)
    ways = fetch_ways(area, wanted, tags_to_read(wanted, tags), url, refresh=refresh)
    features = to_source(ways, wanted, tags, place or "The area", "")
    checksum = frames.frame_checksum(features.frame)
    return replace(features, name=place or "OpenStreetMap", checksum=checksum)


def _open_graph(graph: Any, how: Opening) -> Source:
    from geocake.sources.graphs.objects import read_graph

    unit = how.stated.length_unit
    features = read_graph(graph, crs=how.crs, unit=unit, both_ways=how.keep_duplicates)
    return replace(features, all_distinct=True)


def _open_frame(table: pd.DataFrame | GeoSeries, how: Opening) -> Source:
    if not isinstance(table, GeoDataFrame | GeoSeries):
        table = with_geometry(table, "the frame", "line")
    if isinstance(table, GeoDataFrame | GeoSeries):
        features = Source(frames.with_crs(frames.clean_frame(table), how.crs), "network", "")
    else:
        features = replace(_open_edge_list(table, "The frame", how), name="network")
    return replace(features, checksum=frames.frame_checksum(features.frame))


def _open_path(path: Path, how: Opening) -> Source:
    stage(f"Reading {path.name}")
    with archives.unpacked(path) as content:
        found = find_network_file(content)
        if found is None:
            features = _open_file(content, path.name, how)
        else:
            features = _open_network_file(*found, path, how)
    return replace(features, name=archives.short_name(path), checksum=archives.checksum(path))


def _open_file(content: Path, name: str, how: Opening) -> Source:
    request = Request(
        layers=how.layers,
        prefer="line",
        crs=how.crs,
        encoding=how.encoding,
        stated=how.stated,
    )
    table = files.read_file(content, name, request)
    if isinstance(table, GeoDataFrame):
        # GeoJSON and GeoPackage have no way to leave the geometry out, so they leave it empty.
        is_edge_list = how.stated.from_column is not None and table.geometry.isna().all()
        if not is_edge_list:
            return Source(table, name, "")
        table = pd.DataFrame(table.drop(columns="geometry"))
    return _open_edge_list(table, name, how)


def _open_edge_list(table: pd.DataFrame, name: str, how: Opening) -> Source:
    from geocake.sources.graphs.edge_lists import draw_edge_list

    frame = draw_edge_list(table, name, how.stated, keep_duplicates=how.keep_duplicates)
    if how.crs is not None:
        announce("unused option", f"{name} has no coordinates, so --crs is not used.")
    return Source(frame, name, "", laid_out=True, road_facts=RoadFacts(has_shape=False))


def _open_network_file(file: Path, kind: NetworkFormat, path: Path, how: Opening) -> Source:
    """Open a file that has no layers. `path` is what the user gave, which may be an archive."""
    if how.layers:
        flag = "--network" if kind in {"osm", "overpass"} else "--where"
        raise InputError(f"{path.name} has no layers. Choose its lines with {flag}.")
    if kind == "graphml":
        from geocake.sources.graphs.graphml import load_graphml

        return _open_graph(load_graphml(file, path.name), how)
    if kind == "osm":
        check_complete(xml_envelope(file), lambda: 0, path.name)
        return _open_extract(file, path, how)
    content = to_utf8(file.read_bytes(), how.encoding and check_encoding(how.encoding), path.name)
    if kind == "inp":
        from geocake.sources.graphs.hydraulic_models import read_model

        text = content.decode(errors="replace")
        return read_model(text, path.name, crs=how.crs, unit=how.stated.length_unit)
    with scratch_folder() as folder:
        return _open_extract(write_as_xml(content, path.name, folder / "reply.osm"), path, how)


def _open_extract(extract: Path, path: Path, how: Opening) -> Source:
    from geocake.sources.osm.extracts import read_ways

    wanted = parse_filter(how.network)
    ways = read_ways(extract, path.name, wanted.required_keys, tags_to_read(wanted, how.tags))
    features = to_source(ways, wanted, how.tags, archives.short_name(path), "")
    return replace(features, frame=frames.with_crs(features.frame, how.crs))
