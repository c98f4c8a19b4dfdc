"""The protocols of "Dividing a Graphical Cake" by Xiaohui Bei and Warut Suksompong.

Each protocol takes a connected `Graph` and either `Densities` or a `Valuation` to an agent. It
returns a complete allocation with its guarantee, which it has checked.
"""

from geocake.protocols import worst_cases
from geocake.protocols.cake import egalitarian, extract_piece, star, star_share
from geocake.protocols.chores import chore, three_chore
from geocake.protocols.conditions import METHODS
from geocake.protocols.frontiers import in_fixed_frontier, in_flexible_frontier
from geocake.protocols.guarantees import Guarantee, Outcome
from geocake.protocols.labelling import Labelling, contiguous_labelling
from geocake.protocols.methods import best_guarantee, guarantee_for, run
from geocake.protocols.pairs import (
    cut_and_choose,
    entitlements,
    equitable,
    few_pieces,
    proportional,
    two_level_tree,
)
from geocake.protocols.shapes import is_almost_bridgeless, is_bipolar_numbering, three_bridges
from geocake.protocols.valuations import Valuation

__all__ = [
    "METHODS",
    "Guarantee",
    "Labelling",
    "Outcome",
    "Valuation",
    "best_guarantee",
    "chore",
    "contiguous_labelling",
    "cut_and_choose",
    "egalitarian",
    "entitlements",
    "equitable",
    "extract_piece",
    "few_pieces",
    "guarantee_for",
    "in_fixed_frontier",
    "in_flexible_frontier",
    "is_almost_bridgeless",
    "is_bipolar_numbering",
    "proportional",
    "run",
    "star",
    "star_share",
    "three_bridges",
    "three_chore",
    "two_level_tree",
    "worst_cases",
]
