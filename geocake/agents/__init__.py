"""Rate cards and requests, and the division problem that they pose on a network."""

from geocake.agents.cards.merging import merge_rosters
from geocake.agents.problem import Problem, build_problem
from geocake.agents.rates.bill import PriceList
from geocake.agents.rates.quantities import edge_quantities
from geocake.agents.reading import read_agents
from geocake.agents.roster import MAX_AGENTS, Roster
from geocake.agents.starter import starter_table
from geocake.agents.zone_size import ZoneSize, parse_zone_size
from geocake.tables.rate_units import RATE_UNITS, RateUnit, parse_rate_unit

__all__ = [
    "MAX_AGENTS",
    "RATE_UNITS",
    "PriceList",
    "Problem",
    "RateUnit",
    "Roster",
    "ZoneSize",
    "build_problem",
    "edge_quantities",
    "merge_rosters",
    "parse_rate_unit",
    "parse_zone_size",
    "read_agents",
    "starter_table",
]
