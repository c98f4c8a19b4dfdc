"""``geocake qgis-plugin``."""

from pathlib import Path
from typing import Annotated

import typer

from geocake.errors import InputError

__all__ = ["qgis_plugin"]

Output = Annotated[Path, typer.Option("--output", "-o", metavar="ZIP", help="The file to write.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace an earlier file.")]


def qgis_plugin(output: Output = Path("geocake.zip"), overwrite: Overwrite = False) -> None:
    """Build the QGIS plugin, to install from ZIP."""
    from importlib.metadata import PackageNotFoundError

    from geocake.cli.printing import say
    from geocake.folder.replacing import check_file, replacing_file
    from geocake.qgis_plugin.bundle import build_zip

    output = output.expanduser()
    if output.suffix.lower() != ".zip":
        raise InputError(f"-o needs a name that ends in .zip, not {output}.")
    check_file(output, overwrite=overwrite, inputs=())
    try:
        plugin = build_zip()
    except PackageNotFoundError:
        raise InputError("geocake is not installed. Run 'pip install .' in its folder.") from None
    with replacing_file(output) as draft:
        draft.write_bytes(plugin)
    say(f"Wrote {output}. In QGIS, choose Plugins > Manage and Install Plugins > Install from ZIP.")
