"""``geocake:lots``: Divide, laid out for a tender."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from ..process import EngineError
from .common import DRIVING, ROUTES
from .divide import Divide

if TYPE_CHECKING:
    from .job import Job

# Lots are drawn before it is known who will drive them, and at what price.
_LEFT_OUT = {
    *("GOAL", "BALANCE", "MODE", "METHOD", "ALPHA", "PIECES"),
    *("DEPOTS", "DEPOT_NAME", "DEPOT_RULE"),
    *(option.name for option in (ROUTES, *DRIVING)),
}
_LABELS = {"AGENTS": "Number of lots", "AGENTS_TABLE": "Table of lots, with estimated rates"}


class Lots(Divide):
    """Divide a line layer into lots, and write the form on which to bid for them."""

    product = "lots"
    title = "Draw lots for a tender"
    summary = "Divides a network into equal lots, and writes the bid form."
    manual = (
        "<p>Divides a network into connected lots of equal length, and writes a form on which "
        "firms bid for them.</p>"
        "<p><b>Prices.</b> The form asks for a price for each class of line. Choose the "
        "<i>Class field</i>, or let geocake choose one. With <i>Miles</i>, it asks per mile.</p>"
        "<p><b>Next.</b> Send the bidders the folder <i>for-bidders</i>, which holds the form and "
        "the map, and no rates of yours. Give their filled forms to <i>Award lots to "
        "bidders</i>.</p>"
    )
    options = tuple(
        replace(option, label=_LABELS.get(option.name, option.label))
        for option in Divide.options
        if option.name not in _LEFT_OUT
    )
    in_view = ("INPUT", "WHERE", "AGENTS", "CLASS_COLUMN", "UNITS", "TITLE", "OVERWRITE")

    def name(self) -> str:
        """Return the identifier."""
        return "lots"

    def arguments(self, job: Job) -> list[str]:
        """Return those of a division, and ask for the form."""
        if not any(map(job.has, ("AGENTS", "AGENTS_TABLE", "ZONE_SIZE"))):
            raise EngineError("Give the number of lots.")
        return [*super().arguments(job), "--format=bid-form"]
