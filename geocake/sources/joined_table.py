"""Add the columns of a second table, such as a pavement survey, to the lines that have its keys."""

from __future__ import annotations

import hashlib
import re
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from geocake.errors import InputError
from geocake.notes import collecting, note, warn
from geocake.numerals import counted
from geocake.sources.readers import archives
from geocake.sources.readers.files import read_file
from geocake.sources.readers.frames import as_text
from geocake.sources.readers.layers import Request
from geocake.sources.topology.selecting import UNSELECTED
from geocake.sources.where import names_in
from geocake.tables.columns import column_texts, typed_columns
from geocake.tables.files import TABLE_SUFFIXES, read_table
from geocake.tables.headings import find_column, named_column
from geocake.tables.table import cell_text
from geocake.units import distance
from geocake.wording import fold, listing, quoted

if TYPE_CHECKING:
    from pathlib import Path

    from geocake.model import Bools, Ints, Network
    from geocake.sources.source import Source

__all__ = ["Join", "join_table", "key_names"]

_PREFIX = "join_"  # For a column whose name the source has already.
_FEATURE_ID = "source_id"
_LARGEST_BYTES = 200_000_000
_KEYS_NAMED = 5
_HEADING_SCORE = 2  # What makes a row the header for certain.


class _Rows(NamedTuple):
    """A table with typed columns, indexed by the row numbers that its owner sees."""

    title: str
    frame: pd.DataFrame
    checksum: str


@dataclass(frozen=True, eq=False)
class Join:
    """A source with a table's columns added, and what is needed to report on the match.

    `keys` and `has_row` have an entry for each feature, and `added` names the new columns.
    """

    source: Source
    title: str
    keys: pd.Series
    has_row: Bools
    added: list[str]

    def reported(self, network: Network, where: str | None) -> Network:
        """Return the network, with a warning of the lines whose lack of a row could matter."""
        owned = network.feature >= 0
        excluded = network.excluded[network.excluded["reason"] == UNSELECTED]
        with collecting() as notes:
            self._warn(network.feature[owned], network.graph.length[owned], "Its columns are empty")
            if any(find_column(name, self.added) for name in names_in(where or "")):
                effect = "--where, which tests its columns, gives nobody the work"
                self._warn(excluded["feature"].to_numpy(), excluded["length_m"].to_numpy(), effect)
        return replace(network, repairs=(*network.repairs, *notes))

    def _warn(self, feature: Ints, metres: Any, effect: str) -> None:
        lacking = ~self.has_row[feature]
        lines = np.unique(feature[lacking])
        if len(lines):
            length = float(metres[lacking].sum())
            warn(
                "lines with no row",
                f"{self.title} has no row for {counted(len(lines), 'line')} ({distance(length)}), "
                f"where {quoted(self.keys.name)} is {_some(self.keys.iloc[lines])}. "
                f"{effect} there. Add the rows, or correct the keys.",
                count=len(lines),
                length_m=length,
            )


def key_names(table: Any, on: str | None) -> list[str]:
    """Return the source's column and the table's in ``--join-on``, or nothing if there is no join.

    >>> key_names("pci.csv", "SEG_ID = Section"), key_names("pci.csv", "id")
    (['SEG_ID', 'Section'], ['id', 'id'])
    """
    if (table is None) != (on is None):
        raise InputError(
            "--join and --join-on go together. Give the table, and the column that it shares with "
            "the source, as in --join pci.csv --join-on SEG_ID."
        )
    if on is None:
        return []
    names = [name.strip() for name in str(on).split("=")]
    if len(names) > 2 or not all(names):
        raise InputError(
            f"--join-on can't be {quoted(on)}. Give a column that both have, or the source's and "
            "then the table's, as in SEG_ID=Section."
        )
    return [names[0], names[-1]]


