"""Divide a network: the way through from settings to an audited plan."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Unpack

from geocake.agents import parse_zone_size, read_agents
from geocake.audit import audit
from geocake.drawn.saved import find_zones
from geocake.errors import InputError
from geocake.folder.inputs import recover_and_gather
from geocake.folder.storage import check_output
from geocake.notes import warn
from geocake.options.keywords import DivideKeywords
from geocake.options.settings import Settings
from geocake.options.signatures import with_keywords
from geocake.plan import deliver
from geocake.planning.aims import check_aims
from geocake.planning.assembly import assemble_plan, refuse_faults
from geocake.planning.cheapest import cheapest_plan
from geocake.planning.numbering import in_reading_order
from geocake.planning.previous import Previous, set_up_from, start_of
from geocake.planning.reading import obtain_network
from geocake.planning.reporting import Findings, RunFacts
from geocake.planning.requests import price_requests
from geocake.planning.routes import driving_terms, routed
from geocake.planning.routes.terms import check_time_goal
from geocake.planning.running import running
from geocake.planning.sizing import fit_zone_size
from geocake.planning.solving import Solver, check_method, parts_allowed
from geocake.progress import phase
from geocake.tendering import check_goal
from geocake.units import amount_text

if TYPE_CHECKING:
    from geocake.agents import Roster
    from geocake.export.layers import Layers
    from geocake.options.option import Agents, Source
    from geocake.options.table import WorkSettings
    from geocake.plan import Plan

__all__ = ["divide", "run_divide"]


@with_keywords("divide")
def divide(
    source: Source | None = None, agents: Agents | None = None, **options: Unpack[DivideKeywords]
) -> Plan:
    """Divide a network into connected, fair zones.

    Parameters
    ----------
    source
        A `Network`, or anything that `read_network` takes: a path, a GeoDataFrame or a graph.
        Leave it out to download a ``place`` or ``bbox``.
    agents
        A number of equal agents, a list of names, or their table: a path, a DataFrame or a list of
        dicts, with ``name`` and any of ``rate``, ``share``, ``depot_lon``, ``depot_lat`` and rates
        by class such as ``highway=primary``. Leave it out to give ``zone_size`` instead.

    Returns
    -------
    Plan
        See its ``zones``, ``summary`` and ``explore``. With ``output``, it is saved as well.

    Raises
    ------
    InputError
        If an input or option is refused, or the requests conflict.
    CheckError
        If the plan fails its audit. No such plan is ever returned.

    Examples
    --------
    >>> import geopandas, shapely
    >>> street = shapely.LineString([(500_000, 0), (503_000, 0)])
    >>> plan = divide(geopandas.GeoDataFrame(geometry=[street], crs=32631), ["Ana", "Bo"])
    >>> plan.summary["achieved"].round(6).tolist()
    [0.5, 0.5]
    """
    return run_divide(recover_and_gather("divide", {"source": source, "agents": agents, **options}))


def run_divide(settings: Settings) -> Plan:
    """Divide with settings that have been gathered, and save the plan if they say so."""
    if (size := settings.search.zone_size) is not None and parse_zone_size(size).seconds:
        settings = Settings("divide", {**settings.given, "balance": "time"})
    if settings.work.balance == "time":
        check_time_goal(settings.work, settings.search, settings.routing)
    check_method(settings.search, has_previous=settings.work.previous is not None)
    check_goal(settings.search, settings.work)
    check_aims(settings.search, settings.work)
    with running(settings):
        return deliver(_divide(settings), settings.output)


def _divide(settings: Settings) -> Layers:
    """Run the stages in order. Whatever can be refused before the network is read, is."""
    work = settings.work
    search = settings.search
    size = None if search.zone_size is None else parse_zone_size(search.zone_size)
    terms = driving_terms(settings)
    roster = _roster(work) if size is None else _template(work)
    previous = None
    if work.previous is not None:
        previous = Previous(work.previous, keep_edits=search.keep_edits)
    network = obtain_network(settings.reading)
    check_output(settings.output, inputs=settings.inputs, on_earth=network.crs is not None)
    run = RunFacts.of(settings, network)

    phase("Dividing", 0.2, 0.7)
    if search.goal == "cheapest":
        return cheapest_plan(network, roster, work, search, terms, run)
    _warn_of_tender_terms(roster)
    solver = Solver(search)
    if terms is not None and work.balance == "time":
        from geocake.planning.routes.timed_plan import timed_plan

        return timed_plan(network, roster, size, work, terms, solver, previous, run)
    sizing = None
    if size is None:
        problem = set_up_from(previous, network, roster, work)
        standing = previous.standing(problem, run.settings) if previous else None
        solution = solver.solve(problem.instance, start_of(previous, problem), standing=standing)
    else:
        problem, solution, sizing = fit_zone_size(
            network, roster, size, work, solver, previous, run.settings
        )
    if previous is None and search.method == "auto":
        numbered = in_reading_order(problem.network, problem.instance, solution.allocation)
        solution = replace(solution, allocation=numbered)

    phase("Auditing", 0.7, 0.8)
    instance = problem.instance
    allocation = solution.allocation
    parts = parts_allowed(solution.guarantee, instance.n_agents)
    refuse_faults(audit(instance, allocation, max_parts=parts))
    findings = Findings(
        changes=previous.changes(problem, allocation) if previous else None,
        requests=price_requests(
            instance, allocation, solver, start_of(previous, problem), whole_lines=work.whole_lines
        ),
        zone_size=sizing,
        template=None if size is None else roster,
    )
    layers = routed(assemble_plan(problem, solution, findings, run), problem, allocation, terms)
    return previous.with_edits_marked(layers, problem, allocation) if previous else layers


def _warn_of_tender_terms(roster: Roster) -> None:
    if roster.has_share_limits:
        warn(
            "share limits",
            "The columns min_share and max_share have no effect on a fair division. They hold with "
            "--goal cheapest and in an award. To set the size of a fair part, use the column "
            "share.",
        )
    if lump_sums := float(roster.lump_sums.sum()):
        warn(
            "lump sums",
            f"Lump sums of {amount_text(lump_sums)} come on top of the total. They play no part in "
            "a fair division, but count with --goal cheapest and in an award.",
            amount=lump_sums,
        )


def _roster(work: WorkSettings) -> Roster:
    if work.agents is None and work.depots is None:
        message = "Say who shares the network: --agents N, --agents FILE or --zone-size."
        if work.previous is not None:
            message += " To keep the agents of --previous, add --config with its rerun.toml."
            report = find_zones(work.previous).report
            if report and report.tender and report.tender.lots:
                message = (
                    "--previous is an award, whose lots are not drawn again. To replace a firm and "
                    "keep the other signed lots, run geocake award --previous."
                )
        raise InputError(message)
    return read_agents(work.agents, rate_unit=work.rate_unit, depots=work.depots)


def _template(work: WorkSettings) -> Roster:
    """Return the one agent that all the zones of ``--zone-size`` are like."""
    agents = 1 if work.agents is None and work.depots is None else work.agents
    roster = read_agents(agents, rate_unit=work.rate_unit, depots=work.depots)
    if len(roster) > 1 or isinstance(work.agents, int):
        raise InputError(
            "--zone-size works out the number of zones. Leave --agents out, or give a file with a "
            "single row, whose rates and depot all the zones will have. With --depots, give one "
            "point."
        )
    return roster
