"""Give a command its flags from the table of options, and list them in groups in ``--help``."""

from collections.abc import Callable
from inspect import Parameter, Signature, signature
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from geocake.options.option import Option
from geocake.options.table import COMMANDS, OPTIONS

__all__ = ["GroupedHelp", "with_flags"]

Command = Callable[..., None]

_ARGUMENTS = "Arguments"
_EVERYDAY = "Everyday options"
_OTHER = "Other options"


def with_flags(command_name: str) -> Callable[[Command], Command]:
    """Turn a command's ``**options`` into flags. One that is not given arrives as None.

    An option that the command lists as a parameter of its own, such as an argument, gets no flag.
    """

    def decorate(command: Command) -> Command:
        parameters = signature(command).parameters
        own = [each for each in parameters.values() if each.kind is not each.VAR_KEYWORD]
        flags = [
            Parameter(name, Parameter.KEYWORD_ONLY, default=None, annotation=_annotation(option))
            for name, option in OPTIONS.items()
            if name in COMMANDS[command_name] and name not in parameters
        ]
        command.__signature__ = Signature([*own, *flags])  # type: ignore[attr-defined]
        command.__annotations__ = {each.name: each.annotation for each in (*own, *flags)}
        return command

    return decorate


def _annotation(option: Option) -> Any:
    """Describe a flag to typer. Values stay text, for the settings to convert and check."""
    if option.type is bool:
        both_ways = f"{option.flag}/--no-{option.flag.removeprefix('--')}"
        return Annotated[bool | None, typer.Option(both_ways, help=option.help)]
    text = option.help
    if option.repeated:
        text += " May be repeated."
    elif option.default is not None:
        text += f" Default: {option.default}."
    spellings = [option.flag, "-o"] if option.name == "output" else [option.flag]
    described = typer.Option(*spellings, help=text, metavar=option.placeholder)
    if option.repeated:
        return Annotated[list[str] | None, described]
    return Annotated[str | None, described]


class GroupedHelp(TyperCommand):
    """A command whose help lists the everyday options first, and the others by subject."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        """Write a section of the help for each group of options."""
        sections: dict[str, list[tuple[str, str]]] = {_ARGUMENTS: [], _EVERYDAY: []}
        for parameter in self.get_params(ctx):
            if record := parameter.get_help_record(ctx):
                sections.setdefault(_section(parameter), []).append(record)
        for heading, records in sections.items():
            if records:
                with formatter.section(heading):
                    formatter.write_dl(records)


def _section(parameter: Any) -> str:
    if parameter.param_type_name == "argument":
        return _ARGUMENTS
    option = OPTIONS.get(parameter.name)
    if option is None:
        return _OTHER if parameter.name == "help" else _EVERYDAY
    return _EVERYDAY if option.everyday else option.section
