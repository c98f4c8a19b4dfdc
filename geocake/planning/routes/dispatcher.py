"""Route the zones of one plan: what each crew has to do, its drive, and the audit of that."""

from __future__ import annotations

import math
import os
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import copy_context
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from geocake.agents.rates.measures import line_totals
from geocake.audit.intervals import joined, metres_of, on_lines
from geocake.audit.routes import RouteAudit
from geocake.errors import CheckError, InputError
from geocake.model.driving import Workload
from geocake.notes import record, trial, warn
from geocake.planning.routes.places import RouteNetwork, name_place
from geocake.planning.routes.priorities import rank_lines
from geocake.progress import stage
from geocake.report.routes import ROUTE_NOTES
from geocake.routing import turn_graph
from geocake.routing.trips import OversizedStreetError, find_route
from geocake.sources.roads import read_roads
from geocake.units import METRES_IN, duration, precise_distance
from geocake.wording import listing, quoted

if TYPE_CHECKING:
    from collections.abc import Iterator, Mapping

    from geocake.agents import Roster
    from geocake.audit.routes import Replay
    from geocake.model import Allocation, Bools, Floats, Ints, Network
    from geocake.model.driving import Crew
    from geocake.planning.problem import PlanningProblem
    from geocake.planning.routes.terms import DrivingTerms

__all__ = ["Dispatcher", "Drive"]

_MOST_THREADS = 4  # Each holds a zone's distances in memory.


@dataclass(frozen=True, eq=False)
class Drive:
    """One crew's zone, and its route as the audit measured it.

    Attributes
    ----------
    zone
        The zone's pieces, on the network of the routes.
    unserved
        For each edge of `work`, whether the route leaves out any pass along it.
    """

    zone: Allocation
    work: Workload
    crew: Crew
    replay: Replay
    unserved: Bools

    @property
    def seconds(self) -> float:
        """The time of the route."""
        return self.replay.total_s

    @property
    def unserved_m(self) -> float:
        """The length of the zone that the route leaves out."""
        return float(self.work.served_m[self.unserved].sum())


