"""``geocake route``."""

from typing import Annotated, Any

import typer

import geocake
from geocake.cli.flags import with_flags

__all__ = ["route"]

PlanFolder = Annotated[
    str | None, typer.Argument(metavar="PLAN", help="The folder that divide, check or award wrote.")
]


@with_flags("route")
def route(plan: PlanFolder = None, **options: Any) -> None:
    """Find each crew's drive through its zone.

    For example: geocake route plan --sides both --packs -o routes
    """
    from geocake.cli.printing import print_plan

    print_plan(geocake.route(plan, **options))
