"""Choose the columns that give each line its street name and its class.

A heading only makes a column a candidate. Agencies keep the stem of a name under NAME and its
suffix under TYPE, or head them in any language, so what the column holds decides. A column with one
value tells no lines apart, and is chosen only if it is a tag of OpenStreetMap.
"""

from __future__ import annotations

import re
from collections import Counter
from functools import cached_property
from typing import Any, NamedTuple

import pandas as pd

from geocake.sources.source import LABEL_SUFFIX
from geocake.tables.headings import named_column
from geocake.tables.table import EMPTY_WORDS

__all__ = ["Labels", "choose_labels"]

# Patterns for a whole heading, in lower case with only its letters and digits, best first.
_PLAIN_NAME = (
    "name|namesprimary|(street|st|str|road|rd|full|fullst|fullstreet|complete)(name|nam|nm)?|name1|"
    "nom|nombre|nome|naam|navn|nimi|nazwa|strasse|strassenname|straatnaam|rue|calle|rua|"
    "odonyme|toponyme"
)
_POSSIBLE_NAME = (
    ".*(name|naam|navn|namn|nimi|nazwa|n[aá]zev|nombre|nome|strasse|straat|voie|ulica).*|"
    "nom(?!inal).*|label"
)
_ROAD_NUMBER = "ref|road(classification)?number"
_OTHER_NAME = (
    "(from|to(?!ponyme)|cross|begin|end|left|right|alt|alias|old|former|prev|file|user|layer|owner|"
    "county|city|muni|town|district|ward|zone|region|agency|contractor|creat|edit|last|"
    "gme|gem|wpl|woonplaats|wijk|buurt|kommun|ort|bezirk|stadt).*|"
    ".*(commune?|comuna|municipio|barrio|bairro|quartier|ville)"
)
_OSM_CLASS = "highway|fclass|railway|power|waterway|manmade"
_CLASS_HEADINGS = (
    _OSM_CLASS,
    "(road|rd|street|st|func|funct|functional|f)?(class|classification|function)",
    "classe|clase|klasse|hierarchy",
    "(road|rd|line|cable|pipe|std)?type|typ|tipo|category|kind|mtfcc|(snow|plow|plough)?priority",
    ".+class(ification)?",
    ".*(classe|clase|klass?e?|[ck]ategor[iy][ae]?|soort|hierarquia|jerarqu[ií]a)",
    "(weg|strassen|vej|väg|veg)(type?|art)|tipo.*|nature",
    "material|voltage|diameter",
)

_SUFFIX = (
    "alley|aly|av|ave|avenue|blvd|boulevard|cir|circle|close|court|cres|crescent|ct|cv|dr|drive|"
    "highway|hwy|lane|ln|loop|parkway|pike|pkwy|pl|place|rd|road|row|sq|st|street|ter|terrace|"
    "trail|trl|way"
)
_STREET_WORD = re.compile(
    rf"\b(?:{_SUFFIX}|rue|chemin|impasse|allée|calle|carrer|camino|avenida|pasaje|rua|travessa|"
    r"via|viale|ulica|ulice|utca|strada|gatvė|iela|jalan|sokak|caddesi|улица|ул|вулиця|οδόσ|شارع)\b"
    r"|(?:strasse|str\.?|gasse|allee|platz|weg|straat|laan|dijk|gracht|kade|plein|singel|gatan?|"
    r"gade|vägen|vej|veien|vegen|katu|[路街道通로길])(?!\w)"
)
_CLASS_WORD = re.compile(
    r"\b(?:motorway|freeway|interstate|trunk|primary|secondary|tertiary|residential|unclassified|"
    r"arterial|collector|local|locale|lokaal|primaire|secondaire|nationale|départementale|"
    r"communale|principale?|prim[aá]ria|secund[aá]ria|secondaria|terci[aá]ria|coll?e[ct]tora|"
    r"coletora|residencial|autobahn|hoofdweg|stroomweg|erftoegangsweg|gebiedsontsluitingsweg|"
    r"woonstraat|(?:bundes|landes|kreis|gemeinde|hauptverkehrs|sammel|anlieger|wohn)strasse)\b"
)
# Words, perhaps with a short number among them, and no code, date or sentence.
_PLAIN_WORDS = re.compile(r"^(?=.{3,50}$)(?=.*[^\W\d_]{2})(?!.*(?:\d{3}|[^\W\d]\d|[_:@])).*$")
_DIRECTION = "[nsew]|[ns][ew]|north|south|east|west"
_PREFIX_DIRECTION = "(st|street|rd)?(pre(fix)?)?dir(ection)?|(st|street)?prefix"

