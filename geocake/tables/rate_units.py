"""The units that a rate may be per, and the ways in which people write them."""

from __future__ import annotations

import re
import unicodedata
from typing import Literal, NamedTuple, get_args

from geocake.errors import InputError
from geocake.notes import warn
from geocake.numerals import CURRENCY
from geocake.units import LENGTH_SPELLINGS, METRES_IN
from geocake.wording import listing, quoted

Basis = Literal["length", "lanes", "kerbs", "area"]
BASES: tuple[Basis, ...] = get_args(Basis)


class RateUnit(NamedTuple):
    """What a rate is per.

    Attributes
    ----------
    name, label
        The unit as ``--rate-unit`` takes it, and as people read it.
    basis
        What is measured: a line's length, its length times its lanes or its kerbs, or its area.
    size
        One unit in metres, lane-metres, kerb-metres or square metres.
    """

    name: str
    label: str
    basis: Basis
    size: float


RATE_UNITS = {
    unit.name: unit
    for unit in (
        RateUnit("km", "km", "length", METRES_IN["km"]),
        RateUnit("mi", "mile", "length", METRES_IN["mi"]),
        RateUnit("m", "metre", "length", METRES_IN["m"]),
        RateUnit("ft", "foot", "length", METRES_IN["ft"]),
        RateUnit("yd", "yard", "length", METRES_IN["yd"]),
        RateUnit("lane-km", "lane-km", "lanes", METRES_IN["km"]),
        RateUnit("lane-mi", "lane-mile", "lanes", METRES_IN["mi"]),
        RateUnit("kerb-km", "kerb-km", "kerbs", METRES_IN["km"]),
        RateUnit("curb-mi", "curb mile", "kerbs", METRES_IN["mi"]),
        RateUnit("kerb-m", "kerb metre", "kerbs", METRES_IN["m"]),
        RateUnit("curb-ft", "curb foot", "kerbs", METRES_IN["ft"]),
        RateUnit("m2", "m²", "area", 1.0),
        RateUnit("yd2", "square yard", "area", METRES_IN["yd"] ** 2),
        RateUnit("ft2", "square foot", "area", METRES_IN["ft"] ** 2),
    )
}
KM = RATE_UNITS["km"]

_LENGTHS = {name: LENGTH_SPELLINGS[name] for name in ("km", "mi", "m", "ft", "yd")}
_GAP = r"[-_. ]*"
_ALONG = rf"(?:(?:linear|lineal|lin|running|cent(?:re|er){_GAP}line|route|road){_GAP})?"
_KERB = rf"(?:curb|kerb|gutter)(?:{_GAP}(?:line|lane))?"
_OF_KERB = {"kerb-km": "km", "curb-mi": "mi", "kerb-m": "m", "curb-ft": "ft"}
# Areas, lanes and kerbs come first, since their spellings contain those of plain lengths.
_SPELLINGS = {
    **{
        f"{name}2": rf"(?:square|sq){_GAP}(?:{_LENGTHS[name]})|{name}\^?2|{short}"
        for name, short in (("m", "qm"), ("yd", "sy"), ("ft", "sf"))
    },
    **{f"lane-{name}": rf"(?:lane|ln){_GAP}(?:{_LENGTHS[name]})" for name in ("km", "mi")},
    **{
        name: rf"{_KERB}{_GAP}(?:{_LENGTHS[length]})|{_ALONG}(?:{_LENGTHS[length]}) of {_KERB}s?"
        for name, length in _OF_KERB.items()
    },
    **{name: rf"{_ALONG}(?:{spelling})" for name, spelling in _LENGTHS.items()},
}
_SPELLINGS["ft"] += "|lf"
_UNIT = rf"(?P<unit>{'|'.join(_SPELLINGS.values())})\.?(?![^\W_])"
_PER_WORD = r"(?<![^\W_])(?:per|por|par|pro|je)[-_ ]+"
_PER = rf"(?:/ ?|{_PER_WORD})"
# A price for a year of maintenance is still a price per km.
_PERIOD = rf"(?:,? ?(?:{_PER}|and |an? )(?:year|yr|annum|a|month|season))?"
_MONEY = rf"(?:(?<![^\W_])(?:in )?{CURRENCY}(?![^\W_]))"

