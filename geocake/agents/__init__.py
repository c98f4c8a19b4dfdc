"""Rate cards and requests, and the division problem that they pose on a network."""

from geocake.agents.problem import Problem, build_problem
from geocake.agents.roster import MAX_AGENTS, Roster
from geocake.agents.starter import starter_table
from geocake.agents.tables.card import read_agents
from geocake.agents.zone_size import ZoneSize, parse_zone_size

__all__ = [
    "MAX_AGENTS",
    "Problem",
    "Roster",
    "ZoneSize",
    "build_problem",
    "parse_zone_size",
    "read_agents",
    "starter_table",
]
