"""Merge a route's steps into instructions: one wherever the driver has something to do."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from pandas import DataFrame

__all__ = ["Instruction", "instructions", "ordinal"]

_UNNAMED = "an unnamed road"
_GOES_ON = ("", "straight", "bend left", "bend right")
_FIXED_WORDS = {
    "keep left": "At the fork, keep left",
    "keep right": "At the fork, keep right",
    "keep middle": "At the fork, keep to the middle",
    "slight left": "Bear left",
    "slight right": "Bear right",
    "end left": "At the end, turn left",
    "end right": "At the end, turn right",
    "bend left": "Follow the road left",
    "bend right": "Follow the road right",
    "exit": "Leave the roundabout",
    "on": "Go",
}


class _Step(NamedTuple):
    turn: str
    street: str
    crossing: str
    lefts: int
    rights: int
    serving: bool


class Instruction(NamedTuple):
    """What to do at the start of a step, and until the next instruction.

    Attributes
    ----------
    row
        The place of that step among those given.
    turn
        Its cue, as in the layer of steps.
    action, street
        The sentence, in two parts: "Take the 2nd left onto" and "Mill Lane".
    switch
        "Start serving" or "Stop serving". Otherwise it is "", or "Keep serving" on a new page.
    """

    row: int
    turn: str
    action: str
    street: str
    serving: bool
    switch: str

    @property
    def sentence(self) -> str:
        """All of it, as plain text."""
        return f"{self.action} {self.street}." + (f" {self.switch}." if self.switch else "")


def instructions(steps: DataFrame) -> list[Instruction]:
    """Return the instructions for consecutive steps. The first step always has one."""
    rows = list(map(_Step, *(steps[column].tolist() for column in _Step._fields)))
    exits = _roundabout_exits(rows)
    found: list[Instruction] = []
    passed = {"left": 0, "right": 0}
    leaves_at = -1
    for row, step in enumerate(rows):
        passed["left"] += step.lefts
        passed["right"] += step.rights
        opens = row == 0 or step.turn == "start"
        switches = step.serving != (False if opens else rows[row - 1].serving)
        leaves_at = exits.get(row, leaves_at)
        street = step.street or _UNNAMED
        if row in exits:
            street = rows[leaves_at].street or _UNNAMED
            action = f"At the roundabout, take the {ordinal(int(step.turn.split()[1]))} exit onto"
        elif opens:
            action = "Set out along" if step.turn == "start" else "Carry on along"
            if step.turn == "start" and step.crossing:
                action = _at(step, "set out along")
        elif row < leaves_at:
            if not switches:
                continue
            action, street = _at(step, "carry on round"), "the roundabout"
        else:
            if not (switches or _needs_saying(step, found[-1])):
                continue
            action = _action(step, passed, stays=step.street == found[-1].street)
        switch = ("Start serving" if step.serving else "Stop serving") if switches else ""
        if switches and opens and step.turn != "start":
            switch = "Keep serving"
        found.append(Instruction(row, step.turn, action, street, step.serving, switch))
        passed = {"left": 0, "right": 0}
    return found


def ordinal(number: int) -> str:
    """Write a place in a row.

    >>> [ordinal(number) for number in (1, 2, 3, 4, 11, 22)]
    ['1st', '2nd', '3rd', '4th', '11th', '22nd']
    """
    endings = {} if 11 <= number % 100 <= 13 else {1: "st", 2: "nd", 3: "rd"}
    return f"{number}{endings.get(number % 10, 'th')}"


def _roundabout_exits(rows: list[_Step]) -> dict[int, int]:
    """Return the row that leaves each roundabout, by the row that enters it."""
    cued = [row for row, step in enumerate(rows) if step.turn]
    pairs = zip(cued, [*cued[1:], len(rows) - 1], strict=False)
    return {row: then for row, then in pairs if rows[row].turn.startswith("roundabout")}


def _needs_saying(step: _Step, last: Instruction) -> bool:
    """Tell whether a driver who has had the `last` instruction would want another here."""
    if step.turn == "exit":
        return not last.turn.startswith("roundabout")
    return step.turn not in _GOES_ON or step.street not in ("", last.street)


def _action(step: _Step, passed: dict[str, int], *, stays: bool) -> str:
    """Word a turn. `passed` counts the turnings on each side since the last instruction."""
    onto = "to stay on" if stays else "onto"
    if step.turn in _FIXED_WORDS:
        return f"{_FIXED_WORDS[step.turn]} {onto}"
    if step.turn == "end u-turn":
        return "At the end, make a U-turn back along"
    if step.turn == "u-turn":
        return _at(step, "make a U-turn back along")
    if step.turn in _GOES_ON:
        crosses = step.turn and step.street and not stays
        return _at(step, "go straight on to" if crosses else "carry on along")
    sharp, _, side = step.turn.rpartition(" ")
    return f"Take the {ordinal(passed[side] + 1)} {side}{' (sharp)' if sharp else ''} {onto}"


def _at(step: _Step, action: str) -> str:
    """Begin a sentence with the place, if that can be told."""
    if step.crossing:
        return f"At {step.crossing}, {action}"
    return f"At the junction, {action}" if step.turn else action[0].upper() + action[1:]
