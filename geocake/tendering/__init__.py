"""The buyer's side: award lots on bids, or draw the cheapest zones for known rates."""

from geocake.tendering.cheapest import check_goal, divide_cheapest
from geocake.tendering.shares import SHARE_TOLERANCE

__all__ = ["SHARE_TOLERANCE", "check_goal", "divide_cheapest"]
