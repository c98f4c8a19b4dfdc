"""The codes in which agencies and vendors write the direction of traffic."""

from __future__ import annotations

import re
from enum import IntEnum
from typing import NamedTuple


class Flow(IntEnum):
    """Which way traffic runs on a line."""

    BOTH = 0
    ALONG = 1
    AGAINST = 2
    CLOSED = 3


class Scheme(NamedTuple):
    """A set of codes, and a pattern for the headings that can stand for no other set."""

    codes: dict[str, Flow]
    heading: str = "(?!)"


def _codes(along: str, against: str, both: str, closed: str = "") -> dict[str, Flow]:
    flows = {Flow.ALONG: along, Flow.AGAINST: against, Flow.BOTH: both, Flow.CLOSED: closed}
    return {code: flow for flow, codes in flows.items() for code in codes.split()}


OPENSTREETMAP = Scheme(_codes("yes true 1", "-1 reverse", "no false 0 alternating", "reversible"))
GEOFABRIK = Scheme(_codes("f", "t", "b"))
SCHEMES = (
    OPENSTREETMAP,
    GEOFABRIK,
    Scheme(_codes("y yes 1", "-1", "n no 0")),
    Scheme(_codes("t true", "", "f false")),
    Scheme(_codes("ft f", "tf t", "b", "n")),  # ArcGIS, and NENA's NG911
    Scheme(_codes("f", "t", "b", "n"), "dirtravel"),  # HERE
    Scheme(_codes("w", "a", "t", "p"), "trafdir"),  # New York's LION
    Scheme(_codes("ft", "tf", "tw", "nv"), "trafdir"),  # New York's CSCL
    Scheme(_codes("h", "t", "b o"), "rijricht.*"),  # The Dutch NWB
)

ONEWAY_HEADING = (
    "(is|st|street|road)?(one|1)way(s|code|cd|dir|direction|flag|ind|street|type)?|(is)?directed|"
    "dirtravel|dir(ection)?oftravel|traf(f|fic)?(dir|direction|flow)|travel(dir|direction)|"
    "senscir.*|sensdeci.*|sensunique|rijricht.*|directiona(lity)?|einbahn.*|fahrtricht.*"
)
"""Headings, as `plain_heading` gives them, that can only mean the direction of traffic."""

POSSIBLE_HEADING = "dir|direction|dircode|flow|flowdir(ection)?|sens|sentido|richtung"
"""Headings that may as well mean a point of the compass."""

# Whole phrases, as in the labels of coded domains, BD TOPO and the Ordnance Survey's highways.
_PHRASES = {
    Flow.CLOSED: r"closed|no (travel|traffic)|non vehicular|pedestrian|sans objet|neither",
    Flow.BOTH: r"\bboth|(two|2) ?way|bi ?directional|double sens|not one ?way",
    Flow.AGAINST: r"\bto ?from\b|\bagainst\b|opposite|negative|backward|\breversed?\b|inverse",
    Flow.ALONG: r"\bfrom ?to\b|\b(with|along)\b|\bin ?direction|digiti[sz]|positive|forward|"
    r"sens direct|^one ?way$",
}


def spelt_out(value: str) -> Flow | None:
    """Return the flow that a value names in words, if it does.

    >>> spelt_out("one way (to-from)"), spelt_out("in direction"), spelt_out("north")
    (<Flow.AGAINST: 2>, <Flow.ALONG: 1>, None)
    """
    phrase = re.sub(r"[\W_]+", " ", value).strip()
    return next((flow for flow, words in _PHRASES.items() if re.search(words, phrase)), None)
