"""Check and measure any allocation. Nothing here shares logic with the dividers."""

from geocake.audit.faults import Fault, audit
from geocake.audit.measures import Measures, measure

__all__ = ["Fault", "Measures", "audit", "measure"]
