"""Work out who the agents are, and which of them each name in the zones means."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from geocake.agents import MAX_AGENTS, read_agents
from geocake.errors import InputError
from geocake.wording import listing, natural_key, nearest

if TYPE_CHECKING:
    from geocake.agents import Roster
    from geocake.drawn.zones import Drawn
    from geocake.model import Ints
    from geocake.options.table import WorkSettings

__all__ = ["agent_of_labels", "choose_roster", "given_roster", "saved_roster"]


def given_roster(work: WorkSettings) -> Roster | None:
    """Return the agents of the table that was given, if one was."""
    if work.agents is None or isinstance(work.agents, int):
        return None
    return read_agents(work.agents, rate_unit=work.rate_unit)


def saved_roster(drawn: Drawn, work: WorkSettings) -> Roster | None:
    """Return the agents in the report beside the zones, if these are the zones of that plan."""
    if drawn.report is None:
        return None
    table = drawn.report.agents_table
    if work.depots is not None:  # These take the place of the saved ones.
        table = [{key: row[key] for key in row if not key.startswith("depot_")} for row in table]
    roster = _for_all_zones(read_agents(table), drawn)
    # A few unknown names are typing slips. If most are unknown, the report is of another plan.
    return roster if 2 * len(_unknown(drawn, roster)) <= len(drawn.labels) else None


def choose_roster(
    drawn: Drawn, given: Roster | None, saved: Roster | None, work: WorkSettings
) -> Roster:
    """Return the agents that were given, or else saved, or else named in the zones."""
    roster = _first_known(drawn, given, saved, work.agents)
    return roster if work.depots is None else read_agents(roster, depots=work.depots)


def _first_known(drawn: Drawn, given: Roster | None, saved: Roster | None, agents: Any) -> Roster:
    if given is not None:
        return _for_all_zones(given, drawn)
    if saved and agents in (None, len(saved)):
        return saved
    if agents is None or agents == len(drawn.labels):
        return read_agents(sorted(drawn.labels, key=natural_key))
    numbered = read_agents(agents)
    if _unknown(drawn, numbered):
        raise InputError(
            f"--agents is {agents}, but the zones name {len(drawn.labels):,}: "
            f"{listing(drawn.labels)}. Leave it out, or give the agents file."
        )
    # There may be more agents than labels, if some were left with no lines.
    return numbered


def agent_of_labels(drawn: Drawn, roster: Roster) -> Ints:
    """Return the agent that each label means."""
    if unknown := _unknown(drawn, roster):
        raise InputError(
            f"The zones name {unknown[0]!r}, who is not among the agents. Correct the name, or "
            f"give --agents a file that has it. {nearest(unknown[0], roster.names)}"
        )
    return np.array([roster.index_of(label) for label in drawn.labels])


def _unknown(drawn: Drawn, roster: Roster) -> list[str]:
    return [label for label in drawn.labels if roster.index_of(label) is None]


def _for_all_zones(roster: Roster, drawn: Drawn) -> Roster:
    """Repeat the single row that stands for all the zones of a ``--zone-size`` plan."""
    if len(roster) > 1:
        return roster
    if drawn.report and drawn.report.zone_size:
        return roster.repeated(len(drawn.report.agents))
    numbered = roster.repeated(min(len(drawn.labels), MAX_AGENTS))
    return numbered if _unknown(drawn, roster) and not _unknown(drawn, numbered) else roster
