"""Turn the bytes of a text table into text."""

from __future__ import annotations

import re

from geocake.errors import InputError

_REMEDY = 'save it from the spreadsheet as "CSV UTF-8" or as .xlsx'


def decode(data: bytes, title: str) -> str:
    """Decode UTF-8, UTF-16 or UTF-32, or else the likeliest code page, with a warning."""
    text = data.decode("utf-8-sig", "surrogateescape")
    stray = [found.start() for found in re.finditer("[\udc80-\udcff]", text[:200_000])]
    sound = len(re.findall("[\xa0-\u024f]", text[:200_000]))
    if stray and sound > len(stray) and "\0" not in text:
        row = text.count("\n", 0, stray[0]) + 1
        raise InputError(
            f"{title} is UTF-8, but row {row} has a letter in another encoding. "
            f"Retype it, and {_REMEDY}."
        )
    if re.search("[\0\udc80-\udcff]", text):
        from geocake.sources.readers.encodings import to_utf8

        text = to_utf8(data, None, title, remedy=_REMEDY).decode("utf-8", "replace")
    if re.search(r"[\x00-\x08]", text):
        raise InputError(f"{title} is damaged, or is not a table of text. Open it and {_REMEDY}.")
    return text
