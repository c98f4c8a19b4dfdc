"""Find the encoding of text that does not state it, or states it wrongly."""

from __future__ import annotations

import codecs
import re
from collections import Counter

from geocake.errors import InputError
from geocake.notes import announce

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WESTERN = "áàâãäåæçéèêëíîïñóôõöøúùûüß"
# A few accents among plain letters are too little for statistics, but few alphabets fit them all.
_ALPHABETS = (
    ("cp1252", "àâæçéèêëîïôœùûü"),
    ("cp1252", "áàâãçéêíñóôõúüºª"),
    ("cp1252", "àèéìíòóùúçï"),
    ("cp1252", "äåæöøüßé"),
    ("cp1252", "áæðéíóöúýþ"),
    ("cp1250", "ąćęłńóśźż"),
    ("cp1250", "áäčďéěíľĺňóôřšťúůýžćđ"),
    ("cp1250", "áéíóöőúüű"),
    ("cp1250", "ăâîşţ"),
    ("cp1254", "çğıİöşüâ"),
    ("cp1257", "āąčēėęģīįķļņšūųž"),
    ("cp850", _WESTERN),
    ("iso8859_15", _WESTERN),
    ("mac_roman", _WESTERN),
)
_SCRIPTS = (
    "cp1251", "cp1253", "cp1255", "cp1256", "cp866", "cp874", "koi8_r",
    "cp932", "gb18030", "cp949", "cp950",
)  # fmt: skip
# Windows puts the capitals and the small letters of Cyrillic and of Greek in the same places.
_CASED_SCRIPTS = ("cp1251", "cp1253")
_CASED_WORD = re.compile(rb"[\xc0-\xdf]?[\xe0-\xff]+")
_FIRST_SMALL = 0xE0
_REMEDY = "give --encoding"
_PUNCTUATION = "’“”–—°€\N{NO-BREAK SPACE}"
_SIGNS = "£¥¼½¾²³§ºª"
_ALONE = re.compile(r"(?<![^\W\d])[^\0-\x7f](?![^\W\d])")

_CELLS_SAMPLED = 5000
_SHOWN_LETTERS = 60
# Shares of the characters outside ASCII:
_MOST_STRAYS = 1 / 4  # With fewer broken ones, the text is UTF-8 that someone has pasted into.
_MOST_IN_RUNS = 1 / 3  # Accents stand alone or in pairs. Other scripts fill whole words.
_LEAST_FIT = 0.6


def check_encoding(name: str) -> str:
    """Return the codec that a user named."""
    codec = f"cp{name}" if name.isdigit() else name
    try:
        "a".encode(codec)
    except LookupError as error:
        raise InputError(
            f"--encoding {name!r} is not known. Give a name such as utf-8, cp1252 or shift_jis."
        ) from error
    return codec


def is_utf8(cells: list[bytes]) -> bool:
    """Tell whether cells are UTF-8, allowing for last letters cut short by a field's width."""
    try:
        whole = [codecs.utf_8_decode(cell, "strict", False)[0] for cell in cells]
    except UnicodeDecodeError:
        return False
    return not cells or not all(text.isascii() for text in whole)


def guess_encoding(cells: list[bytes], name: str, *, remedy: str = _REMEDY) -> str:
    """Return the likeliest legacy code page of some cells, and say that it is a guess."""
    codec = _likeliest(b"\n".join(cells[:_CELLS_SAMPLED]))
    example = cells[0].decode(codec, "replace")[:_SHOWN_LETTERS]
    announce(
        "encoding",
        f"{name} is not valid UTF-8 and names no other encoding. Read as {codec}, it has names "
        f"such as {example!r}. If that is wrong, {remedy}.",
    )
    return codec


def to_utf8(content: bytes, encoding: str | None, name: str, *, remedy: str = _REMEDY) -> bytes:
    """Return the content of a text file as UTF-8 with no byte-order mark."""
    marked = next((codec for mark, codec in _MARKS if content.startswith(mark)), None)
    if marked is None and b"\0" in content[:2]:
        marked = "utf-16-le" if content[0] else "utf-16-be"
    codec = marked or encoding
    content = content.removeprefix(codecs.BOM_UTF8)
    if codec is None:
        if content.isascii() or is_utf8([content]):
            return content
        cells = re.split(rb'["\r\n]', content)
        codec = guess_encoding([cell for cell in cells if not cell.isascii()], name, remedy=remedy)
        return content.decode(codec, "replace").encode()
    try:
        return content.decode(codec).encode()
    except UnicodeError as error:
        raise InputError(
            f"{name} is not valid {codec} text. Check that it is whole, or {remedy}."
        ) from error


def _likeliest(sample: bytes) -> str:
    text = sample.decode("utf-8", "replace")
    strays = text.count("\N{REPLACEMENT CHARACTER}")
    if strays < _MOST_STRAYS * sum(not char.isascii() for char in text):
        return "utf-8"
    codec, letters = max(_ALPHABETS, key=lambda pair: _fit(sample, *pair))
    in_long_runs = sum(map(len, re.findall(rb"[\x80-\xff]{3,}", sample)))
    few_runs = in_long_runs <= _MOST_IN_RUNS * len(re.findall(rb"[\x80-\xff]", sample))
    if not in_long_runs or (few_runs and _fit(sample, codec, letters) >= _LEAST_FIT):
        return codec
    from charset_normalizer import from_bytes

    # Two bytes to a letter never fall into words of small letters with a capital in front.
    runs = re.findall(rb"[\x80-\xff]+", sample)
    is_cased = all(map(_CASED_WORD.fullmatch, runs)) and any(run[0] < _FIRST_SMALL for run in runs)
    if is_cased:
        matches = from_bytes(sample, cp_isolation=list(_CASED_SCRIPTS))
        return next((match.encoding for match in matches), _CASED_SCRIPTS[0])
    # Half-width katakana is what other scripts look like when read as Japanese.
    matches = from_bytes(sample, cp_isolation=list(_SCRIPTS))
    fit = (match for match in matches if not re.search("[\uff61-\uff9f]", str(match)))
    return next((match.encoding for match in fit), codec)


def _fit(sample: bytes, codec: str, letters: str) -> float:
    """Return the share of the non-ASCII characters that are in place.

    Those are an alphabet's letters within words, capitals not after small letters, and signs such
    as £ outside words.
    """
    text = sample.decode(codec, "replace")
    alone = Counter(_ALONE.findall(text))
    in_words = Counter(text) - alone
    capitals = {char for char in letters.upper() if not char.isascii()}
    fitting = sum(in_words[char] for char in {*letters, *capitals, *_PUNCTUATION})
    fitting += sum(alone[char] for char in _SIGNS + _PUNCTUATION)
    fitting -= sum(char in capitals for char in re.findall(r"(?<=[a-z])[^\0-\x7f]", text))
    return fitting / max(sum(not char.isascii() for char in text), 1)
