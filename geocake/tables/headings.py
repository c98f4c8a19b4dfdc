"""Compare headings as people mean them, and find a column by its name."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

from geocake.errors import InputError
from geocake.wording import fold, nearest, quoted

if TYPE_CHECKING:
    from collections.abc import Iterable


def heading_key(text: str) -> str:
    """Reduce a heading to its words.

    >>> heading_key("Max. share (%)"), heading_key("E-mail:")
    ('max_share', 'e_mail')
    """
    return fold(re.sub(r"[-.:*%()\[\]/#]", " ", text))


def find_column(name: str, headings: Iterable[str]) -> str | None:
    """Return the heading that a name means: the same name, or else the only one like it.

    >>> find_column("road class", ["Road_Class", "name"])
    'Road_Class'
    """
    known = list(headings)
    for spelt in (str, str.casefold, fold):
        alike = {heading for heading in known if spelt(str(heading)) == spelt(name)}
        if len(alike) == 1:
            return alike.pop()
    return None


def named_column(name: str, headings: Iterable[str], flag: str, owner: str = "the source") -> str:
    """Return the heading that an option names, or refuse with the nearest ones."""
    known = list(headings)
    found = find_column(name, known)
    if found is None:
        choices = nearest(name, map(str, known))
        raise InputError(f"{flag} {quoted(name)} is not a column of {owner}. {choices}")
    return found
