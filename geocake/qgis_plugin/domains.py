"""Give a layer's copy the labels of its codes, which QGIS's writer leaves out.

QGIS shows a coded domain as a value map. In the copy it is an enumeration of the GeoPackage's
schema extension, where the engine looks for labels.
"""

from __future__ import annotations

import sqlite3
from contextlib import closing
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pathlib import Path

_NULL_CODE = "{2839923C-8B7D-419E-B84B-CA2FE9B80EC7}"  # A value map's code for an empty cell.
_TABLES = """
    CREATE TABLE IF NOT EXISTS gpkg_data_columns (
        table_name TEXT NOT NULL, column_name TEXT NOT NULL, name TEXT, title TEXT,
        description TEXT, mime_type TEXT, constraint_name TEXT,
        PRIMARY KEY (table_name, column_name)
    );
    CREATE TABLE IF NOT EXISTS gpkg_data_column_constraints (
        constraint_name TEXT NOT NULL, constraint_type TEXT NOT NULL, value TEXT,
        min NUMERIC, min_is_inclusive BOOLEAN, max NUMERIC, max_is_inclusive BOOLEAN,
        description TEXT, UNIQUE (constraint_name, constraint_type, value)
    );
"""
_COLUMN = """
    INSERT OR REPLACE INTO gpkg_data_columns (table_name, column_name, constraint_name)
    VALUES (?, ?, ?)
"""
_CODE = """
    INSERT OR IGNORE INTO gpkg_data_column_constraints
    (constraint_name, constraint_type, value, description) VALUES (?, 'enum', ?, ?)
"""


def write_domains(path: Path, table: str, fields: Any) -> None:
    """Store the value maps of some fields with their table in a GeoPackage."""
    domains = {field.name(): labels for field in fields if (labels := _labels(field))}
    if not domains:
        return
    with closing(sqlite3.connect(path)) as package, package:
        package.executescript(_TABLES)
        for column, labels in domains.items():
            domain = f"{table}.{column}"
            package.execute(_COLUMN, (table, column, domain))
            package.executemany(_CODE, [(domain, *entry) for entry in labels.items()])


def _labels(field: Any) -> dict[str, str]:
    """Return the label of each of a field's codes, where it says more than the code does."""
    setup = field.editorWidgetSetup()
    entries = setup.config().get("map") if setup.type() == "ValueMap" else None
    if isinstance(entries, dict):  # As older projects store it.
        entries = [entries]
    labels = {str(code): label for entry in entries or () for label, code in entry.items()}
    return {code: label for code, label in labels.items() if code not in (label, _NULL_CODE)}
