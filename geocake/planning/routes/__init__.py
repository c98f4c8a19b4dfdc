"""The stages that give a plan its routes, and that divide by the time that routes take."""

from __future__ import annotations

from typing import TYPE_CHECKING

from geocake.planning.routes.spread import warn_of_unlike_spread
from geocake.planning.routes.terms import DrivingTerms
from geocake.progress import phase

if TYPE_CHECKING:
    from geocake.export.layers import Layers
    from geocake.model import Allocation
    from geocake.options.settings import Settings
    from geocake.planning.problem import PlanningProblem

__all__ = ["DrivingTerms", "driving_terms", "routed"]


def driving_terms(settings: Settings) -> DrivingTerms | None:
    """Read the options of routes, if a run is to have routes."""
    routing = settings.routing
    return DrivingTerms.of(routing, settings.search.seed) if routing.routes else None


def routed(
    layers: Layers, problem: PlanningProblem, allocation: Allocation, terms: DrivingTerms | None
) -> Layers:
    """Route the zones of a plan that has just been made or checked, if there are `terms`.

    With none, only warn of routes that would probably be uneven.
    """
    if terms is None:
        warn_of_unlike_spread(layers.report, problem.instance, allocation)
        return layers
    # A plan with no routes should not wait for the router to load.
    from geocake.planning.routes.attaching import with_routes
    from geocake.planning.routes.dispatcher import Dispatcher

    phase("Finding the routes", 0.7, 0.8)
    dispatcher = Dispatcher.of(problem, terms)
    return with_routes(layers, dispatcher, dispatcher.drive_all(allocation))
