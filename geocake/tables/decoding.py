"""Turn the bytes of a text table into text."""

from __future__ import annotations

import re

from geocake.errors import InputError
from geocake.tables.encodings import to_utf8

_REMEDY = 'save it from the spreadsheet as "CSV UTF-8" or as .xlsx'
_SAMPLE_CHARACTERS = 200_000
_NOT_UTF8 = re.compile("[\udc80-\udcff]")  # What "surrogateescape" makes of a stray byte.
_ACCENTED = re.compile("[\xa0-\u024f]")


def decode(data: bytes, title: str) -> str:
    """Decode UTF-8, UTF-16 or UTF-32, or else the likeliest code page, with a warning."""
    text = data.decode("utf-8-sig", "surrogateescape")
    is_wide = "\0" in text  # UTF-16 and UTF-32 pad plain letters with zeros.
    sample = text[:_SAMPLE_CHARACTERS]
    strays = [found.start() for found in _NOT_UTF8.finditer(sample)]
    if strays and not is_wide and len(_ACCENTED.findall(sample)) > len(strays):
        row = text.count("\n", 0, strays[0]) + 1
        raise InputError(
            f"{title} is UTF-8, but row {row} has a letter in another encoding. "
            f"Retype it, and {_REMEDY}."
        )
    if is_wide or _NOT_UTF8.search(text):
        text = to_utf8(data, None, title, remedy=_REMEDY).decode("utf-8", "replace")
    if re.search(r"[\x00-\x08]", text):
        raise InputError(f"{title} is damaged, or is not a table of text. Open it and {_REMEDY}.")
    return text
