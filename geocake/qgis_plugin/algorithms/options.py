"""Kinds of parameter: how each is shown in the dialog, and how it becomes the engine's flag."""

from __future__ import annotations

from dataclasses import dataclass, replace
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
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterNumber,
    QgsProcessingParameterString,
)

if TYPE_CHECKING:
    from collections.abc import Callable

    from .job import Job

LINES = QgsProcessing.SourceType.TypeVectorLine
POINTS = QgsProcessing.SourceType.TypeVectorPoint
POLYGONS = QgsProcessing.SourceType.TypeVectorPolygon
TABLES = QgsProcessing.SourceType.TypeVector

NO_FLAG = ""
"""In place of a flag: the algorithm reads this parameter itself."""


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
        Returns the values to pass to the engine. True stands for a flag with no value. None if
        the algorithm passes the flag itself.
    help
        The tooltip.
    flag
        The engine's flag, or `NO_FLAG`. By default it is made from the name.
    section
        What its label starts with under Advanced, where QGIS has no headings.
    default
        The value that the engine takes if it is given none.
    is_inherited
        Whether it starts empty, which leaves it as a saved plan has it.
    choices
        For a list, the engine's word for each entry. Scripts choose by position, so a new word
        goes at the end.
    """

    name: str
    label: str
    make: Callable[[str, str], Any]
    read: Callable[[Job], list[Any]] | None
    help: str = ""
    flag: str | None = None
    section: str = ""
    default: Any = None
    is_inherited: bool = False
    choices: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if self.flag is None:
            object.__setattr__(self, "flag", "--" + self.name.lower().replace("_", "-"))

    def read_by(self, read: Callable[[Job], list[Any]] | None) -> Option:
        """Return the same parameter, with another way to make the engine's values of it."""
        return replace(self, read=read)

    def parameter(self, *, in_view: bool) -> Any:
        """Return a new QGIS parameter, which is under Advanced unless it is `in_view`."""
        flags = QgsProcessingParameterDefinition.Flag
        label = self.label if in_view or not self.section else f"{self.section}: {self.label}"
        parameter = self.make(self.name, label)
        parameter.setHelp(self.help)
        if not in_view:
            parameter.setFlags(parameter.flags() | flags.FlagAdvanced)
        if self.is_inherited:
            parameter.setDefaultValue(None)
            parameter.setFlags(parameter.flags() | flags.FlagOptional)
        return parameter

    def flags(self, job: Job) -> list[str]:
        """Return the arguments for the engine. With ``=``, a value is never taken for a flag.

        A parameter left at its default gives none, so that a plan's saved settings still apply,
        and because any option of routes would ask for routes.
        """
        if self.read is None or self.flag == NO_FLAG or not job.has(self.name):
            return []
        values = self.read(job)
        if values == [self.default] and not self.is_inherited:
            return []
        return [f"{self.flag}" if value is True else f"{self.flag}={value}" for value in values]


def section(title: str, *options: Option) -> tuple[Option, ...]:
    """Return some parameters as one part of Advanced."""
    return tuple(replace(option, section=title) for option in options)


def inherited(*options: Option) -> tuple[Option, ...]:
    """Return parameters that start empty, so that a plan's own value can be put back to default."""
    return tuple(replace(each, is_inherited=each.default is not None) for each in options)


def switch(name: str, label: str, *, default: bool = False, **more: Any) -> Option:
    """Return a check box."""
    make = partial(QgsProcessingParameterBoolean, defaultValue=default)
    return Option(name, label, make, lambda job: [True] if job.get(name, "Boolean") else [], **more)


def text(name: str, label: str, **more: Any) -> Option:
    """Return a line of text."""
    make = partial(QgsProcessingParameterString, optional=True)
    return Option(name, label, make, partial(_read_text, name), **more)


def texts(name: str, label: str, **more: Any) -> Option:
    """Return a line of texts with semicolons between them, since a formula may hold a comma."""

    def read(job: Job) -> list[Any]:
        return [words.strip() for words in job.get(name, "String").split(";") if words.strip()]

    return text(name, label, **more).read_by(read)


def field(name: str, label: str, parent: str, **more: Any) -> Option:
    """Return a column of the layer `parent`."""
    make = partial(QgsProcessingParameterField, parentLayerParameterName=parent, optional=True)
    return Option(name, label, make, partial(_read_text, name), **more)


def folder(name: str, label: str, *, required: bool = False, **more: Any) -> Option:
    """Return a folder that exists."""
    behaviour = QgsProcessingParameterFile.Behavior.Folder
    make = partial(QgsProcessingParameterFile, behavior=behaviour, optional=not required)
    return Option(name, label, make, lambda job: [job.get(name, "File")], **more)


def files(name: str, label: str, **more: Any) -> Option:
    """Return a list of files, which the engine reads where they are."""
    kind = QgsProcessing.SourceType.TypeFile
    make = partial(QgsProcessingParameterMultipleLayers, layerType=kind, optional=True)
    return Option(name, label, make, lambda job: list(job.get(name, "FileList")), **more)


def number(
    name: str,
    label: str,
    *,
    least: float,
    most: float | None = None,
    default: float | None = None,
    whole: bool = False,
    **more: Any,
) -> Option:
    """Return a number."""
    kinds = QgsProcessingParameterNumber.Type
    make = partial(
        QgsProcessingParameterNumber,
        type=kinds.Integer if whole else kinds.Double,
        defaultValue=default,
        optional=True,
        minValue=least,
    )
    if most is not None:
        make = partial(make, maxValue=most)

    def read(job: Job) -> list[Any]:
        return [job.get(name, "Int" if whole else "Double")]

    return Option(name, label, make, read, default=default, **more)


def choice(name: str, label: str, choices: dict[str, str], **more: Any) -> Option:
    """Return a list to choose from, given the engine's words and their labels, default first."""
    words = tuple(choices)
    make = partial(QgsProcessingParameterEnum, options=list(choices.values()), defaultValue=0)

    def read(job: Job) -> list[Any]:
        return [words[job.get(name, "Enum")]]

    return Option(name, label, make, read, choices=words, default=words[0], **more)


def checklist(name: str, label: str, choices: dict[str, str], **more: Any) -> Option:
    """Return a list to tick any number of, given the engine's words and their labels."""
    words = tuple(choices)
    labels = list(choices.values())
    make = partial(QgsProcessingParameterEnum, options=labels, allowMultiple=True, optional=True)

    def read(job: Job) -> list[Any]:
        return [words[index] for index in job.get(name, "Enums")]

    return Option(name, label, make, read, choices=words, **more)


def layer(name: str, label: str, *types: Any, required: bool = False, **more: Any) -> Option:
    """Return a layer of some geometry types, which the engine gets a copy of."""
    make = partial(QgsProcessingParameterFeatureSource, types=list(types), optional=not required)
    return Option(name, label, make, lambda job: [job.copy(name)], **more)


def _read_text(name: str, job: Job) -> list[Any]:
    words = job.get(name, "String").strip()
    return [words] if words else []
