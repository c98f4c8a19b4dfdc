"""``directions.html``: a route turn by turn, with a sheet and a map for each leg."""

from __future__ import annotations

from html import escape
from typing import TYPE_CHECKING

import numpy as np

from geocake.export.packs.leg_sketch import LegMaps
from geocake.export.packs.navigation import LEGS_FOLDER, leg_file
from geocake.export.packs.paper import write_page
from geocake.units import METRES_IN, SMALL_UNIT, distance, duration

if TYPE_CHECKING:
    from collections.abc import Iterator, Sequence
    from pathlib import Path

    from geocake.export.driving.itinerary import Itinerary
    from geocake.export.driving.legs import Leg
    from geocake.export.packs.pack import Pack
    from geocake.units import Units

__all__ = ["write_directions"]

_MOST_UNSERVED = 30
_COMPASS = (
    "north",
    "north-east",
    "east",
    "south-east",
    "south",
    "south-west",
    "west",
    "north-west",
)
# The first of these that a cue holds gives its sign.
_SIGNS = {
    "u-turn": "↶",
    "roundabout": "○",
    "slight left": "↖",
    "keep left": "↖",
    "slight right": "↗",
    "keep right": "↗",
    "left": "←",
    "right": "→",
    "": "↑",
}
_KEY = (
    "Each row says what to do, and how far you then drive. Serve along the shaded rows, which "
    "the map draws solid. Dashed lines are dead-heading. When you count turnings, count from the "
    "row before, and include those that you may not enter. Signs on the road come first."
)


def write_directions(pack: Pack, route: Itinerary, legs: Sequence[Leg], path: Path) -> None:
    """Write a cover with the trips, and then the legs."""
    maps = LegMaps(pack, legs[0].plane, route.drive_on)
    priorities = route.priorities_done()
    sheets = [_cover(pack, route, legs)]
    for leg in legs:
        rows = "\n".join(_rows(leg, route, pack.units, priorities))
        sheets.append(
            f'<section class="leg" id="{_anchor(leg)}">{_heading(pack, route, leg, legs)}\n'
            f"<figure>{maps.draw(leg)}</figure>\n<ol>\n{rows}\n</ol>\n"
            f"<footer>{escape(pack.credit or '')}</footer></section>"
        )
    write_page(path, f"{pack.name}: directions", "directions.css", "\n".join(sheets))


def _anchor(leg: Leg) -> str:
    return f"leg-{leg.trip}-{leg.number}"


def _cover(pack: Pack, route: Itinerary, legs: Sequence[Leg]) -> str:
    rows = [["Trip", "Legs", "Distance", "Driving", "At its end"]]
    for leg in (leg for leg in legs if leg.number == 1):
        trip = route.figures.trips[leg.trip - 1]
        link = f'<a href="#{_anchor(leg)}">{route.trip_name(leg.trip)}</a>'
        time = duration(trip.seconds - route.refill_s(leg.trip))
        size = distance(trip.distance_m, pack.units)
        rows.append([link, str(leg.count), size, time, route.ending(leg.trip)])
    notes = [
        f"{done.statement} after {duration(done.seconds)} on the road."
        for done in route.figures.priorities
    ]
    notes.append(_KEY)
    if legs[0].plane.on_earth:
        lat, lon = legs[0].plane.to_leaflet(legs[0].track.xy[:1])[0]
        notes.insert(
            0, f"It starts at latitude {lat:.5f}, longitude {(lon + 180) % 360 - 180:.5f}."
        )
        notes.append(
            f"The folder {LEGS_FOLDER} has a file for each leg. Open it in OsmAnd and choose to "
            "follow the track. At the end of a leg, stop where it is safe and open the next."
        )
    return (
        f'<section><h1 dir="auto">{escape(pack.name)}</h1><p dir="auto">{escape(pack.title)}</p>\n'
        f"<p>{route.summary(pack.units)}</p>\n{_table(rows)}\n"
        + "".join(f"<p>{escape(note)}</p>\n" for note in notes)
        + f"{_unserved(route, pack.units)}</section>"
    )