class Dispatcher:
    """Holds the roads and the crews of a plan, and routes any zones on them."""

    def __init__(self, network: Network, roster: Roster, depots: Ints, terms: DrivingTerms) -> None:
        """Prepare for routes. `depots` has each agent's node, or -1 if none has been placed."""
        stage("Reading the rules of the road")
        options = terms.options
        self.terms = terms
        self.names = roster.names
        with _noting_of_routes():
            self.places = RouteNetwork.of(network, roster, depots, options.refills, options.vehicle)
            self.network = self.places.network
            self.roads = read_roads(
                self.network, vehicle=options.vehicle, oneway_column=options.oneway_column
            )
            self.priorities = rank_lines(self.network, options.priority)
            self._demand = self.network.graph.length / METRES_IN["km"]
            if options.demand is not None:
                self._demand = line_totals(self.network, options.demand, "--demand")
            self.crews = [
                terms.crew(agent, int(depot), self.places.refills)
                for agent, depot in zip(roster.agents, self.places.depots, strict=True)
            ]
            self._warn_of_idle_terms()
        self.turns = turn_graph(self.roads, terms.costs)
        self._audit = RouteAudit(self.roads, terms.costs)

    @classmethod
    def of(cls, problem: PlanningProblem, terms: DrivingTerms) -> Dispatcher:
        """Prepare for the routes of a problem, from its depots and yards."""
        instance = problem.instance
        depots = np.full(instance.n_agents, -1)
        for nodes in (instance.depots, instance.yards):
            if nodes is not None:
                depots = np.maximum(depots, nodes)
        return cls(problem.network, problem.roster, depots, terms)

    def drive_all(self, allocation: Allocation, *, quick: bool = False) -> list[Drive]:
        """Route every agent's zone. Routes that are not `quick` have passed their audit."""
        agents = range(len(self.crews))
        zones = {agent: allocation.take(allocation.agent == agent) for agent in agents}
        return self.drive_each(zones, quick=quick)

    def drive_each(self, zones: Mapping[int, Allocation], *, quick: bool = False) -> list[Drive]:
        """Route some agents' zones, which are pieces of the plan's network."""
        n_threads = min(os.cpu_count() or 1, _MOST_THREADS, len(zones))
        search_s = None if quick else self.terms.options.route_time
        if search_s is not None:
            search_s /= math.ceil(len(zones) / n_threads)
        pool = ThreadPoolExecutor(n_threads)
        try:
            jobs = [
                pool.submit(copy_context().run, self._drive, agent, zone, quick, search_s)
                for agent, zone in zones.items()
            ]
            drives: list[Drive] = []
            for job in jobs:
                if not quick:
                    stage("Finding the routes", done=len(drives) / len(jobs))
                drives.append(job.result())
            return drives
        finally:
            pool.shutdown(cancel_futures=True)

    def workload(self, zone: Allocation) -> Workload:
        """Return what a crew has to do in a zone on the network of the routes."""
        graph = self.network.graph
        edge, of_piece = np.unique(zone.edge, return_inverse=True)
        part = np.bincount(of_piece, metres_of(graph, zone), len(edge)) / graph.length[edge]
        # A saved plan's cuts are rounded, and should give the same routes as the exact ones.
        served_m = np.where(part < 1, (part * graph.length[edge]).round(1), graph.length[edge])
        served_m = np.minimum(served_m, graph.length[edge])
        return Workload(
            edge=edge,
            served_m=served_m,
            demand=self._demand[edge] * served_m / graph.length[edge],
            priority=self.priorities.rank[edge],
            sides=self.terms.options.sides,
        )

    def driving_seconds(self, crew: Crew) -> Floats:
        """Return the time to drive each edge in its quicker direction, or infinity if closed."""
        seconds = self.turns.step_seconds(crew, np.arange(len(self.roads.open)))
        return np.asarray(np.where(self.roads.open, seconds, np.inf).reshape(-1, 2).min(axis=1))

    def service_seconds(self, crew: Crew) -> Floats:
        """Return the least time in which a crew can serve each edge of the routes' network."""
        roads = self.roads
        arcs = np.arange(len(roads.open))
        one_pass = self.turns.step_seconds(crew, arcs, roads.graph.length[arcs // 2])
        sides = self.terms.options.sides
        if sides == "one":
            quickest = np.where(roads.open, one_pass, np.inf).reshape(-1, 2).min(axis=1)
            seconds = np.where(np.isfinite(quickest), quickest, 0.0)
        else:
            passes = roads.open if sides == "both" else roads.lanes
            seconds = (passes * one_pass).reshape(-1, 2).sum(axis=1)
        return np.asarray(seconds * ~roads.graph.through)

    def _drive(self, agent: int, pieces: Allocation, quick: bool, search_s: float | None) -> Drive:
        zone = on_lines(self.network.graph, self.places.carry(joined(pieces)))
        work = self.workload(zone)
        crew = self.crews[agent]
        try:
            route = find_route(
                self.turns,
                work,
                crew,
                seed=self.terms.seed,
                effort="quick" if quick else "full",
                seconds=search_s,
                bound=not quick,
            )
        except OversizedStreetError as error:
            raise self._refusal(agent, error) from None
        replay = self._audit.replay(route, work, crew)
        if not quick and (faults := self._audit.faults(replay, work, crew)):
            raise CheckError(
                f"The route of {quoted(self.names[agent])} failed its audit, so nothing was "
                f"written: it {faults[0]}. This is a fault in geocake. Another --seed may avoid it."
            )
        return Drive(zone, work, crew, replay, self._audit.unserved(route, work))

    def _refusal(self, agent: int, error: OversizedStreetError) -> InputError:
        crew = self.crews[agent]
        who = quoted(self.names[agent])
        place = name_place(self.network, self.roads, error.edge)
        if error.limit == "shift":
            return InputError(
                f"{who} needs {duration(error.needed)} to serve {place} and come back, which is "
                f"more than a shift of {duration(crew.shift)}. Give a longer --shift or a nearer "
                "depot, or leave that line out with --where."
            )
        needed, capacity = (
            f"{amount:,.6g}"
            if self.terms.options.demand
            else precise_distance(amount * METRES_IN["km"])
            for amount in (error.needed, crew.capacity)
        )
        return InputError(
            f"Serving {place} takes {needed} at one pass, which is more than the capacity of "
            f"{who}, {capacity}. Give a larger --capacity."
        )

    def _warn_of_idle_terms(self) -> None:
        options = self.terms.options
        if all(math.isinf(crew.capacity) for crew in self.crews):
            for flag, value in (("--demand", options.demand), ("--refills", options.refills)):
                if value is not None:
                    warn("trips", f"{flag} has no effect without a --capacity.")
        homeless = [
            name
            for name, crew in zip(self.names, self.crews, strict=True)
            if crew.depot < 0 and math.isfinite(min(crew.capacity, crew.shift))
        ]
        if homeless:
            warn(
                "trips",
                f"No depot is given for {listing(homeless)}, so trips start from "
                f"{'a refill' if options.refills is not None else 'a place in the zone'} that "
                "geocake chose. The real drive may be longer: give --depots.",
            )


@contextmanager
def _noting_of_routes() -> Iterator[None]:
    """Mark the notes that are made in the block as being about routes."""
    with trial() as notes:
        yield
    record(replace(note, kind=ROUTE_NOTES) for note in notes)