_SAMPLE_ROWS = 3_000  # Enough to tell what a column holds, and the same work for any network.
_MOST_CLASSES = 60  # OpenStreetMap has about 30 kinds of highway, and utilities as many cables.
_MOST = 0.5
_NEARLY_ALL = 0.8
# A town has far more streets than owners or districts, which also have names.
_FEWEST_STREETS = 20
_MOST_LINES_PER_STREET = 15
# A full name tells Oak Lane from Oak Court. An id or a description tells far more apart.
_MOST_NAMES_PER_STEM = 2


class Labels(NamedTuple):
    """The attributes, with a column of full names if one had to be made, and the two choices."""

    attributes: pd.DataFrame
    name_column: str | None
    class_column: str | None


class _Column:
    """A sample of one column, as lower-case text."""

    def __init__(self, name: str, cells: pd.Series) -> None:
        self.name = name
        self.heading = re.sub(r"[\W_]", "", name.casefold())
        self.is_text = cells.dtype.kind == "O"
        self._cells = cells

    @cached_property
    def texts(self) -> pd.Series:
        """The filled cells. Nested values count as empty, since they are no label."""
        cells = self._cells.dropna()
        if cells.dtype == object:
            cells = cells.map(_flat)
        texts = cells.astype(str).str.strip().str.casefold()
        return texts[~texts.isin(EMPTY_WORDS) & ~texts.str.startswith("{")]

    @cached_property
    def _counts(self) -> Counter[str]:
        return Counter(self.texts.tolist())

    @property
    def n_values(self) -> int:
        return len(self._counts)

    def is_headed(self, pattern: str) -> bool:
        return re.fullmatch(pattern, self.heading) is not None

    def share_with(self, word: re.Pattern[str]) -> float:
        """Return the share of the filled cells that have such a word in them."""
        found = sum(count for text, count in self._counts.items() if word.search(text))
        return float(found / max(len(self.texts), 1))

    def holds_only(self, word: str) -> bool:
        """Tell whether nearly every filled cell is one word of some pattern."""
        return self.share_with(re.compile(rf"^(?:{word})\.?$")) >= _NEARLY_ALL

    def is_part_of(self, other: _Column) -> bool:
        """Tell whether nearly all cells stand as whole words in the other column's cell."""
        wholes = other.texts.reindex(self.texts.index, fill_value="")
        pairs = zip(self.texts.tolist(), wholes.tolist(), strict=True)
        inside = sum(f" {part} " in f" {whole} " for part, whole in pairs)
        return inside >= _NEARLY_ALL * len(self.texts)


