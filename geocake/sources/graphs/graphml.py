"""Load a GraphML file as the graph that osmnx or networkx saved in it."""

from __future__ import annotations

import ast
import re
import warnings
from contextlib import suppress
from typing import TYPE_CHECKING, Any
from xml.etree.ElementTree import ParseError

import networkx as nx

from geocake.errors import InputError

if TYPE_CHECKING:
    from pathlib import Path

__all__ = ["load_graphml"]

# osmnx saves every value as text. These are the ones that it loads as numbers.
_NUMBERS = {"length", "weight", "bearing", "grade", "grade_abs", "speed_kph", "travel_time"}
_WHOLE_NUMBER = re.compile(r"0|-?[1-9][0-9]{0,17}")
_LONGITUDES = ("lon", "lng", "long", "longitude")
_LATITUDES = ("lat", "latitude")


def load_graphml(path: Path, name: str) -> Any:
    """Return the graph in a file, with its lists, truths and numbers as they were in memory."""
    try:
        with path.open("rb") as stream, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Of keys with no type, which are then text.
            graph = nx.read_graphml(stream, node_type=_identifier, force_multigraph=True)
    except (ParseError, nx.NetworkXError, KeyError, ValueError) as error:
        raise InputError(
            f"{name} is cut short, or is not valid GraphML ({error}). Copy or save it again."
        ) from error
    for _, _, data in graph.edges(data=True):
        stated = graph.graph.get("edge_default", {}) | data
        data.update({key: _typed(key, value) for key, value in stated.items()})
    _place_by_degrees(graph)
    return graph


def _identifier(text: str) -> int | str:
    return int(text) if _WHOLE_NUMBER.fullmatch(text) else text


def _typed(key: str, value: Any) -> Any:
    """Undo the writing of a value as text.

    >>> _typed("name", "['High St', 'Low St']"), _typed("oneway", "False"), _typed("ref", "007")
    (['High St', 'Low St'], False, '007')
    """
    if not isinstance(value, str):
        return value
    with suppress(ValueError, SyntaxError, TypeError, RecursionError):
        if value in {"True", "False"} or (value[:1], value[-1:]) == ("[", "]"):
            return ast.literal_eval(value)
        if key in _NUMBERS:
            return float(value)
    return _identifier(value) if key in {"osmid", "from", "to"} else value


def _place_by_degrees(graph: Any) -> None:
    """Take the nodes' longitudes and latitudes, where nothing else puts the graph on earth."""
    if "crs" in graph.graph:
        return
    places = {}
    for node, data in graph.nodes(data=True):
        values = {key.lower(): value for key, value in data.items()}
        x = next((values[key] for key in _LONGITUDES if key in values), None)
        y = next((values[key] for key in _LATITUDES if key in values), None)
        if x is None or y is None:
            return
        places[node] = {"x": x, "y": y}
    nx.set_node_attributes(graph, places)
    graph.graph["crs"] = "EPSG:4326"
