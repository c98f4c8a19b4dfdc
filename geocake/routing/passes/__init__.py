"""How often each street is driven in each direction, decided on the junctions alone.

This settles the two things that a flow on the turn graph can't: in which direction to serve a
two-way street, and by which roads to join the patches of a zone.
"""

from geocake.routing.passes.rounding import Guide
from geocake.routing.passes.search import Outline, Outliner

__all__ = ["Guide", "Outline", "Outliner"]