def join_table(source: Source, table: Any, names: list[str]) -> Join:
    """Give each feature the values in the row that has its key. Keys are compared as text."""
    own, other = names
    if _own_column(source, own) is None and _own_column(source, other) is not None:
        own, other = other, own
    column = _own_column(source, own)
    if column is None:
        column = source.frame[named_column(own, source.frame.columns.drop("geometry"), "--join-on")]
    try:
        rows = _read(table, other)
    except InputError as error:
        raise InputError(f"--join: {error}") from error
    heading = named_column(other, rows.frame.columns, "--join-on", rows.title)

    keys = _keys(column)
    row_keys = _keys(rows.frame[heading])
    if column.dtype.kind in "iuf":  # A number has no spelling, and pandas writes 12 as 12.0.
        row_keys = row_keys.str.replace(r"^(-?\d+)\.0+$", r"\1", regex=True)
    _check_distinct(row_keys, rows.title)
    places = pd.Series(np.arange(len(row_keys)), row_keys.to_numpy())[(row_keys != "").to_numpy()]
    row = keys.map(places).fillna(-1).to_numpy(dtype=np.int64)
    _check_rows_used(keys, row_keys, row, rows.title)

    added = _new_columns(source.frame, rows.frame.drop(columns=heading), row, rows.title)
    note(
        "joined table",
        f"{rows.title} is joined to {counted(int((row >= 0).sum()), 'line')} of {len(row):,} "
        f"by {quoted(keys.name)}. It adds {listing(added.columns, 12) or 'no column'}.",
    )
    frame = source.frame.copy(deep=False)
    for name, cells in added.items():
        frame[name] = cells.array
    checksum = hashlib.sha256(f"{source.checksum} {rows.checksum}".encode()).hexdigest()
    joined = replace(source, frame=frame, checksum=checksum)
    return Join(joined, rows.title, keys, row >= 0, list(added.columns))


def _own_column(source: Source, name: str) -> pd.Series | None:
    frame = source.frame
    if (found := find_column(name, frame.columns.drop("geometry"))) is not None:
        return frame[found]
    # GeoPackages and geodatabases keep their ids apart from the columns, though QGIS lists them.
    is_id = fold(name) in {_FEATURE_ID, "fid", "objectid"}
    return pd.Series(frame.index, name=_FEATURE_ID) if is_id else None


def _read(table: Any, key: str) -> _Rows:
    if isinstance(table, pd.DataFrame):
        if table.index.name is not None and table.index.name not in table:
            table = table.reset_index()
        frame = _plain(table)
        cells = pd.util.hash_pandas_object(frame.apply(as_text), index=False).to_numpy()
        digest = hashlib.sha256(repr(list(frame.columns)).encode() + cells.tobytes())
        return _Rows("The joined table", frame, digest.hexdigest())
    path = archives.existing_path(table)
    if path.suffix.lower() in TABLE_SUFFIXES:
        frame = _read_spreadsheet(path, key)
    else:
        with archives.unpacked(path) as content:
            frame = _plain(read_file(content, path.name, Request(layer_flag=None)))
    return _Rows(path.name, frame, archives.checksum(path))


def _plain(table: pd.DataFrame) -> pd.DataFrame:
    """Return a frame without its geometry, with its rows numbered from 1."""
    frame = pd.DataFrame(table.loc[:, (table.dtypes != "geometry").to_numpy()]).rename(columns=str)
    if frame.columns.has_duplicates:
        repeated = frame.columns[frame.columns.duplicated()]
        raise InputError(f"The table has two columns named {listing(repeated)}. Rename one.")
    return frame.set_axis(range(1, len(frame) + 1))


def _read_spreadsheet(path: Path, key: str) -> pd.DataFrame:
    def score(cell: str) -> int:
        return _HEADING_SCORE * (fold(cell) == fold(key))

    table = read_table(path, score, max_bytes=_LARGEST_BYTES).without_hidden_rows()
    texts = column_texts(table)
    heading = find_column(key, texts)
    others = {name: cells for name, cells in texts.items() if name != heading}
    typed = typed_columns(others, table.title, table.separator)
    columns = {name: typed.get(name, texts[name]) for name in texts}
    return pd.DataFrame(columns).set_axis([number for number, _ in table.rows])


