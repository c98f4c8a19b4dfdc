"""Kinds of parameter: how each is shown in the dialog, and how it becomes the engine's flag."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFile,
    QgsProcessingParameterNumber,
    QgsProcessingParameterString,
)

if TYPE_CHECKING:
    from collections.abc import Callable

    from .job import Job

_TYPES = QgsProcessing.SourceType
LINES, POINTS, POLYGONS = _TYPES.TypeVectorLine, _TYPES.TypeVectorPoint, _TYPES.TypeVectorPolygon
TABLES = _TYPES.TypeVector


@dataclass(frozen=True)
class Option:
    """A parameter of an algorithm.

    Attributes
    ----------
    name, label
        What scripts and the dialog call it.
    make
        Makes the QGIS parameter from the name and the label.
    read
        Returns the values to pass to the engine. True stands for a flag with no value.
    help
        The tooltip.
    flag
        The engine's flag. By default it is made from the name. If it is empty, the algorithm
        reads the parameter itself.
    advanced
        Whether it is under Advanced.
    """

    name: str
    label: str
    make: Callable[[str, str], Any]
    read: Callable[[Job], list[Any]]
    help: str = ""
    flag: str | None = None
    advanced: bool = True

    def __post_init__(self) -> None:
        if self.flag is None:
            object.__setattr__(self, "flag", "--" + self.name.lower().replace("_", "-"))

    def parameter(self) -> Any:
        """Return a new QGIS parameter."""
        parameter = self.make(self.name, self.label)
        parameter.setHelp(self.help)
        if self.advanced:
            advanced = QgsProcessingParameterDefinition.Flag.FlagAdvanced
            parameter.setFlags(parameter.flags() | advanced)
        return parameter

    def flags(self, job: Job) -> list[str]:
        """Return the arguments for the engine. With ``=``, a value is never taken for a flag."""
        values = self.read(job) if self.flag and job.has(self.name) else []
        return [f"{self.flag}" if value is True else f"{self.flag}={value}" for value in values]


def switch(name: str, label: str, *, default: bool = False, **more: Any) -> Option:
    """Return a check box."""
    make = partial(QgsProcessingParameterBoolean, defaultValue=default)
    return Option(name, label, make, lambda job: [True] * job.get(name, "Boolean"), **more)


def text(name: str, label: str, **more: Any) -> Option:
    """Return a line of text."""
    make = partial(QgsProcessingParameterString, optional=True)
    return Option(name, label, make, partial(_words, name), **more)


def field(name: str, label: str, parent: str, **more: Any) -> Option:
    """Return a column of the layer `parent`."""
    make = partial(QgsProcessingParameterField, parentLayerParameterName=parent, optional=True)
    return Option(name, label, make, partial(_words, name), **more)


def folder(name: str, label: str, **more: Any) -> Option:
    """Return a folder that exists."""
    behaviour = QgsProcessingParameterFile.Behavior.Folder
    make = partial(QgsProcessingParameterFile, behavior=behaviour, optional=True)
    return Option(name, label, make, lambda job: [job.get(name, "File")], **more)


def number(
    name: str, label: str, limits: tuple[float, float], *, default: float | None = None, **more: Any
) -> Option:
    """Return a number, which is whole if its limits are."""
    whole = all(isinstance(limit, int) for limit in limits)
    kinds = QgsProcessingParameterNumber.Type
    make = partial(
        QgsProcessingParameterNumber,
        type=kinds.Integer if whole else kinds.Double,
        defaultValue=default,
        optional=True,
        minValue=limits[0],
        maxValue=limits[1],
    )

    def read(job: Job) -> list[Any]:
        value = job.get(name, "Int" if whole else "Double")
        return [] if value == default else [value]

    return Option(name, label, make, read, **more)


def choice(
    name: str, label: str, choices: dict[str, str], *, several: bool = False, **more: Any
) -> Option:
    """Return a list of the engine's words and their labels. The first is the engine's default."""
    make = partial(
        QgsProcessingParameterEnum,
        options=list(choices.values()),
        allowMultiple=several,
        defaultValue=None if several else 0,
        optional=several,
    )

    def read(job: Job) -> list[Any]:
        chosen = job.get(name, "Enums") if several else filter(None, [job.get(name, "Enum")])
        return [list(choices)[index] for index in chosen]

    return Option(name, label, make, read, **more)


def layer(name: str, label: str, *types: Any, required: bool = False, **more: Any) -> Option:
    """Return a layer of some geometry types, which the engine gets a copy of."""
    make = partial(QgsProcessingParameterFeatureSource, types=list(types), optional=not required)
    return Option(name, label, make, lambda job: [job.copy(name)], **more)


def _words(name: str, job: Job) -> list[Any]:
    words = job.get(name, "String").strip()
    return [words] if words else []