def choose_labels(
    attributes: pd.DataFrame, name_column: str | None, class_column: str | None
) -> Labels:
    """Choose the columns of names and classes, where the user has not. "none" asks for neither.

    >>> streets = pd.DataFrame(
    ...     {"NAME": ["OAK", "ELM"], "TYPE": ["LN", "CT"], "ROADNAME": ["OAK LN", "ELM CT"]}
    ... )
    >>> choose_labels(streets, None, None)[1:]
    ('ROADNAME', None)
    """
    sample = attributes.iloc[:: 1 + len(attributes) // _SAMPLE_ROWS]
    columns = [_Column(name, cells) for name, cells in sample.items()]
    tag = _name_tag(columns)
    every = columns
    columns = [c for c in every if c.is_headed(_OSM_CLASS) or _varies(c, attributes[c.name])]
    names = tag or _guess_names(columns)
    if name_column is not None:
        name_column = _named(attributes, name_column, "--name-column")
    elif tag is not None:
        name_column = tag.name
    elif names is not None:
        attributes, name_column = _with_full_names(attributes, names, every)
    if class_column is not None:
        class_column = _named(attributes, class_column, "--class-column")
    else:
        class_column = _guess_classes(columns, names)
    return Labels(attributes, name_column, _spelt_out(attributes, class_column))


def _varies(sample: _Column, cells: pd.Series) -> bool:
    """Tell whether a column has several values, even if its sample shows only one."""
    if len(cells) == 1:  # A single line can have no more.
        return True
    is_unsure = sample.n_values == 1 and len(cells) > _SAMPLE_ROWS
    return (_Column("", cells) if is_unsure else sample).n_values > 1


def _named(attributes: pd.DataFrame, name: str, flag: str) -> str | None:
    if name not in attributes and name.strip().lower() == "none":
        return None
    return named_column(name, attributes.columns, flag)


def _spelt_out(attributes: pd.DataFrame, name: str | None) -> str | None:
    """Return the column of labels in place of a column of codes that has one."""
    labels = f"{name}{LABEL_SUFFIX}"
    return labels if name is not None and labels in attributes else name


def _name_tag(columns: list[_Column]) -> _Column | None:
    """Return OpenStreetMap's tag for names, about which there is nothing to guess."""
    by_name = {column.name: column for column in columns}
    is_tag = "osm_id" in by_name and "name" in by_name and by_name["name"].n_values
    return by_name["name"] if is_tag else None


def _guess_names(columns: list[_Column]) -> _Column | None:
    """Rank the columns that may hold names, take the best, and then any that completes it."""
    texts = [column for column in columns if column.is_text and not column.is_headed(_OTHER_NAME)]
    candidates = [column for column in texts if column.is_headed(_PLAIN_NAME) and column.n_values]
    candidates.sort(key=lambda column: column.heading != "name")
    others = [column for column in texts if column not in candidates]
    candidates += [column for column in others if _reads_like_streets(column)]
    candidates += [
        column for column in others if column.is_headed(_POSSIBLE_NAME) and _has_many_values(column)
    ]
    candidates = [column for column in candidates if not column.holds_only(_SUFFIX)]
    numbers = [column for column in texts if column.is_headed(_ROAD_NUMBER) and column.n_values]
    if not candidates:
        worded = [column for column in others if _holds_many_words(column)]
        return next(iter(numbers), None) or max(worded, key=lambda c: c.n_values, default=None)

    # A column such as KML's Name may hold one word, or a number, for all the lines.
    most_streets = max(column.n_values for column in candidates)
    best = _best_filled(
        [c for c in candidates if c.n_values >= min(_FEWEST_STREETS, _MOST * most_streets)]
    )
    fuller = [column for column in candidates if _completes(column, best)]
    if not fuller and best.holds_only(r"[\d.]+"):
        fuller = [column for column in candidates if _reads_like_streets(column)]
    return next(iter(fuller), best)


def _reads_like_streets(column: _Column) -> bool:
    if not column.n_values or column.is_headed("|".join(_CLASS_HEADINGS)):
        return False
    if column.n_values <= _MOST_CLASSES and column.holds_only(_CLASS_WORD.pattern):  # Kreisstraße
        return False
    return _has_many_values(column) and column.share_with(_STREET_WORD) > _MOST


def _holds_many_words(column: _Column) -> bool:
    """Tell names in any language: words, too many for districts, yet each on several lines."""
    filled = len(column.texts)
    is_many = max(_FEWEST_STREETS, filled / _MOST_LINES_PER_STREET) <= column.n_values
    is_repeated = column.n_values <= _NEARLY_ALL * filled
    return is_many and is_repeated and column.share_with(_PLAIN_WORDS) >= _NEARLY_ALL


def _has_many_values(column: _Column) -> bool:
    """Tell whether a column has as many values as a network of its size has streets."""
    return column.n_values >= max(min(_FEWEST_STREETS, len(column.texts) / 10), 1)


def _completes(whole: _Column, stem: _Column) -> bool:
    """Tell whether one column holds the full names whose stems are in another."""
    if whole is stem or whole.n_values > _MOST_NAMES_PER_STEM * stem.n_values:
        return False
    return stem.is_part_of(whole) and not whole.is_part_of(stem)


def _with_full_names(
    attributes: pd.DataFrame, names: _Column, columns: list[_Column]
) -> tuple[pd.DataFrame, str]:
    """Put the names together, where the source has only their stems, suffixes and directions."""
    is_taken = any(column.name.lower() == "full_name" for column in columns)
    if is_taken or names.share_with(_STREET_WORD) > _MOST:
        return attributes, names.name
    texts = [column for column in columns if column.is_text and column is not names]
    suffixes = [
        column
        for column in texts
        if len(column.texts) > _MOST * len(names.texts)
        and column.n_values > 1
        and column.holds_only(_SUFFIX)
        and not column.is_part_of(names)
    ]
    if not suffixes:
        return attributes, names.name
    directions = [
        column
        for column in texts
        if column.is_headed(_PREFIX_DIRECTION) and column.holds_only(_DIRECTION)
    ]
    parts = [_words(attributes[column.name]) for column in (*directions[:1], names, suffixes[0])]
    full = parts[0].str.cat(parts[1:], sep=" ").str.strip()
    return attributes.assign(full_name=full.where(parts[-2] != "")), "full_name"


def _words(cells: pd.Series) -> pd.Series:
    texts = cells.astype("string").fillna("").str.strip()
    return texts.mask(texts.str.casefold().isin(EMPTY_WORDS), "")


def _guess_classes(columns: list[_Column], names: _Column | None) -> str | None:
    columns = [column for column in columns if column is not names]
    candidates = [c for pattern in _CLASS_HEADINGS for c in columns if c.is_headed(pattern)]
    candidates = [column for column in candidates if _holds_classes(column, names)]
    if any(column.is_headed(_OSM_CLASS) for column in candidates):
        return _best_filled(candidates).name
    # Words such as Arterial and Local mark a class under any heading.
    by_values = [
        column
        for column in dict.fromkeys([*candidates, *columns])
        if column.is_text
        and _holds_classes(column, names)
        and column.share_with(_CLASS_WORD) > _MOST
    ]
    candidates = [*by_values, *candidates]
    return _best_filled(candidates).name if candidates else None


def _holds_classes(column: _Column, names: _Column | None) -> bool:
    """Tell whether a column has a few values, which are not the suffixes of street names."""
    if not 0 < column.n_values <= _MOST_CLASSES:
        return False
    if not column.is_text or column.is_headed(_OSM_CLASS) or names is None:
        return True
    opens_names = column.share_with(_STREET_WORD) > _MOST and column.is_part_of(names)  # Rue, Via
    return not column.holds_only(_SUFFIX) and not opens_names


def _best_filled(candidates: list[_Column]) -> _Column:
    """Return the first candidate that is not much emptier than the fullest."""
    fullest = max(len(column.texts) for column in candidates)
    return next(column for column in candidates if len(column.texts) >= _MOST * fullest)


def _flat(value: Any) -> Any:
    """Return a list, such as osmnx makes of merged ways, as its first member. A blob is empty."""
    if isinstance(value, bytes):
        return ""
    return next(iter(value), "") if isinstance(value, list | tuple | set) else value
