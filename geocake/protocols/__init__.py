"""The protocols of "Dividing a Graphical Cake" by Xiaohui Bei and Warut Suksompong.

Each protocol takes a connected `Graph` and either `Densities` or one `Valuation` per agent. It
returns a complete allocation with its guarantee, which it has checked.
"""

from geocake.protocols import worst_cases
from geocake.protocols.best import best_guarantee, guarantee_for
from geocake.protocols.extraction import extract_piece
from geocake.protocols.frontiers import in_fixed_frontier, in_flexible_frontier
from geocake.protocols.guarantees import Guarantee, Outcome
from geocake.protocols.labelling import Labelling, contiguous_labelling
from geocake.protocols.methods.chore import chore
from geocake.protocols.methods.cut_and_choose import cut_and_choose
from geocake.protocols.methods.egalitarian import egalitarian
from geocake.protocols.methods.entitlements import entitlements
from geocake.protocols.methods.equitable import equitable
from geocake.protocols.methods.few_pieces import few_pieces
from geocake.protocols.methods.proportional import proportional
from geocake.protocols.methods.star import star
from geocake.protocols.methods.three_chore import three_chore
from geocake.protocols.methods.two_level_tree import two_level_tree
from geocake.protocols.registry import METHODS, run
from geocake.protocols.shapes import (
    is_almost_bridgeless,
    is_bipolar_numbering,
    star_share,
    three_bridges,
)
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
