"""Turn the bytes of a text table into text."""

from __future__ import annotations

import codecs
import re

from geocake.agents.wording import listing
from geocake.errors import InputError
from geocake.progress import log

# UTF-32 comes first, since its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_REMEDY = 'Save it from the spreadsheet as "CSV UTF-8" or as .xlsx.'


def decode(data: bytes, title: str) -> str:
    """Decode by byte-order mark, as UTF-8 or UTF-16, or else by a code page, with a warning."""
    marked = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)
    if marked is None and b"\0" in data:
        odd = data[1::2].count(0) > data[::2].count(0)
        marked = "utf-16-le" if odd else "utf-16-be"
    try:
        text = data.decode(marked or "utf-8")
    except UnicodeDecodeError:
        text = "\0" if marked else _decode_legacy(data, title)
    if re.search(r"[\x00-\x08]", text):
        raise InputError(f"{title} is damaged, or is not a table of text. {_REMEDY}")
    return text


def _decode_legacy(data: bytes, title: str) -> str:
    encoding = "cp1252"
    text = data.decode(encoding)
    words = dict.fromkeys(word for word in re.split(r'[\s,;|"]', text) if not word.isascii())
    log.warning(
        "%s is not UTF-8, and was read as %s, which gives %s. If that is wrong: %s",
        *(title, encoding, listing(words, 4), _REMEDY),
    )
    return text