def _unserved(route: Itinerary, units: Units) -> str:
    if route.unserved.empty:
        return ""
    lines = route.unserved.assign(street=route.unserved["street"].fillna(""))
    streets = lines.groupby(["street", "reason"])["length_m"].sum().sort_values(ascending=False)
    rows = [["Street", "Length", "Why"]]
    for (street, reason), metres in streets.head(_MOST_UNSERVED).items():
        rows.append([_typed(street or "Unnamed roads"), distance(metres, units), _typed(reason)])
    if len(streets) > _MOST_UNSERVED:
        rows.append([f"{len(streets) - _MOST_UNSERVED:,} more", "", "See map.html"])
    return f"<h2>In your zone, but on no route</h2>{_table(rows)}"


def _table(rows: list[list[str]]) -> str:
    cells = ("".join(f"<td>{cell}</td>" for cell in row) for row in rows)
    return "<table>" + "".join(f"<tr>{row}</tr>\n" for row in cells) + "</table>"


def _typed(text: str) -> str:
    return f"<bdi>{escape(text)}</bdi>"


def _heading(pack: Pack, route: Itinerary, leg: Leg, legs: Sequence[Leg]) -> str:
    track = leg.track
    facts = [
        _typed(pack.name),
        f"{distance(np.ptp(track.metres), pack.units)} in {duration(np.ptp(track.seconds))}",
    ]
    if leg.number > 1:
        facts.append(f"from {duration(track.seconds[0])} into the trip")
    if leg.plane.on_earth:
        name = leg_file(leg, legs)
        facts.append(f'<a href="{LEGS_FOLDER}/{name}">{name}</a>')
    title = f"{route.trip_name(leg.trip)}, leg {leg.number} of {leg.count}"
    return f"<header><h2>{title}</h2><p>{' · '.join(facts)}</p></header>"


def _rows(leg: Leg, route: Itinerary, units: Units, priorities: dict[int, str]) -> Iterator[str]:
    track = leg.track
    # A step that two legs share is finished in the second.
    finished = track.steps["step"].tolist()[: None if leg.number == leg.count else -1]
    ends = [each.row for each in track.instructions[1:]] + [len(finished)]
    lengths = np.diff(track.metres[track.marks])
    for each, end, metres in zip(track.instructions, ends, lengths, strict=True):
        sign = next(sign for cue, sign in _SIGNS.items() if cue in each.turn)
        if route.drive_on == "left":
            sign = sign.replace("↶", "↷")
        heading = f", heading {_heading_at_start(leg)}" if each.turn == "start" else ""
        words = f"{escape(each.action)} <b>{_typed(each.street)}</b>{heading}."
        if each.switch:
            words += f" <em>{each.switch}.</em>"
        for step in priorities.keys() & finished[each.row : end]:
            words += f" <strong>After this: {escape(priorities[step])}</strong>"
        yield (
            f'<li class="{"serving" if each.serving else "dead"}"><i>{sign}</i><p>{words}</p>'
            f"<span>{_short_distance(metres, units)}</span></li>"
        )
    closing = route.ending(leg.trip) if leg.number == leg.count else f"Go to leg {leg.number + 1}."
    yield f'<li class="end"><i>■</i><p><strong>{closing}</strong></p></li>'


def _heading_at_start(leg: Leg) -> str:
    track = leg.track
    # Far enough along to be past a kerb's first bend, but still on the first street.
    ahead = min(int(np.searchsorted(track.metres, track.metres[0] + 20)), track.marks[1])
    east, north = track.xy[ahead] - track.xy[0]
    word = _COMPASS[round(np.arctan2(east, north) / (np.pi / 4)) % len(_COMPASS)]
    return word if leg.plane.on_earth else f"{word} (with the map's top as north)"


def _short_distance(metres: float, units: Units) -> str:
    """Write a distance as finely as an odometer or an eye can use it.

    >>> [_short_distance(metres, "km") for metres in (4, 123, 1234)], _short_distance(400, "mi")
    (['4 m', '120 m', '1.23 km'], '0.25 mi')
    """
    small = metres / METRES_IN[SMALL_UNIT[units]]
    if small >= 995:
        return f"{metres / METRES_IN[units]:,.2f} {units}"
    return f"{round(small, -1) if small >= 20 else max(small, 1):.0f} {SMALL_UNIT[units]}"
