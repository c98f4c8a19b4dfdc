"""``geocake award``."""

from typing import Annotated, Any

import typer

from geocake.cli.flags import with_flags
from geocake.errors import InputError

__all__ = ["award"]

LotsFolder = Annotated[
    str | None,
    typer.Argument(metavar="LOTS", help="The folder of a plan, whose zones are the lots."),
]


@with_flags("award")
def award(lots: LotsFolder = None, **options: Any) -> None:
    """Award lots on bids, for the least total, and write the plan of the winners.

    For example: geocake award lots --bids alder.xlsx --bids birch.xlsx --max-lots 3 -o contracts
    """
    from geocake.cli.printing import print_plan
    from geocake.folder.inputs import recover_and_gather
    from geocake.planning.awarding import run_award

    settings = recover_and_gather("award", {"lots": lots, **options})
    if settings.output.output is None:
        raise InputError("Give the folder to write the award in: -o DIR.")
    print_plan(run_award(settings))
