"""``geocake inspect``."""

import json
from typing import Annotated, Any

import typer

import geocake
from geocake.cli.divide import Source
from geocake.cli.flags import with_flags
from geocake.cli.messages import clear_progress

__all__ = ["inspect"]


@with_flags("inspect")
def inspect(
    source: Source = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    **options: Any,
) -> None:
    """Show what is in a network, and what would be repaired."""
    from geocake.cli.inspection import print_inspection
    from geocake.cli.printing import say
    from geocake.options.settings import Settings

    report = geocake.inspect(source, **options).report
    if as_json:
        clear_progress()
        typer.echo(json.dumps(report, indent=2))
    else:
        settings = Settings.gather("inspect", {"source": source, **options})
        print_inspection(report, settings.output.units)
        for path in (settings.inspecting.trouble, settings.inspecting.starter):
            if path is not None:
                say(f"Wrote {path}.")
