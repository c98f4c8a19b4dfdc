"""Divide a road, cable or pipe network into connected, fair zones.

Names are imported on first use, so that the command line starts at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from geocake.errors import CheckError, GeocakeError, InputError, ServiceError

if TYPE_CHECKING:
    from geocake.api.checking import check
    from geocake.api.dividing import divide
    from geocake.api.inspecting import Inspection, inspect
    from geocake.api.plan import Plan, load_plan
    from geocake.model import Network
    from geocake.sources import read_network

__all__ = [
    "CheckError",
    "GeocakeError",
    "InputError",
    "Inspection",
    "Network",
    "Plan",
    "ServiceError",
    "check",
    "divide",
    "inspect",
    "load_plan",
    "read_network",
]

_HOMES = {
    "Inspection": "api.inspecting",
    "Network": "model",
    "Plan": "api.plan",
    "check": "api.checking",
    "divide": "api.dividing",
    "inspect": "api.inspecting",
    "load_plan": "api.plan",
    "read_network": "sources",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version(__name__)
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
