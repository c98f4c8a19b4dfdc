"""``geocake check``."""

from typing import Annotated, Any

import typer

import geocake
from geocake.cli.flags import with_flags

__all__ = ["check"]

Zones = Annotated[
    str | None,
    typer.Argument(metavar="ZONES", help="Lines or polygons with an agent, or a plan's folder."),
]


@with_flags("check")
def check(zones: Zones = None, **options: Any) -> None:
    """Audit a plan that was edited or made elsewhere.

    The exit status is 1 if it is not valid. With -o, write the same files as divide does, and a
    layer of the faults.
    """
    from geocake.cli.printing import print_plan

    plan = geocake.check(zones, **options)
    print_plan(plan)
    if not plan.valid:
        raise typer.Exit(1)
