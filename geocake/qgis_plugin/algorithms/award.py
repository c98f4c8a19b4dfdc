"""``geocake:award``."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from ..process import EngineError
from .agents import copy_table
from .common import RATE_UNIT, RESULTS
from .options import NO_FLAG, TABLES, files, folder, layer, number
from .plans import PlanAlgorithm

if TYPE_CHECKING:
    from .job import Job


class Award(PlanAlgorithm):
    """Award a plan's zones, as lots, to the bidders who make the total lowest."""

    command = "award"
    title = "Award lots to bidders"
    summary = "Finds the award of a plan's lots with the lowest total."
    manual = (
        "<p>Takes a plan whose zones are the lots of a tender, and the bids for them, and finds "
        "the award with the lowest total.</p>"
        "<p><b>Lots.</b> Draw them with <i>Divide a network into zones</i>. Tick <i>Bid form</i> "
        "under <i>Further formats</i> there, and send <i>bid-form.xlsx</i> to the bidders.</p>"
        "<p><b>Bids.</b> Give the filled forms, or any tables of bidders and their rates, as files "
        "or as one table in the project. A price of <i>no</i> declines that class of line, and "
        "<i>min_share</i> and <i>max_share</i> limit a bidder's part of the length.</p>"
        "<p><b>Results.</b> A plan in which each line has its <i>lot</i>, and the winner as its "
        "<i>agent</i>. The table <i>Bids</i> shows every bid for every lot. The log says what the "
        "limits cost.</p>"
    )
    options = (
        folder("LOTS", "Plan with the lots", required=True, flag=NO_FLAG, advanced=False),
        files("BIDS", "Files of bids", advanced=False),
        layer("BIDS_TABLE", "Table of bids", TABLES, flag=NO_FLAG, advanced=False),
        number("MAX_LOTS", "Most lots for one bidder", least=1, whole=True, advanced=False),
        RATE_UNIT,
        *RESULTS,
    )

    def arguments(self, job: Job) -> list[str]:
        """Return the lots, and the bids that are a layer."""
        if not job.has("BIDS") and not job.has("BIDS_TABLE"):
            raise EngineError("Give the files of bids, or a table of them.")
        table = [f"--bids={copy_table(job, 'BIDS_TABLE')}"] if job.has("BIDS_TABLE") else []
        return [str(Path(job.get("LOTS", "File")).absolute()), *table]
