"""Check and measure any allocation. Nothing here shares logic with the dividers."""

from geocake.audit.faults import Fault, audit
from geocake.audit.measures import Measures, measure
from geocake.audit.rules import AuditRules

__all__ = ["AuditRules", "Fault", "Measures", "audit", "measure"]
