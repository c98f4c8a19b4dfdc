"""Compare headings as people mean them, and find a column by its name."""

from __future__ import annotations

import re

from geocake.wording import fold


def heading_key(text: str) -> str:
    """Reduce a heading to its words.

    >>> heading_key("Max. share (%)"), heading_key("E-mail:")
    ('max_share', 'e_mail')
    """
    return fold(re.sub(r"[-.:*%()\[\]/#]", " ", text))
