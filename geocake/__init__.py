"""Divide a road, cable or pipe network into connected, fair zones.

Names are imported on first use, so that the command line starts at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from geocake.errors import CheckError, GeocakeError, InputError, ServiceError

if TYPE_CHECKING:
    from geocake.checking.route_plan import route
    from geocake.checking.stages import check
    from geocake.inspecting import Inspection, inspect
    from geocake.model import Network
    from geocake.plan import Plan, load_plan
    from geocake.planning.awarding import award
    from geocake.planning.dividing import divide
    from geocake.planning.reading import read_network

__all__ = [
    "CheckError",
    "GeocakeError",
    "InputError",
    "Inspection",
    "Network",
    "Plan",
    "ServiceError",
    "award",
    "check",
    "divide",
    "inspect",
    "load_plan",
    "read_network",
    "route",
]

_HOMES = {
    "Inspection": "inspecting",
    "Network": "model",
    "Plan": "plan",
    "award": "planning.awarding",
    "check": "checking.stages",
    "divide": "planning.dividing",
    "inspect": "inspecting",
    "load_plan": "plan",
    "read_network": "planning.reading",
    "route": "checking.route_plan",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version(__name__)
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
