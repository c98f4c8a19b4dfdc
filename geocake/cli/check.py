"""``geocake check``."""

from typing import Annotated, Any

import typer

import geocake
from geocake.cli.flags import with_flags
from geocake.options.table import CheckOptions

__all__ = ["check"]

Zones = Annotated[
    str | None,
    typer.Argument(metavar="ZONES", help="Lines or polygons with an agent, or a plan's folder."),
]


@with_flags(CheckOptions.__annotations__)
def check(zones: Zones = None, **options: Any) -> None:
    """Audit a plan that was edited or made elsewhere.

    The exit status is 1 if it is not valid. With -o, write the same files as divide does, and a
    layer of the faults.
    """
    from geocake.cli.printing import print_plan

    plan = geocake.check(zones, **options)
    print_plan(plan.report, options["output"])
    if not plan.valid:
        raise typer.Exit(1)
