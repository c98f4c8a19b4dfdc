"""Spell out coded values, by the domains of a geodatabase, a GeoPackage or Esri's JSON.

The codes stay as they are, so that conditions and rates written for them still hold. Their labels
go in a column beside them.
"""

from __future__ import annotations

import os
import sqlite3
from contextlib import closing
from pathlib import Path, PurePath
from typing import TYPE_CHECKING, Any, NamedTuple
from urllib.parse import quote
from xml.etree import ElementTree as ET

import pandas as pd
import pyogrio
from pyogrio.errors import DataLayerError

from geocake.notes import warn
from geocake.sources.readers.gdal import gdal_path
from geocake.sources.source import LABEL_SUFFIX

if TYPE_CHECKING:
    from collections.abc import Sequence

__all__ = ["Subtype", "with_geodatabase_labels", "with_geopackage_labels", "with_labels"]

_Domain = dict[str, str]
"""The label of each code."""

_ENUMERATIONS = """
    SELECT column_name, value, constraints.description
    FROM gpkg_data_columns JOIN gpkg_data_column_constraints AS constraints USING (constraint_name)
    WHERE table_name = ? AND constraint_type = 'enum' AND constraints.description IS NOT NULL
"""
_TABLES_OF_DOMAINS = """
    SELECT count(*) FROM sqlite_master
    WHERE lower(name) IN ('gpkg_data_columns', 'gpkg_data_column_constraints')
"""


class Subtype(NamedTuple):
    """A kind of feature, which may give a field a domain of its own, as for materials of mains."""

    code: str
    name: str
    domains: dict[str, _Domain]


def with_labels(
    frame: pd.DataFrame,
    domains: dict[str, _Domain],
    subtype_field: str = "",
    subtypes: Sequence[Subtype] = (),
) -> pd.DataFrame:
    """Add the labels of some fields' domains, and those of the subtypes that a field chooses."""
    labels = _labels(frame, domains)
    heading = _heading(frame, subtype_field)
    if heading is not None and subtypes:
        labels |= _labels(frame, {heading: {subtype.code: subtype.name for subtype in subtypes}})
        codes = frame[heading].map(_code_text)
        for subtype in subtypes:
            for field, own in _labels(frame[codes == subtype.code], subtype.domains).items():
                labels[field] = own.combine_first(labels.get(field, own))
    return _beside_codes(frame, labels)


def with_geodatabase_labels(frame: pd.DataFrame, path: Path, layer: str) -> pd.DataFrame:
    """Add the labels of a file geodatabase's coded domains and subtypes."""
    try:
        definitions = _definitions(path)
    except (DataLayerError, ET.ParseError) as error:
        _warn_unread(path, error)
        return frame
    by_name = {
        item.findtext("DomainName"): _pairs(item, "CodedValues/CodedValue", "Code", "Name")
        for item in definitions
        if item.find("CodedValues") is not None
    }
    table = next((item for item in definitions if item.findtext("Name") == layer), None)
    if table is None:
        return frame

    def domains(parent: ET.Element, fields: str, key: str) -> dict[str, _Domain]:
        names = _pairs(parent, fields, key, "DomainName")
        return {field: by_name[name] for field, name in names.items() if name in by_name}

    subtypes = [
        Subtype(
            code=item.findtext("SubtypeCode", ""),
            name=item.findtext("SubtypeName", ""),
            domains=domains(item, "FieldInfos/SubtypeFieldInfo", "FieldName"),
        )
        for item in table.iterfind("Subtypes/Subtype")
    ]
    own = domains(table, "GPFieldInfoExs/GPFieldInfoEx", "Name")
    return with_labels(frame, own, table.findtext("SubtypeFieldName") or "", subtypes)


def with_geopackage_labels(frame: pd.DataFrame, path: Path, layer: str) -> pd.DataFrame:
    """Add the labels of a GeoPackage's enumerations, which is where GDAL puts coded domains."""
    try:
        with (
            gdal_path(path) as plain,
            closing(sqlite3.connect(read_only_address(Path(plain)), uri=True)) as package,
        ):
            has_domains = package.execute(_TABLES_OF_DOMAINS).fetchone() == (2,)
            rows = package.execute(_ENUMERATIONS, [layer]).fetchall() if has_domains else []
    except sqlite3.Error as error:
        _warn_unread(path, error)
        return frame
    domains: dict[str, _Domain] = {}
    for field, code, label in rows:
        domains.setdefault(field, {})[str(code)] = label
    return with_labels(frame, domains)


def read_only_address(path: PurePath) -> str:
    r"""Return the URI of a database. SQLite takes no host, so a server's name goes in the path.

    >>> from pathlib import PureWindowsPath
    >>> read_only_address(PureWindowsPath(r"\\gis\data\main roads.gpkg"))
    'file:////gis/data/main%20roads.gpkg?mode=ro'
    >>> read_only_address(PureWindowsPath(r"C:\roads.gpkg"))
    'file:///C:/roads.gpkg?mode=ro'
    """
    text = quote(os.fsencode(path.as_posix()), safe="/:")
    return f"file://{'' if text.startswith('/') else '/'}{text}?mode=ro"


def _warn_unread(path: Path, error: Exception) -> None:
    warn(
        "labels",
        f"The labels of the codes in {path.name} cannot be read ({error}), so rates and filters "
        "match only the codes. Export the file again.",
    )


def _definitions(path: Path) -> list[ET.Element]:
    """Return the XML in which a geodatabase describes its tables and domains."""
    with gdal_path(path) as plain:
        items = pyogrio.read_dataframe(
            plain,
            layer="GDB_Items",
            columns=["Definition"],
            read_geometry=False,
            LIST_ALL_TABLES="YES",
        )
    return [ET.fromstring(text) for text in items["Definition"].dropna() if text.strip()]


def _pairs(parent: ET.Element, children: str, key: str, value: str) -> dict[str, str]:
    return {
        child.findtext(key, ""): child.findtext(value, "") for child in parent.iterfind(children)
    }


def _labels(frame: pd.DataFrame, domains: dict[str, _Domain]) -> dict[str, pd.Series]:
    """Return each coded column's labels. A code that its domain lacks stands for itself."""
    labels = {}
    for field, domain in domains.items():
        heading = _heading(frame, field)
        if heading is None:
            continue
        codes = frame[heading].dropna()
        known = domain
        if codes.dtype.kind in "iuf":
            numbers = pd.to_numeric(pd.Series(list(domain), dtype=object), errors="coerce")
            known = dict(zip(map(_code_text, numbers), domain.values(), strict=True))
        texts = {code: _code_text(code) for code in codes.unique()}
        labels[heading] = codes.map({code: known.get(text, text) for code, text in texts.items()})
    return labels


def _code_text(code: Any) -> str:
    """Write a code. Seven digits are all that a field of single precision holds."""
    if pd.api.types.is_float(code):
        return str(int(code)) if float(code).is_integer() else f"{code:.7g}"
    return str(code)


def _heading(frame: pd.DataFrame, field: str) -> str | None:
    return next((name for name in frame if name.lower() == field.lower()), None)


def _beside_codes(frame: pd.DataFrame, labels: dict[str, pd.Series]) -> pd.DataFrame:
    frame = frame.copy() if labels else frame
    for heading, texts in labels.items():
        name = heading + LABEL_SUFFIX
        says_more = (texts != frame.loc[texts.index, heading].map(_code_text)).any()
        if says_more and _heading(frame, name) is None:
            frame.insert(frame.columns.get_loc(heading) + 1, name, texts)
    return frame
