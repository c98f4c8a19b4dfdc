"""Spell out coded values, by the domains of a file geodatabase or a GeoPackage.

The codes stay as they are, so that conditions and rates written for them still hold. Their labels
go in a column beside them.
"""

from __future__ import annotations

import sqlite3
from contextlib import closing
from typing import TYPE_CHECKING, Any
from xml.etree import ElementTree as ET

import pandas as pd
import pyogrio
from pyogrio.errors import DataLayerError

from geocake.notes import announce
from geocake.sources.readers.gdal import gdal_path
from geocake.sources.source import LABEL_SUFFIX

if TYPE_CHECKING:
    from pathlib import Path

__all__ = ["with_geodatabase_labels", "with_geopackage_labels"]

_Domain = dict[str, str]
"""The label of each code."""

_ENUMERATIONS = """
    SELECT column_name, value, constraints.description
    FROM gpkg_data_columns JOIN gpkg_data_column_constraints AS constraints USING (constraint_name)
    WHERE table_name = ? AND constraint_type = 'enum' AND constraints.description IS NOT NULL
"""


def with_geodatabase_labels(frame: pd.DataFrame, path: Path, layer: str) -> pd.DataFrame:
    """Add the labels of a file geodatabase's coded domains and subtypes."""
    try:
        definitions = _definitions(path)
    except (DataLayerError, ET.ParseError) as error:
        announce("labels", f"The labels of the codes in {path.name} cannot be read ({error}).")
        return frame
    domains = {
        item.findtext("DomainName"): _pairs(item, "CodedValues/CodedValue", "Code", "Name")
        for item in definitions
        if item.find("CodedValues") is not None
    }
    table = next((item for item in definitions if item.findtext("Name") == layer), None)
    if table is None:
        return frame

    def spell(rows: pd.DataFrame, fields: dict[str, str]) -> dict[str, pd.Series]:
        coded = {field: domains[name] for field, name in fields.items() if name in domains}
        return _labels(rows, coded)

    labels = spell(frame, _pairs(table, "GPFieldInfoExs/GPFieldInfoEx", "Name", "DomainName"))
    subtype_field = _heading(frame, table.findtext("SubtypeFieldName") or "")
    if subtype_field is not None:
        names = _pairs(table, "Subtypes/Subtype", "SubtypeCode", "SubtypeName")
        labels |= _labels(frame, {subtype_field: names})
        codes = frame[subtype_field].map(_code_text)
        # Each subtype may give a field a domain of its own, as for the materials of mains.
        for subtype in table.iterfind("Subtypes/Subtype"):
            rows = frame[codes == subtype.findtext("SubtypeCode")]
            fields = _pairs(subtype, "FieldInfos/SubtypeFieldInfo", "FieldName", "DomainName")
            for field, own in spell(rows, fields).items():
                labels[field] = own.combine_first(labels.get(field, own))
    return _beside_codes(frame, labels)


def with_geopackage_labels(frame: pd.DataFrame, path: Path, layer: str) -> pd.DataFrame:
    """Add the labels of a GeoPackage's enumerations, which is where GDAL puts coded domains."""
    # Opened as immutable, SQLite leaves no files of its own beside the source.
    address = f"{path.absolute().as_uri()}?immutable=1"
    try:
        with closing(sqlite3.connect(address, uri=True)) as package:
            rows = package.execute(_ENUMERATIONS, [layer]).fetchall()
    except sqlite3.Error:  # Most have no such tables.
        return frame
    domains: dict[str, _Domain] = {}
    for field, code, label in rows:
        domains.setdefault(field, {})[str(code)] = label
    return _beside_codes(frame, _labels(frame, domains))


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
