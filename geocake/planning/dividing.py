"""Divide a network: the way through from settings to an audited plan."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Unpack

from geocake.agents import parse_zone_size, read_agents
from geocake.audit import audit
from geocake.errors import InputError
from geocake.folder.storage import check_output
from geocake.options.keywords import with_keywords
from geocake.options.settings import gather, with_defaults
from geocake.options.table import DivideKeywords, DivideOptions
from geocake.planning.assembly import Findings, assemble, refuse_faults
from geocake.planning.plan import deliver
from geocake.planning.previous import Previous, start_of
from geocake.planning.problem import READING, obtain_network, set_up
from geocake.planning.sizing import fit_zone_size
from geocake.planning.solving import Solver, check_method, parts_allowed
from geocake.progress import phase

if TYPE_CHECKING:
    from geocake.agents import Roster
    from geocake.options.table import Settings
    from geocake.planning.plan import Plan

__all__ = ["DIVIDING", "divide", "run_divide"]

DIVIDING = ("source", *DivideOptions.__annotations__)


@with_keywords(DIVIDING)
def divide(source: Any = None, agents: Any = None, **options: Unpack[DivideKeywords]) -> Plan:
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
    return run_divide(gather({"source": source, "agents": agents, **options}, DIVIDING))


def run_divide(settings: Settings) -> Plan:
    """Divide with settings that have been gathered. Whatever can be refused early, is."""
    settings = with_defaults(settings, [name for name in DIVIDING if name not in READING])
    check_method(settings)
    size = parse_zone_size(settings["zone_size"]) if "zone_size" in settings else None
    check_output(settings)
    roster = _roster(settings)
    previous = Previous(settings["previous"]) if "previous" in settings else None
    network = obtain_network(settings)
    check_output(settings, on_earth=network.crs is not None)

    phase("Dividing", 0.2, 0.7)
    solver, sizing = Solver(settings), None
    if size:
        problem, solution, sizing = fit_zone_size(network, roster, size, solver, previous)
    else:
        problem = set_up(network, roster, settings)
        standing = previous.standing(problem, settings) if previous else None
        solution = solver.solve(problem.instance, start_of(previous, problem), standing=standing)

    phase("Auditing", 0.7, 0.8)
    parts = parts_allowed(solution.guarantee.to_json(), problem.instance.n_agents)
    refuse_faults(
        audit(problem.instance, solution.allocation, max_parts=parts, links=solution.links)
    )
    findings = Findings(
        changes=previous.changes(problem, solution.allocation) if previous else None,
        requests=solver.price_requests(problem.instance, solution, start_of(previous, problem)),
        zone_size=sizing,
    )
    return deliver(assemble(problem, roster, solution, settings, findings), settings)


def _roster(settings: Settings) -> Roster:
    """Return the agents, or with a zone size the one agent that all the zones are like."""
    if "zone_size" not in settings:
        if "agents" not in settings:
            ask = "Say who shares the network: --agents N, --agents FILE or --zone-size."
            keep = " To keep the agents of --previous, add --config with its rerun.toml."
            raise InputError(ask + keep * ("previous" in settings))
        return read_agents(settings["agents"])
    roster = read_agents(settings.get("agents", 1))
    if len(roster) > 1 or isinstance(settings.get("agents"), int):
        raise InputError(
            "--zone-size works out the number of zones. Leave --agents out, or give a file with a "
            "single row, whose rates and depot all the zones will have."
        )
    return roster
