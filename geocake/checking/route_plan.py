"""Route any valid plan. Zones that are not just as geocake saved them are checked first."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

from geocake.agents import parse_zone_size, read_agents
from geocake.agents.roster import COORDINATES, SPEEDS
from geocake.checking.inheriting import find_source, with_saved_settings
from geocake.checking.layout import lay_out
from geocake.checking.rerouting import lost_source, warn_of_missing_rules, with_source_for_routes
from geocake.checking.stages import judge
from geocake.drawn.zones import read_drawn
from geocake.errors import CheckError, InputError
from geocake.folder.inputs import recover_and_gather
from geocake.folder.storage import plan_folder, read_folder
from geocake.notes import record, trial, warn
from geocake.options.keywords import RouteKeywords
from geocake.options.option import flag
from geocake.options.settings import READING, ROUTING, Settings
from geocake.options.signatures import with_keywords
from geocake.options.table import WorkSettings
from geocake.plan import Plan, deliver
from geocake.planning.routes.finished import route_finished
from geocake.planning.routes.terms import DrivingTerms
from geocake.planning.running import running
from geocake.progress import phase
from geocake.report.routes import ROUTE_NOTES
from geocake.units import duration, speaking_in
from geocake.wording import nearest, quoted

if TYPE_CHECKING:
    from geocake.agents import Roster
    from geocake.drawn.zones import Drawn
    from geocake.export.layers import Layers
    from geocake.model import Network
    from geocake.report import Report

__all__ = ["route", "run_route"]

# Here, agents and depots change how the crews drive, and never what the zones are judged by.
_NOT_FOR_CHECK = ("plan", "agents", "depots")
_OF_A_CREW = (*SPEEDS, "capacity")
_LOOKS = ("format", "packs", "tiles", "tiles_credit")


@with_keywords("route")
def route(plan: Any = None, **options: Unpack[RouteKeywords]) -> Plan:
    """Find each crew's drive through its zone.

    Parameters
    ----------
    plan
        A `Plan` or its folder. Its source is read again for the rules of the road, and any routes
        that it has are made anew. ``agents`` and ``depots`` may give its agents their own speeds,
        capacities and depots.

    Returns
    -------
    Plan
        The same zones, with `Plan.routes` and `Plan.unserved`. With ``output``, it is saved too.

    Raises
    ------
    InputError
        If an input or option is refused, or one line alone exceeds a capacity or a shift.
    CheckError
        If the zones are not valid, or a route fails its audit.

    Examples
    --------
    >>> import geocake, geopandas, shapely
    >>> street = shapely.LineString([(500_000, 0), (503_000, 0)])
    >>> plan = geocake.divide(geopandas.GeoDataFrame(geometry=[street], crs=32631), 1)
    >>> sorted(route(plan).routes["serving"])
    [False, True]
    """
    return run_route(recover_and_gather("route", {"plan": plan, **options}))


def run_route(given: Settings) -> Plan:
    """Route with settings that have been gathered, and save the plan if they say so."""
    if (plan := given.given.get("plan")) is None:
        raise InputError("Give the plan to route: the folder that divide, check or award wrote.")
    DrivingTerms.of(given.routing, given.search.seed)  # A bad option is refused before any work.
    of_zones = {name: value for name, value in given.given.items() if name not in _NOT_FOR_CHECK}
    checking = Settings("check", {**of_zones, "zones": plan, "routes": True})
    # The plan's own folder may be replaced, since the result holds all that it does.
    with running(Settings("route", {**given.given, "plan": None})):
        phase("Reading the plan", 0.0, 0.1)
        drawn = read_drawn(plan)
        with trial() as lost:
            settings = with_saved_settings(checking, drawn.report, same_agents=True)
        if drawn.report is not None:
            saved = drawn.report.settings
            settings = settings.over({name: saved[name] for name in _LOOKS if name in saved})
        with speaking_in(settings.output.units):
            if as_saved := _as_saved(drawn, checking, settings):
                # A check tells of lost files itself. With none, only those of routes are missed.
                record(note for note in lost if note.kind == ROUTE_NOTES)
            layers, network = as_saved or _checked(checking)
            crews = _crews(layers.report, given.work)
            _warn_of_idle_options(given, crews)
            before = layers.report
            layers = _with_settings(layers, settings, crews)
            terms = DrivingTerms.of(settings.routing, settings.search.seed)
            layers = route_finished(layers, network, crews, terms)
            _warn_of_routes_over_size(before, layers.report)
            return deliver(layers, settings.output)


def _as_saved(drawn: Drawn, given: Settings, settings: Settings) -> tuple[Layers, Network] | None:
    """Return a plan and its network, if neither has changed since the plan was made."""
    saved = drawn.saved
    report = drawn.report
    if report is None or not report.valid or not saved.is_traceable or saved.original is not None:
        return None
    plan = given.checking.zones
    layers = plan._layers if isinstance(plan, Plan) else read_folder(Path(saved.zones).parent)
    reads_anew = given.given.keys() & {"source", *READING}
    if layers.network is not None and not reads_anew:
        return layers, layers.network
    with trial() as notes:
        network = find_source(drawn, settings.reading, given.given)
    if network is None or network.provenance.checksum != report.checksum or reads_anew - {"source"}:
        return None
    record(notes)
    return layers, network


def _checked(given: Settings) -> tuple[Layers, Network]:
    layout = lay_out(with_source_for_routes(given))
    if reason := lost_source(layout):
        raise InputError(reason)
    warn_of_missing_rules(layout)
    layers = judge(layout)
    if not layers.report.valid:
        raise CheckError(
            f"These zones can't be routed. {layers.report.verdict[0]} Run geocake check on them "
            "to see every fault."
        )
    return layers, layout.problem.network


def _crews(report: Report, work: WorkSettings) -> Roster:
    """Return a plan's agents, with the speeds, capacities and depots that are given for them."""
    roster = read_agents(report.agents_table)
    if report.zone_size is not None and len(roster) == 1:
        roster = roster.repeated(len(report.agents))
    if work.agents is None and work.depots is None:
        return roster
    is_count = isinstance(work.agents, int | None)
    given = read_agents(list(roster.names) if is_count else work.agents, depots=work.depots)
    agents = list(roster.agents)
    for agent in given.agents:
        if (number := roster.index_of(agent.name)) is None:
            raise InputError(
                f"--agents names {quoted(agent.name)}, who has no zone in this plan. "
                f"{nearest(agent.name, roster.names)}"
            )
        own = [name for name in _OF_A_CREW if getattr(agent, name) is not None]
        own += COORDINATES if agent.has_depot else ()
        agents[number] = replace(agents[number], **{name: getattr(agent, name) for name in own})
    return replace(roster, agents=tuple(agents))


