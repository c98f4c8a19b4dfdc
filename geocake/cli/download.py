"""``geocake download``."""

from pathlib import Path
from typing import Annotated, Any

import typer

from geocake.cli.flags import with_flags

__all__ = ["download"]

Output = Annotated[
    Path, typer.Option("--output", "-o", metavar="FILE.gpkg", help="The file to write.")
]


@with_flags("download")
def download(output: Output, **options: Any) -> None:
    """Save the lines of an area from OpenStreetMap."""
    from geocake.cli.printing import say
    from geocake.downloading import save_download
    from geocake.sources.source import OSM_CREDIT

    count = save_download(output, **options)
    say(f"Saved {count:,} lines in {output}. Data: {OSM_CREDIT}")
