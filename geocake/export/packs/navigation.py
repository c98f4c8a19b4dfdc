"""A GPX file for each leg of a route, with its turns as OsmAnd reads them.

OsmAnd takes a file's own turns only if its creator is ``OsmAndRouter``. It then follows the one
track, and announces each point of the one route at the track point that its ``offset`` counts to.
So two passes along a street stay apart, and nothing is routed again.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from geocake.export.field import element
from geocake.units import distance, duration

if TYPE_CHECKING:
    from collections.abc import Iterator, Sequence
    from pathlib import Path

    from geocake.export.driving.itinerary import Itinerary
    from geocake.export.driving.legs import Leg
    from geocake.export.packs.pack import Pack
    from geocake.model.driving import Side

__all__ = ["LEGS_FOLDER", "leg_file", "write_legs"]

LEGS_FOLDER = "gpx"

_OPENING = (
    '<?xml version="1.0" encoding="UTF-8"?>\n<gpx version="1.1" creator="OsmAndRouter" '
    'xmlns="http://www.topografix.com/GPX/1/1" xmlns:osmand="https://osmand.net">\n'
)
_CODES = {
    "left": "TL",
    "end left": "TL",
    "bend left": "TL",
    "slight left": "TSLL",
    "sharp left": "TSHL",
    "keep left": "KL",
    "right": "TR",
    "end right": "TR",
    "bend right": "TR",
    "slight right": "TSLR",
    "sharp right": "TSHR",
    "keep right": "KR",
}
_DECIMALS = 6  # Of a degree: about 10 cm.


def leg_file(leg: Leg, legs: Sequence[Leg]) -> str:
    """Name the file of one of a route's `legs`, so that a list of them sorts in driving order."""
    trip_digits = len(str(legs[-1].trip))
    return f"trip-{leg.trip:0{trip_digits}}-leg-{leg.number:0{len(str(leg.count))}}.gpx"


def write_legs(pack: Pack, route: Itinerary, legs: Sequence[Leg], folder: Path) -> None:
    """Write the files in a subfolder. A drawing has no place on earth, and so gets none."""
    if not legs[0].plane.on_earth:
        return
    (folder / LEGS_FOLDER).mkdir()
    for leg in legs:
        path = folder / LEGS_FOLDER / leg_file(leg, legs)
        path.write_bytes(_gpx(pack, route, leg).encode(errors="replace"))


def _gpx(pack: Pack, route: Itinerary, leg: Leg) -> str:
    track = leg.track
    lat, lon = leg.plane.to_leaflet(track.xy).round(_DECIMALS).T
    places = [
        f'lat="{y:.{_DECIMALS}f}" lon="{x:.{_DECIMALS}f}"'
        for y, x in zip(lat.tolist(), ((lon + 180) % 360 - 180).tolist(), strict=True)
    ]
    # Small screens cut a name short, so the numbers come first.
    name = element("name", f"T{leg.trip} leg {leg.number}/{leg.count}, {pack.name}")
    size = f"{distance(np.ptp(track.metres), pack.units)}, {duration(np.ptp(track.seconds))}."
    about = element("desc", f"{size} {pack.credit or ''}".strip())
    turns = "".join(_route_points(route, leg, places))
    points = "".join(f"<trkpt {place}/>\n" for place in places)
    return (
        f"{_OPENING}<metadata>{name}{about}</metadata>\n"
        f"<rte>{name}\n{turns}</rte>\n"
        f"<trk>{name}<trkseg>\n{points}</trkseg></trk>\n"
        "<extensions><osmand:show_arrows>true</osmand:show_arrows>"
        f"{element('osmand:color', pack.colour)}</extensions>\n</gpx>\n"
    )


def _route_points(route: Itinerary, leg: Leg, places: list[str]) -> Iterator[str]:
    track = leg.track
    marks = track.marks.tolist()
    times = np.diff(track.seconds[marks].round()).astype(int).tolist()
    for number, (each, time) in enumerate(zip(track.instructions, times, strict=True)):
        cue = f"<time>{time}</time>"
        if number > 0:
            angle = _bend(leg, number)
            cue += (
                f"<turn>{_code(each.turn, route.drive_on)}</turn><turn-angle>{angle}</turn-angle>"
            )
        # OsmAnd speaks the street's name, and not the description, so the switch goes there too.
        spoken = ", ".join(filter(None, [each.street, each.switch.lower()]))
        cue += element("street-name", spoken)
        yield _route_point(places, marks[number], number + 1, each.sentence, cue)
    closing = route.ending(leg.trip) if leg.number == leg.count else f"Open leg {leg.number + 1}."
    yield _route_point(places, marks[-1], len(marks), closing, "<time>0</time>")


def _route_point(places: list[str], offset: int, number: int, words: str, cue: str) -> str:
    return (
        f"<rtept {places[offset]}><name>{number}</name>{element('desc', words)}"
        f"<extensions>{cue}<offset>{offset}</offset></extensions></rtept>\n"
    )


def _code(turn: str, drive_on: Side) -> str:
    """Return OsmAnd's code for a cue.

    >>> _code("roundabout 2", "right"), _code("roundabout 2", "left"), _code("end u-turn", "left")
    ('RNDB2', 'RNLB2', 'TRU')
    """
    if turn.endswith("u-turn"):
        return "TU" if drive_on == "right" else "TRU"
    if turn.startswith("roundabout"):
        return ("RNDB" if drive_on == "right" else "RNLB") + turn.split()[1]
    return _CODES.get(turn, "C")


def _bend(leg: Leg, number: int) -> int:
    """Return the degrees to the right that an instruction turns by, up to a roundabout's exit."""
    track = leg.track
    instruction = track.instructions[number]
    enters = leaves = track.marks[number]
    if instruction.turn.startswith("roundabout"):
        exits = np.flatnonzero(track.steps["turn"].to_numpy()[instruction.row :] == "exit")
        if len(exits):
            leaves = np.searchsorted(track.step, instruction.row + exits[0])
    before, after = (complex(*(track.xy[k + 1] - track.xy[k])) for k in (enters - 1, leaves))
    return round(float(np.angle(before * after.conjugate(), deg=True)))
