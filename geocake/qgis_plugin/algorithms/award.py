"""``geocake:award``."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from ..process import EngineError
from .agents import copy_table
from .common import BREADTHS, DRIVING, RATE_UNIT, RESULTS, ROUTES, SEED, UNITS
from .options import NO_FLAG, TABLES, files, folder, layer, number
from .plans import PlanAlgorithm

if TYPE_CHECKING:
    from .job import Job


class Award(PlanAlgorithm):
    """Award a plan's zones, as lots, to the bidders who make the total lowest."""

    command = "award"
    product = "award"
    subject = "LOTS"
    title = "Award lots to bidders"
    summary = "Finds the award of a plan's lots with the lowest total."
    manual = (
        "<p>Takes a plan whose zones are the lots of a tender, and the bids for them, and finds "
        "the award with the lowest total.</p>"
        "<p><b>Lots.</b> Make them with <i>Draw lots for a tender</i>.</p>"
        "<p><b>Bids.</b> Give the filled forms, or any tables of bidders and their rates, as files "
        "or as one table in the project. A price of <i>no</i> declines that class of line, and "
        "<i>min_share</i> and <i>max_share</i> limit a bidder's part of the length.</p>"
        "<p><b>Results.</b> A plan in which each line has its <i>lot</i>, and the winner as its "
        "<i>agent</i>. The table <i>Bids</i> shows every bid for every lot. The log says what the "
        "limits cost.</p>"
    )
    options = (
        folder("LOTS", "Plan with the lots", required=True, flag=NO_FLAG),
        files("BIDS", "Files of bids"),
        layer("BIDS_TABLE", "Table of bids", TABLES, flag=NO_FLAG),
        number("MAX_LOTS", "Most lots for one bidder", least=1, whole=True),
        folder(
            "PREVIOUS", "Earlier award", help="Its signed lots are kept, as far as they can be."
        ),
        *RATE_UNIT,
        *BREADTHS,
        ROUTES,
        *DRIVING,
        *SEED,
        UNITS,
        *RESULTS,
    )
    in_view = ("LOTS", "BIDS", "BIDS_TABLE", "MAX_LOTS", "PREVIOUS", "PACKS", "OVERWRITE")

    def arguments(self, job: Job) -> list[str]:
        """Return the lots, and the bids that are a layer."""
        if not job.has("BIDS") and not job.has("BIDS_TABLE"):
            raise EngineError("Give the files of bids, or a table of them.")
        table = [f"--bids={copy_table(job, 'BIDS_TABLE')}"] if job.has("BIDS_TABLE") else []
        return [str(Path(job.get("LOTS", "File")).absolute()), *table]