_BRACKETED = re.compile(
    r"(?P<rest>.*?)\s*[(\[\uff08](?P<inner>[^()\[\]\uff08]{1,60})[)\]\uff09]", re.DOTALL
)
_TRAILING = re.compile(rf"(?:{_MONEY} ?)?{_PER}{_UNIT}{_PERIOD}$", re.IGNORECASE)
_PER_ANYTHING = re.compile(
    rf"(?:(?:{_MONEY}|price|rate|cost)s? ?/ ?|(?<!as )\bper[-_ ]+)(?P<word>[^\W\d_]+3?)|hourly",
    re.IGNORECASE,
)
_UNMEASURED = re.compile(
    r"(?:man|truck|machine|h|hr|hour|min|minute|day|shift|t|ton|tonne|kg|lb|load|acre|ha|hectare|"
    r"cubic|cu|cy|m3|yd3|ft3|gal|gallon|l|litre|liter|lm)s?",
    re.IGNORECASE,
)
# "Prices per contractor" says how a table is laid out, and "per year" how often the work is done.
_NOT_A_UNIT = re.compile(
    r"(?:year|yr|annum|a|month|week|season|pass|cycle|event|visit|sweep|round|unit|the|agent|"
    r"bidder|contractor|company|firm|vendor|crew|team|class|category|type|item|road|street|zone|"
    r"lot|district|bid|contract|addendum|spec|specification|point|price|rate|cost)(?:e?s)?",
    re.IGNORECASE,
)
_ANY_RATE = re.compile(rf"{_MONEY} ?/|{_PER_WORD}\w|^/", re.IGNORECASE)


def unit_named(text: str) -> RateUnit | None:
    """Return the unit that a text names and nothing else, or None.

    >>> unit_named("$/Lane Mile").name, unit_named("sq. yd.").name, unit_named("hour")
    ('lane-mi', 'yd2', None)
    """
    pattern = rf"(?:(?:price|rate|cost)s? ?)?(?:{_MONEY} ?)?{_PER}?{_UNIT}{_PERIOD}"
    found = re.fullmatch(pattern, _plain(text), re.IGNORECASE)
    return _unit_of(found) if found else None


def parse_rate_unit(text: str) -> RateUnit:
    """Return the unit that ``--rate-unit`` names."""
    unit = unit_named(text)
    if unit is None:
        choices = listing(RATE_UNITS, most=len(RATE_UNITS))
        raise InputError(f"--rate-unit can't be {quoted(text)}. The choices are {choices}.")
    return unit


def split_unit(text: str, place: str, *, explicit: bool = False) -> tuple[str, RateUnit | None]:
    """Take a unit or a currency off the end of a heading or a price.

    With `explicit`, a unit must follow "per" or a currency, since the text may be a value of the
    network that merely ends like a unit.

    >>> [split_unit(text, "")[0] for text in ("Primary ($/km)", "rate_per_mile", "Price (€)")]
    ['Primary', 'rate', 'Price']
    >>> split_unit("ref=A/M", "", explicit=True)
    ('ref=A/M', None)
    """
    if bracketed := _BRACKETED.fullmatch(text):
        inner = _plain(bracketed["inner"])
        unit = unit_named(inner)
        is_rate = bool(_ANY_RATE.search(inner))
        if unit and (is_rate or not explicit):
            return bracketed["rest"], unit
        if is_rate:
            raise unknown_unit(inner, place)
        if re.fullmatch(_MONEY, inner, re.IGNORECASE) and not (explicit and inner.isalpha()):
            return bracketed["rest"], None
    found = _TRAILING.search(text.replace("²", "2"))
    if found is None or (explicit and found[0].startswith("/")):
        return text, None
    return text[: found.start()].rstrip(" ,_-"), _unit_of(found)


def units_in_title(text: str, place: str) -> set[RateUnit]:
    """Return the units that a title says its prices are per.

    >>> [unit.name for unit in units_in_title("Unit prices per mile, 2027", "")]
    ['mi']
    """
    plain = _plain(text)
    if multiple := re.search(rf"{_PER}\d[\d,. ]*{_UNIT}", plain, re.IGNORECASE):
        raise unknown_unit(multiple[0], place)
    mentions = re.finditer(_PER + _UNIT, plain, re.IGNORECASE)
    # "Crews per yard" is about depots.
    is_about_money = re.search(rf"price|rate|cost|{_MONEY}", plain, re.IGNORECASE)
    units = {
        _unit_of(found) for found in mentions if is_about_money or found["unit"].lower() != "yard"
    }
    if is_about_money and not units:
        _check_other_units(plain, place)
    return units


def _check_other_units(title: str, place: str) -> None:
    """Refuse prices per hour or per ton, and warn of prices per anything that is unknown."""
    for found in _PER_ANYTHING.finditer(title):
        word = found["word"] or "hour"
        if _UNMEASURED.fullmatch(word):
            raise unknown_unit(found[0], f"The title of {place}")
        if not _NOT_A_UNIT.fullmatch(word):
            warn(
                "rate unit",
                f"The title of {place} says {quoted(found[0])}, which is no unit that geocake "
                "knows, so it is passed over. Check what the prices are per.",
            )


def unknown_unit(text: str, place: str) -> InputError:
    """Return the refusal of a unit that lines can't be measured in."""
    labels = ", ".join(unit.label for unit in RATE_UNITS.values())
    return InputError(
        f"{place}: {quoted(text)} is no unit that lines are measured in. "
        f"Give the prices per one of these: {labels}."
    )


def _plain(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).split())


def _unit_of(found: re.Match[str]) -> RateUnit:
    return next(
        RATE_UNITS[name]
        for name, spelling in _SPELLINGS.items()
        if re.fullmatch(spelling, found["unit"], re.IGNORECASE)
    )
