"""What a heading of an agents table or a bid tabulation means."""

from __future__ import annotations

import re
from difflib import SequenceMatcher
from enum import Enum, auto
from typing import TYPE_CHECKING, NamedTuple

from geocake.agents.roster import CLASS_PREFIX, COLUMNS, SPEEDS, LineClass
from geocake.agents.timing import split_speed_unit
from geocake.errors import InputError
from geocake.tables.headings import heading_key
from geocake.tables.rate_units import split_unit
from geocake.wording import fold, value_key

if TYPE_CHECKING:
    from geocake.tables.rate_units import RateUnit

Field = str | LineClass
"""One of the agents file's `COLUMNS`, or a class of lines."""


class Role(Enum):
    """What a column is for."""

    FIELD = auto()
    """It holds a field of each agent."""
    UNKNOWN = auto()
    """Its heading is no word of ours, so it names a class of lines or a bidder."""
    CLASS = auto()
    """It says which class of lines each row is about."""
    UNIT = auto()
    """It says what each row's prices are per."""
    REMARK = auto()
    """It is there for people, and geocake's manual says that it is ignored."""
    CONTACT = auto()
    """It holds an address, a reference or the like."""
    TOTAL = auto()
    """It holds quantities or totals, which geocake works out for itself."""


class Heading(NamedTuple):
    """A heading's meaning. `label` is its text without a unit. `kmh` is a unit of speed."""

    role: Role
    label: str
    field: Field = ""
    unit: RateUnit | None = None
    percent: bool = False
    kmh: float | None = None


_FIRM = (
    "contractor|bidder|company|firm|vendor|supplier|tenderer|proposer|provider|business|"
    "organi[sz]ation|agent|crew|team|contratista|empresa|firma|bieter|entreprise"
)
_LINES = "roads?|streets?|lines?|class(?:es)?|types?|items?|pipes?|cables?"
_CLASS = "class(?:ification)?|category|type"
_ALL_OTHER = (
    rf"(?:all|any)_(?:others?|remaining)(?:_(?:{_LINES}))*|(?:everything|all)_else|all_(?:{_LINES})"
)
_PAID_ONCE = (
    r"(?:de_?)?mob(?:ili[sz]ation)?|lump_?sum|(?:site_)?(?:set_?up|establishment)|start_?up|"
    r"one_(?:off|time)|(?:fixed|flat|standing)_(?:fee|cost|charge|sum|amount)s?|"
    r"mo[bv]iliza(?:ci[oó]n|[cç][aã]o)|forfait|pauschale|baustelleneinrichtung"
)
_SYNONYMS = {
    "name": rf"(?:name_of_)?(?:{_FIRM})s?(?:_name)?|names|nombre|nom",
    "rate": (
        r"(?:(?:unit|bid|default|base)_)*(?:rate|price|cost)s?|bid|precio|preis|prix|"
        rf"{_ALL_OTHER}|(?:others?|remaining|all)(?:_(?:{_LINES}))*|(?:the_)?rest|default"
    ),
    "share": "shares",
    "min_share": "min(?:imum)?_?share",
    "max_share": "max(?:imum)?_?share",
    "lump_sum": (
        rf"(?:{_PAID_ONCE})"
        rf"(?:_(?:{_PAID_ONCE}|and|&|l_?s|fees?|costs?|charges?|price|payment|paid|once))*"
    ),
    "point_rate": "point_?(?:rate|price)|(?:rate|price)_per_point",
    "depot_lon": "(?:depot_?)?(?:lon|lng|longitude)|depot_?long",
    "depot_lat": "(?:depot_?)?(?:lat|latitude)",
    "depot_x": "depot_?(?:x|easting)",
    "depot_y": "depot_?(?:y|northing)",
    "work_speed": "(?:work(?:ing)?|serv(?:ice|ing))_?speed",
    "drive_speed": "(?:driv(?:e|ing)|travel|dead_?head(?:ing)?)_?speed",
    "capacity": "(?:vehicle_|truck_|hopper_)?capacity(?:_(?:t|tonnes|tons|kg|l|m3|m³))?",
}
# In order of preference, where a table has more than one such column.
CLASS_HEADINGS = (
    rf"(?:(?:{_LINES}|highway|functional|work)_)?(?:{_CLASS})(?:_of_(?:{_LINES}))?|highway",
    r"(?:item_)?description|work",
    r"(?:(?:bid|pay|line|work)_)?item",
)
_CONTACT = (
    "(?:tele)?phone|tel|telefon|teléfono|téléphone|mobile|cell|fax|e_?mail|address|contact|zip|"
    "post(?:al)?_?code|web_?site|url|vat|tax|licen[cs]e|registration|id|no|nr|number|ref|reference|"
    "date|rank|signature|representative|manager|currency"
)
_WHOSE = rf"{_FIRM}|item|line|bid|tender|office|main|person|name|code|street|mailing|received|\d"
_ROLES = {
    Role.REMARK: "notes?|comments?|remarks?",
    Role.CLASS: "|".join(CLASS_HEADINGS),
    Role.UNIT: "units?(?:_of_measure(?:ment)?)?|uom|per|(?:rate|price)_unit",
    Role.TOTAL: (
        r"(?:(?:est|estimated|approx|bid|grand|sub)_?)?(?:quantity|qty|length|total|amount)"
        r"(?:_(?:price|cost|bid|amount|km|m|mi))?|ext(?:ension|ended)?(?:_(?:price|amount))?|sum"
    ),
    Role.CONTACT: (
        rf"(?:(?:{_WHOSE}|{_CONTACT})_)*(?:{_CONTACT})(?:_(?:{_WHOSE}|{_CONTACT}))*|"
        r"fid|objectid|index|unnamed_\d+"
    ),
}
# These are contacts where text stands under them. Over prices, "No outlet" is a class of road.
MAYBE_CONTACT = re.compile(
    rf"(?:\w+_)?(?:{_CONTACT})(?:_\w+)?|"
    "street|city|town|county|state|province|region|country|location|title"
)

