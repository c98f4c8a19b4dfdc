"""``geocake divide``."""

import threading
from contextlib import suppress
from typing import TYPE_CHECKING, Annotated, Any

import typer

from geocake.cli.flags import with_flags
from geocake.errors import InputError

if TYPE_CHECKING:
    from geocake.options.settings import Settings

__all__ = ["PREPARING", "Source", "divide", "divide_and_print"]

PREPARING = "geocake-prepare"
Source = Annotated[
    str | None,
    typer.Argument(metavar="SOURCE", help="A file of lines, or an OpenStreetMap extract."),
]


@with_flags("divide")
def divide(source: Source = None, **options: Any) -> None:
    """Divide a network among agents, and write the plan.

    For example: geocake divide roads.shp --agents contractors.csv -o plan
    """
    from geocake.folder.inputs import recover_and_gather

    settings = recover_and_gather("divide", {"source": source, **options})
    if settings.output.output is None:
        raise InputError("Give the folder to write the plan in: -o DIR.")
    divide_and_print(settings)


def divide_and_print(settings: "Settings") -> None:
    """Divide, loading the search's compiled code while the source is being read."""
    from geocake import zoning
    from geocake.cli.printing import print_plan
    from geocake.planning.dividing import run_divide

    def prepare() -> None:
        with suppress(Exception):  # The search calls it again, and reports any failure.
            zoning.prepare()

    if settings.search.method == "auto":
        threading.Thread(target=prepare, name=PREPARING, daemon=True).start()
    print_plan(run_divide(settings))