def _keys(column: pd.Series) -> pd.Series:
    """Return keys as text, in which 7 and 7.0 are "7", and a missing one is empty."""
    codes, values = pd.factorize(
        column.map(str, na_action="ignore") if _is_nested(column) else column
    )
    texts = np.array([*(str(cell_text(value)) for value in values), ""], dtype=object)
    return pd.Series(texts[codes], column.index, name=column.name, dtype=object)


def _is_nested(column: pd.Series) -> bool:
    """Tell whether a column has lists, as osmnx makes of the ids of merged ways."""
    return column.dtype == object and not all(map(pd.api.types.is_hashable, column))


def _some(keys: pd.Series) -> str:
    filled = keys[keys != ""].unique()
    words = [listing(filled, _KEYS_NAMED)] if len(filled) else []
    return ", or ".join([*words, *(["empty"] if (keys == "").any() else [])])


def _check_distinct(keys: pd.Series, title: str) -> None:
    repeated = keys[keys.duplicated() & (keys != "")].unique()
    if not len(repeated):
        return
    first, second, *_ = keys.index[keys == repeated[0]]
    others = f" So are {counted(len(repeated) - 1, 'other key')}." if len(repeated) > 2 else ""
    raise InputError(
        f"In {title}, the key {quoted(repeated[0])} under {quoted(keys.name)} is repeated, in rows "
        f"{first} and {second}.{others} A line can take only one row. Keep one for each key, such "
        "as its latest survey, or join on a column that tells the rows apart."
    )


def _check_rows_used(keys: pd.Series, row_keys: pd.Series, row: Ints, title: str) -> None:
    """Refuse a table that fits no line, and warn of rows that fit none."""
    spare = row_keys[~np.isin(np.arange(len(row_keys)), row)]
    loose = {_loosely(key): key for key in keys[row < 0].unique() if key}
    near = next((key for key in spare if _loosely(key) in loose), None)
    remedy = "Check --join-on, and the keys."
    if near is not None:
        own = quoted(loose[_loosely(near)])
        remedy = f"Keys are text, so {quoted(near)} is not the source's {own}. Write them alike."
    if not len(row_keys):
        raise InputError(f"{title} has no rows under its header, so there is nothing to join.")
    if not (row >= 0).any():
        raise InputError(
            f"No row of {title} fits a line. There, {quoted(row_keys.name)} is {_some(row_keys)}. "
            f"In the source, {quoted(keys.name)} is {_some(keys)}. {remedy}"
        )
    if len(spare):
        warn(
            "rows with no line",
            f"The source has no line for {counted(len(spare), 'row')} of {title}, from row "
            f"{spare.index[0]} on, where {quoted(spare.name)} is {_some(spare)}. {remedy}",
            count=len(spare),
        )


def _loosely(key: str) -> str:
    """Return a key without what spreadsheets and typists change: case, signs and leading zeros."""
    return re.sub(r"[\W_]", "", key.casefold()).lstrip("0")


def _new_columns(own: pd.DataFrame, table: pd.DataFrame, row: Ints, title: str) -> pd.DataFrame:
    """Return the table's columns by feature. None of them replaces one of the source's."""
    # Without their nullable types, whole numbers and flags would become floats and objects.
    whole = table.select_dtypes(["integer", "bool"]).convert_dtypes() if (row < 0).any() else {}
    taken = {fold(name): name for name in own.columns}
    added = {}
    for heading in table.columns:
        cells = whole.get(heading, table[heading]).reset_index(drop=True).reindex(row)
        name = heading
        while fold(name) in taken:
            name = _PREFIX + name
        if (twin := taken.get(fold(heading))) in own.columns.drop("geometry"):
            differing = (_keys(own[twin]).to_numpy() != _keys(cells).to_numpy()) & (row >= 0)
            if not differing.any():
                continue
            warn(
                "joined column",
                f"The source and {title} both have the column {quoted(twin)}, and differ in it on "
                f"{counted(differing.sum(), 'line')}. That name means the source's values, and "
                f"{quoted(name)} the table's.",
                count=differing.sum(),
            )
        taken[fold(name)] = name
        added[name] = cells.array
    return pd.DataFrame(added)
