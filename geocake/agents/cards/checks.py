"""Check that the agents of a table make sense, each alone and all together."""

from __future__ import annotations

from typing import TYPE_CHECKING

from geocake.agents.rates.formula import parse_formula
from geocake.agents.roster import COORDINATES, SHARE_LIMITS
from geocake.errors import InputError
from geocake.notes import warn
from geocake.tables.margins import ROUNDING, is_total_label
from geocake.wording import quoted

if TYPE_CHECKING:
    from geocake.agents.headings import Field
    from geocake.agents.layouts.entries import Entry
    from geocake.agents.roster import Agent
    from geocake.numerals import Numeral

_MAX_LONGITUDE = 180
_MAX_LATITUDE = 90
# Bare shares are relative sizes, but those that come this near to 100 or 1 were meant to reach it.
_NEARLY_WHOLE = 0.15


def check_agent(agent: Agent, entry: Entry) -> None:
    """Refuse an agent whose cells don't go together."""
    if not agent.name:
        raise entry["name"].refusal("this agent has no name. Give it one, or delete the row.")
    if agent.column and agent.formula:
        raise entry["formula"].refusal("this agent has both a column and a formula. Keep one.")
    if agent.formula:
        try:
            parse_formula(agent.formula)
        except InputError as error:
            raise entry["formula"].refusal(str(error)) from None
    if agent.has_line_totals and any(isinstance(rate, float) for rate in agent.rates):
        source = "column" if agent.column else "formula"
        warn("unused rates", f"{quoted(agent.name)} has a {source}, so its rates are not used.")
    for field in ("min_share", "min_share_if_any"):
        least = getattr(agent, field) or 0
        if agent.max_share is not None and least > agent.max_share:
            raise entry[field].refusal(
                f"{quoted(agent.name)} must get at least {least:g}% of the length, but at "
                f"most {agent.max_share:g}%. Correct one of the two."
            )
    _check_depot(agent, entry)


def _check_depot(agent: Agent, entry: Entry) -> None:
    given = [field for field in COORDINATES if getattr(agent, field) is not None]
    if given not in ([], ["depot_lon", "depot_lat"], ["depot_x", "depot_y"]):
        raise entry[given[-1]].refusal(
            "a depot takes depot_lon and depot_lat, or depot_x and depot_y."
        )
    lon = abs(agent.depot_lon or 0)
    lat = abs(agent.depot_lat or 0)
    if lon <= _MAX_LONGITUDE and lat <= _MAX_LATITUDE:
        return
    hint = "For the network's own coordinates, head the columns depot_x and depot_y."
    if lon <= _MAX_LATITUDE and lat <= _MAX_LONGITUDE:
        hint = "Longitude and latitude look swapped: exchange them."
    field = "depot_lon" if lon > _MAX_LONGITUDE else "depot_lat"
    raise entry[field].refusal(f"{getattr(agent, field):g} is out of range for degrees. {hint}")


def check_names(agents: list[Agent], entries: list[Entry]) -> None:
    """Refuse a name that two agents have."""
    first_place: dict[str, str] = {}
    for agent, entry in zip(agents, entries, strict=True):
        if agent.name in first_place:
            raise entry["name"].refusal(
                f"the name {quoted(agent.name)} is also in {first_place[agent.name]}. "
                "Give each agent its own name."
            )
        first_place[agent.name] = entry["name"].place.split(", ")[-1]


def check_not_totals(agents: list[Agent], entries: list[Entry]) -> None:
    """Refuse a last agent called Total that adds up the others in only some of its columns."""
    if len(agents) < 3 or not is_total_label(agents[-1].name):
        return
    columns = zip(*((agent.share, *agent.rates) for agent in agents), strict=True)
    for *above, last in columns:
        total = sum(value for value in above if isinstance(value, float))
        if isinstance(last, float) and last > 0 and abs(last - total) <= ROUNDING * last:
            raise entries[-1]["name"].refusal(
                "this row adds up the others and is no agent. Delete it."
            )


def check_shares(
    agents: list[Agent],
    entries: list[Entry],
    numerals: dict[tuple[int, Field], Numeral],
    title: str,
) -> None:
    """Refuse shares that only some agents have, and warn of those that may not be as meant."""
    for field in SHARE_LIMITS:
        limits = {number: n for (number, each), n in numerals.items() if each == field}
        values = [getattr(agents[number], field) for number in limits]
        is_bare = not any(numeral.percent for numeral in limits.values())
        if is_bare and any(0 < value < 1 for value in values) and max(values) <= 1:
            number = next(number for number in limits if getattr(agents[number], field))
            value = getattr(agents[number], field)
            warn(
                "shares",
                f"{entries[number][field].place}: {value:g} is taken as {value:g}% of the length. "
                f"Write {value * 100:g} if you mean {value * 100:g}%.",
            )

    if all(agent.share is None for agent in agents):
        return
    for agent, entry in zip(agents, entries, strict=True):
        if agent.share is None:
            raise entry["share"].refusal(
                f"{quoted(agent.name)} has no share, though others have. "
                "Give every agent a share, or none."
            )
    is_percent = [numerals[number, "share"].percent for number in range(len(agents))]
    if any(is_percent) and not all(is_percent):
        cell = entries[is_percent.index(False)]["share"]
        raise cell.refusal(
            f"{quoted(cell.text)} stands among percentages. "
            "Write every share with a % sign, or none."
        )
    _check_sum(agents, title, are_percentages=all(is_percent))


def _check_sum(agents: list[Agent], title: str, *, are_percentages: bool) -> None:
    shares = [agent.share or 0.0 for agent in agents]
    if not are_percentages and max(shares) >= 1:
        shares = [share / 100 for share in shares]
    total = sum(shares)
    is_meant_whole = are_percentages or (abs(total - 1) <= _NEARLY_WHOLE and len(set(shares)) > 1)
    if is_meant_whole and abs(total - 1) > ROUNDING:
        warn(
            "shares",
            f"The shares in {title} add up to {total * 100:.6g}%, not 100%. They are scaled to "
            f"cover the whole network, so {quoted(agents[0].name)} gets {shares[0] / total:.1%} in "
            f"place of {shares[0] * 100:.6g}%.",
        )
