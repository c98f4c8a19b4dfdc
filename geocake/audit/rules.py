"""The rules that one plan is judged by, kept so that it can be judged again after each edit."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from geocake.audit.faults import Fault, audit, fault_on
from geocake.audit.intervals import covering, overlay, whole_lines

if TYPE_CHECKING:
    from geocake.model import Allocation, Bools, Floats, Graph, Instance, Ints

__all__ = ["AuditRules"]


@dataclass(frozen=True, eq=False, kw_only=True)
class AuditRules:
    """The options of `audit`. With none set, each zone must be connected and hold its depot.

    `lots` holds the stretches of each lot, with the lot's number as their agent.
    """

    max_parts: int | None = None
    lots: Allocation | None = None
    lot_names: tuple[str, ...] = ()
    max_lots: int | None = None
    share_limits: tuple[Floats, Floats] | None = None
    optional: bool = False
    guessed: Bools | None = None

    @property
    def connected(self) -> bool:
        """Whether a valid zone is sure to be in one part, as most of the bounds assume."""
        has_guesses = self.guessed is not None and self.guessed.any()
        return self.max_parts is None and self.lots is None and not has_guesses

    def faults(self, instance: Instance, pieces: Allocation) -> list[Fault]:
        """Return the faults of some pieces. A valid plan has none."""
        pieces, lots = self.in_lots(instance.graph, pieces)
        faults = audit(
            instance,
            pieces,
            max_parts=self.max_parts,
            lots=lots,
            lot_names=self.lot_names,
            max_lots=self.max_lots,
            share_limits=self.share_limits,
            optional=self.optional,
            guessed=self.guessed,
        )
        # A gap or an overlap also makes the amounts wrong, and tells the reader more.
        if any(fault.kind in ("gap", "overlap") for fault in faults):
            faults = [fault for fault in faults if fault.kind != "amount"]
        if lots is not None:
            faults += fault_on(instance.graph, "lot", pieces.take(lots < 0), "is in no single lot")
        return faults

    def in_lots(self, graph: Graph, pieces: Allocation) -> tuple[Allocation, Ints | None]:
        """Cut pieces where a lot ends, and return them with the lot of each, or -1."""
        if self.lots is None:
            return pieces, None
        stretches, _, lot = overlay(self.lots, whole_lines(graph))
        stretches = overlay(pieces, replace(stretches, agent=lot).tidy()).stretches
        piece, stretch = covering(pieces, stretches)
        cut = stretches.take(stretch)
        return replace(cut, agent=pieces.agent[piece]), np.asarray(cut.agent)
