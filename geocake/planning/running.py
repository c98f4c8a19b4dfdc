"""What holds from the start to the end of any command that makes a plan."""

from __future__ import annotations

from contextlib import contextmanager
from typing import TYPE_CHECKING

from geocake.folder.locking import locked
from geocake.folder.storage import check_output
from geocake.notes import collecting
from geocake.units import speaking_in

if TYPE_CHECKING:
    from collections.abc import Iterator

    from geocake.options.settings import Settings

__all__ = ["running"]


@contextmanager
def running(settings: Settings) -> Iterator[None]:
    """Claim the output folder before any work is spent, and word lengths in the run's units.

    The notes that are made inside the block are gathered, for `deliver` to put in the report.
    """
    output = settings.output
    with collecting(), locked(output.output), speaking_in(output.units):
        check_output(output, inputs=settings.inputs)
        yield