def _warn_of_idle_options(given: Settings, crews: Roster) -> None:
    """Say that an option changes nothing, if every crew has a figure of its own."""
    for name in _OF_A_CREW:
        if name in given.given and all(getattr(crew, name) for crew in crews.agents):
            warn(
                ROUTE_NOTES,
                f"{flag(name)} has no effect, because every agent has its own {name}. To change "
                "those, give --agents a file with that column.",
            )


def _warn_of_routes_over_size(before: Report, after: Report) -> None:
    """Say that new routes no longer fit the time that the zones were sized for."""
    if before.zone_size is None or not before.by_time:
        return
    limit_s = parse_zone_size(before.settings["zone_size"]).seconds
    longest = max(after.routes, key=lambda route: route.seconds)
    if limit_s is not None and longest.seconds > limit_s:
        warn(
            ROUTE_NOTES,
            f"The zones were sized for routes of {duration(limit_s)}, but {longest.name} now takes "
            f"{duration(longest.seconds)}. To fit them again, divide with these options of routes.",
        )


def _with_settings(layers: Layers, settings: Settings, crews: Roster) -> Layers:
    """Record the crews and the options of routes, so that a later check makes the same ones."""
    report = layers.report
    output = settings.output
    recorded = settings.recorded()
    kept = {name: value for name, value in report.settings.items() if name not in ROUTING}
    renewed = (*ROUTING, "units", "source", "title", "credit")
    kept |= {name: recorded[name] for name in renewed if recorded.get(name) is not None}
    kept["seed"] = report.settings.get("seed", recorded["seed"])
    before = _crews(report, WorkSettings())
    table = report.agents_table
    # What was found of a size in time was true of the earlier routes only.
    sizing = None if report.by_time else report.zone_size
    if crews.agents != before.agents or sizing != report.zone_size:
        table = crews.to_frame().to_dict("records")
        kept["agents"] = None
        kept.pop("zone_size", None)  # It would take the first crew as the pattern for all.
    has_new_depots = _depots_of(crews) != _depots_of(before)
    if has_new_depots:  # The zones were not drawn to hold these.
        kept["depot_rule"] = "drive"
        layers = replace(layers, depots=layers.depots.iloc[:0])
        report = replace(report, notes=[note for note in report.notes if note.kind != "depot"])
    draws_other_zones = report.by_time or has_new_depots or kept["seed"] != recorded["seed"]
    if draws_other_zones and "lots" not in kept and (folder := _other_folder(settings)):
        # Dividing on these terms would give other zones, so the rerun is a check of the same ones.
        kept |= {"zones": str(folder), "seed": recorded["seed"]}
    report = replace(
        report,
        settings=kept,
        zone_size=sizing,
        agents_table=table,
        units=output.units,
        title=output.title or report.title,
        credit=output.credit or report.credit,
    )
    return replace(layers, report=report)


def _other_folder(settings: Settings) -> Path | None:
    """Return where the plan was read from, unless that is in memory or about to be replaced."""
    plan = settings.checking.zones
    output = settings.output.output
    if not isinstance(plan, Path) or output is None:
        return None
    plan = plan_folder(plan).resolve()
    return None if plan.is_relative_to(output.resolve()) else plan


def _depots_of(roster: Roster) -> list[list[float | None]]:
    return [[getattr(agent, name) for name in COORDINATES] for agent in roster.agents]
