"""``geocake inspect``."""

import json
from typing import Annotated, Any

import typer

import geocake
from geocake.cli.divide import Source
from geocake.cli.flags import with_flags
from geocake.cli.messages import clear_progress
from geocake.options.table import InspectOptions

__all__ = ["inspect"]


@with_flags(InspectOptions.__annotations__)
def inspect(
    source: Source = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    **options: Any,
) -> None:
    """Show what is in a network, and what would be repaired."""
    from geocake.cli.printing import print_inspection, say

    report = geocake.inspect(source, **options).report
    if as_json:
        clear_progress()
        typer.echo(json.dumps(report, indent=2))
    else:
        print_inspection(report)
        say(*(f"Wrote {options[name]}." for name in ("trouble", "starter") if options[name]))