# Two names that are this alike differ by about one letter in five.
_SLIP_RATIO = 0.85
# The column "name" is in every agents file, so it outweighs whatever a title may hold.
_NAME_SCORE = 4
_LAYOUT_SCORE = 2


def read_heading(text: str, place: str) -> Heading:
    """Say what a heading means. `place` says where it stands, in case its unit is refused.

    >>> read_heading("Contractor", "").field, read_heading("All other ($/mile)", "").field
    ('name', 'rate')
    >>> read_heading("highway = primary", "").field
    LineClass(attribute='highway', value='primary')
    """
    if not text or text.startswith("#"):
        return Heading(Role.REMARK, text)
    if speed := _speed_heading(text):
        return speed
    names_attribute = bool(re.match("[^=]+=", text))
    is_marked = text.lower().startswith(f"{CLASS_PREFIX} ")
    label, unit = split_unit(text, place, explicit=names_attribute or is_marked)
    if is_marked:
        value = label[len(CLASS_PREFIX) :].strip()
        return Heading(Role.FIELD, label, LineClass("", value), unit)
    if names_attribute:
        attribute, _, value = (part.strip() for part in label.partition("="))
        is_rest = re.fullmatch(_ALL_OTHER, fold(value))
        return Heading(Role.FIELD, label, "rate" if is_rest else LineClass(attribute, value), unit)

    key = heading_key(label)
    if unit and not key:  # Such as "$/km", which can only head prices.
        return Heading(Role.FIELD, text, "rate", unit)
    if unit and is_lump_sum(label):
        raise lump_sum_per_unit(place, unit)
    for field in COLUMNS:
        if key == field or re.fullmatch(_SYNONYMS.get(field, field), key):
            return Heading(Role.FIELD, label, field, unit, percent="%" in label)
    for role, pattern in _ROLES.items():
        if re.fullmatch(pattern, key):
            return Heading(role, label, unit=unit)
    # "Primary price" and "Rate: Primary" both name the class Primary.
    value = re.sub(r"(?i)^(?:rate|price)(?: for|:)? +| +(?:unit )?(?:rate|price)$", "", label)
    return Heading(Role.UNKNOWN, label, LineClass("", value), unit)


def _speed_heading(text: str) -> Heading | None:
    """Read the heading of a speed, whose unit would otherwise be taken for a rate's."""
    label, kmh = split_speed_unit(text)
    fields = (field for field in SPEEDS if re.fullmatch(_SYNONYMS[field], heading_key(label)))
    return next((Heading(Role.FIELD, label, field, kmh=kmh) for field in fields), None)


def heading_score(text: str) -> int:
    """Return how strongly a cell suggests that its row is the header."""
    try:
        heading = read_heading(text, "")
    except InputError:  # Its unit is refused later, when the message can say where it stands.
        return 1
    if heading_key(text) == "name":
        return _NAME_SCORE
    if heading.field == "name" or heading.role is Role.CLASS:
        return _LAYOUT_SCORE
    return int(heading.role in {Role.FIELD, Role.UNIT})


def is_rate_field(field: Field) -> bool:
    """Tell whether a field holds a price for lines."""
    return field == "rate" or isinstance(field, LineClass)


def is_all_other(text: str) -> bool:
    """Tell whether a label surely stands for the lines that have no price of their own."""
    return bool(re.fullmatch(_ALL_OTHER, heading_key(text)))


def is_lump_sum(text: str) -> bool:
    """Tell whether a label stands for a sum that is paid once.

    >>> is_lump_sum("Mobilisation / Demobilisation (LS)"), is_lump_sum("Mobilization per lot")
    (True, False)
    """
    return bool(re.fullmatch(_SYNONYMS["lump_sum"], heading_key(text)))


def lump_sum_per_unit(place: str, unit: RateUnit) -> InputError:
    """Return the refusal of a lump sum that has the unit of a rate."""
    return InputError(
        f"{place}: a lump sum is paid once, and not per {unit.label}. Take the unit away, or have "
        "the charge put in the unit prices."
    )


def is_points(text: str) -> bool:
    """Tell whether a row's label stands for the points of ``--points``."""
    return heading_key(text) == "points"


def class_key(line_class: LineClass) -> tuple[str, str]:
    """Return what two spellings of one class have in common."""
    return fold(line_class.attribute), value_key(line_class.value)


def is_misspelt_column(text: str) -> bool:
    """Tell whether an unknown heading is a slip of the keyboard away from a known one.

    >>> is_misspelt_column("rtae"), is_misspelt_column("State")
    (True, False)
    """
    key = heading_key(text)
    return any(
        sorted(key) == sorted(column) or SequenceMatcher(None, key, column).ratio() >= _SLIP_RATIO
        for column in COLUMNS
    )
