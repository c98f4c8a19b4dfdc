"""The folder that the panel and the engine share while one plan is being edited."""

from __future__ import annotations

import json
import pickle
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from geocake.errors import InputError
from geocake.model import Allocation

if TYPE_CHECKING:
    from geocake.audit import AuditRules
    from geocake.checking.stages import LaidZones
    from geocake.model import Bools, Floats, Instance, Ints
    from geocake.units import Units

__all__ = ["NOBODY", "PROTOCOL", "Destination", "EditedLines", "OpenPlan", "Workspace"]

PROTOCOL = 2
"""The version of the workspace's files and of the answers. The panel checks it against its own."""

NOBODY = -1
"""In place of an agent, for a line that has none or several."""


class Destination(NamedTuple):
    """Where edits are saved.

    Attributes
    ----------
    plan
        The folder that valid edits replace.
    checksum
        That of its report when the edits began, to tell whether another run has replaced it.
    draft
        The draft that holds an earlier state of these edits, if there is one.
    """

    plan: Path
    checksum: str
    draft: Path | None


@dataclass(frozen=True, eq=False, kw_only=True)
class OpenPlan:
    """A plan as it was opened. It holds no table, so loading it imports no GIS library.

    Attributes
    ----------
    lines
        Every stretch of the network, once. The panel calls row k its line k.
    by_hand
        For each line, whether it had been moved by hand before the plan was opened.
    streets
        For each line, its street's name, which may be empty.
    """

    instance: Instance
    rules: AuditRules
    lines: Allocation
    by_hand: Bools
    streets: list[str]
    units: Units


@dataclass(frozen=True, eq=False, kw_only=True)
class EditedLines:
    """The features of the panel's layer as they stand: whole lines, and parts of those cut since.

    Attributes
    ----------
    feature
        Each one's id in the layer.
    line, start, end
        The row of `OpenPlan.lines` that it is part of, and which part, as fractions of that line.
    stretches
        The same parts as stretches of edges, with their agents.
    by_hand
        Whether the planner chose its agent.
    names
        What the agents are called now.
    """

    feature: Ints
    line: Ints
    start: Floats
    end: Floats
    stretches: Allocation
    by_hand: Bools
    names: tuple[str, ...]

    @property
    def pieces(self) -> Allocation:
        """What is given out."""
        return self.stretches.take(self.stretches.agent != NOBODY).tidy()

    @property
    def moved_by_hand(self) -> Allocation:
        """What the planner has given out."""
        return self.stretches.take(self.by_hand & (self.stretches.agent != NOBODY)).tidy()


@dataclass(frozen=True)
class Workspace:
    """The files of one editing session.

    The pickles are written and read by one engine, in a private folder that the panel makes and
    removes. None is ever kept with a plan.
    """

    folder: Path

    @property
    def layer(self) -> Path:
        """The GeoPackage that the panel edits in place of the plan's own."""
        return self.folder / "lines.gpkg"

    def keep(self, plan: OpenPlan, layout: LaidZones) -> None:
        """Store what the later steps need, so that none has to lay the plan out again."""
        (self.folder / "plan.pickle").write_bytes(pickle.dumps(plan))
        (self.folder / "layout.pickle").write_bytes(pickle.dumps(layout))

    def plan(self) -> OpenPlan:
        """Return the plan as it was opened."""
        plan: OpenPlan = self._unpickled("plan.pickle")
        return plan

    def layout(self) -> LaidZones:
        """Return the same plan with its network and settings."""
        layout: LaidZones = self._unpickled("layout.pickle")
        return layout

    def remember(self, destination: Destination) -> None:
        """Note where the edits are saved."""
        written = self.folder / "destination.new"
        written.write_text(json.dumps(destination._asdict(), default=str), encoding="ascii")
        written.replace(self.folder / "destination.json")  # The engine may be ended at any time.

    def destination(self) -> Destination:
        """Return what was noted last."""
        noted = json.loads(self._read("destination.json"))
        draft = noted["draft"] and Path(noted["draft"])
        return Destination(Path(noted["plan"]), noted["checksum"], draft)

    def edited_lines(self, plan: OpenPlan, step: str) -> EditedLines:
        """Apply the edits that the panel wrote for a step, which has a file of its own."""
        edits = json.loads(self._read(f"{step}.json"))
        return _with_edits(plan, edits["lines"], tuple(edits["names"]))

    def _unpickled(self, name: str) -> Any:
        try:
            return pickle.loads(self._read(name))
        except (pickle.UnpicklingError, EOFError, ImportError, AttributeError):
            raise InputError(
                f"The working copy in {self.folder} is damaged, or was made by another version of "
                "geocake."
            ) from None

    def _read(self, name: str) -> bytes:
        try:
            return (self.folder / name).read_bytes()
        except OSError as error:
            raise InputError(
                f"The working copy in {self.folder} can't be read: {error.strerror}. "
                "Close the plan in the panel, and open it again."
            ) from None


def _with_edits(plan: OpenPlan, edits: list[dict[str, Any]], names: tuple[str, ...]) -> EditedLines:
    """Put each edited feature in place of its line. A cut line has an edit for each part."""

    def column(name: str, unedited: Any) -> Any:
        return np.concatenate([unedited, np.array([edit[name] for edit in edits], unedited.dtype)])

    lines = plan.lines
    untouched = np.setdiff1d(np.arange(len(lines)), [edit["line"] for edit in edits])
    line = column("line", untouched)
    start = column("start", np.zeros(len(untouched)))
    end = column("end", np.ones(len(untouched)))
    stretches = Allocation(
        lines.edge[line],
        _along_edge(lines, line, start),
        _along_edge(lines, line, end),
        column("agent", lines.agent[untouched]),
    )
    return EditedLines(
        feature=column("feature", untouched + 1),  # A GeoPackage numbers its features from 1.
        line=line,
        start=start,
        end=end,
        stretches=stretches,
        by_hand=column("by_hand", plan.by_hand[untouched]),
        names=names,
    )


def _along_edge(lines: Allocation, line: Ints, fraction: Floats) -> Floats:
    """Turn fractions of lines into fractions of edges. The audit needs the ends to stay exact."""
    start = lines.start[line]
    end = lines.end[line]
    return np.where(fraction == 1, end, start + fraction * (end - start))
