"""Give a command the flags of the options in `geocake.options.table`."""

from collections.abc import Callable, Iterable, Sequence
from inspect import Parameter, Signature, signature
from typing import Annotated, Any, Literal, get_args, get_origin

import typer

from geocake.options.table import OPTIONS, type_of

__all__ = ["with_flags"]

Command = Callable[..., None]
# The help lists these first, and the others in the order given.
_FIRST = ("source", "agents", "agent_column", "zone_size", "output", "mode", "overwrite", "open")


def with_flags(names: Iterable[str]) -> Callable[[Command], Command]:
    """Turn a command's ``**options`` into flags. One that is not given arrives as None."""

    def decorate(command: Command) -> Command:
        own = [p for p in signature(command).parameters.values() if p.kind is not p.VAR_KEYWORD]
        flags = [
            Parameter(name, Parameter.KEYWORD_ONLY, default=None, annotation=_annotation(name))
            for name in sorted(names, key=lambda name: (*_FIRST, name).index(name))
        ]
        command.__signature__ = Signature([*own, *flags])  # type: ignore[attr-defined]
        command.__annotations__ = {each.name: each.annotation for each in (*own, *flags)}
        return command

    return decorate


def _annotation(name: str) -> Any:
    """Describe a flag to typer. Values stay text, for the settings to convert and check."""
    option, kind, word = OPTIONS[name], type_of(name), name.replace("_", "-")
    text = option.help if option.default is None else f"{option.help} Default: {option.default}."
    if kind is bool:
        return Annotated[bool | None, typer.Option(f"--{word}/--no-{word}", help=text)]
    repeated = get_origin(kind) is Sequence
    single = get_args(kind)[0] if repeated else kind
    metavar = "|".join(get_args(single)) if get_origin(single) is Literal else option.metavar
    spellings = [f"--{word}", *["-o"] * (name == "output")]
    described = typer.Option(*spellings, help=text, metavar=metavar)
    return Annotated[list[str] | None, described] if repeated else Annotated[str | None, described]
