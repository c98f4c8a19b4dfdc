"""``geocake qgis-plugin``."""

import re
from pathlib import Path
from typing import Annotated

import typer

from geocake.errors import InputError

__all__ = ["qgis_plugin"]

Output = Annotated[Path, typer.Option("--output", "-o", metavar="ZIP", help="The file to write.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace an earlier file.")]
Author = Annotated[str | None, typer.Option(metavar="NAME", help="Who publishes the plugin.")]
Email = Annotated[str | None, typer.Option(metavar="ADDRESS", help="The publisher's address.")]
Repository = Annotated[str | None, typer.Option(metavar="URL", help="Where its code is kept.")]
Tracker = Annotated[str | None, typer.Option(metavar="URL", help="Where faults are reported.")]
Homepage = Annotated[str | None, typer.Option(metavar="URL", help="Where it is described.")]

_WEB_ADDRESS = (r"https?://\S+", "a web address that starts with https://")
_FORMS = {
    "author": (r"\S.*", "a name on one line"),
    "email": (r"[^\s@]+@[^\s@]+", "an email address"),
    "repository": _WEB_ADDRESS,
    "tracker": _WEB_ADDRESS,
    "homepage": _WEB_ADDRESS,
}


def qgis_plugin(
    output: Output = Path("geocake.zip"),
    overwrite: Overwrite = False,
    author: Author = None,
    email: Email = None,
    repository: Repository = None,
    tracker: Tracker = None,
    homepage: Homepage = None,
) -> None:
    """Build the QGIS plugin, to install from ZIP.

    To publish it in a plugin repository, give the publisher's details too.
    """
    from importlib.metadata import PackageNotFoundError

    from geocake.cli.printing import say
    from geocake.folder.replacing import check_file, replacing_file
    from geocake.qgis_plugin.bundle import build_zip

    publisher = _checked(
        author=author, email=email, repository=repository, tracker=tracker, homepage=homepage
    )
    output = output.expanduser()
    if output.suffix.lower() != ".zip":
        raise InputError(f"-o needs a name that ends in .zip, not {output}.")
    check_file(output, overwrite=overwrite, inputs=())
    try:
        plugin = build_zip(publisher)
    except PackageNotFoundError:
        raise InputError("geocake is not installed. Run 'pip install .' in its folder.") from None
    with replacing_file(output) as draft:
        draft.write_bytes(plugin)
    say(f"Wrote {output}. In QGIS, choose Plugins > Manage and Install Plugins > Install from ZIP.")


def _checked(**details: str | None) -> dict[str, str]:
    """Return the publisher's details that were given, refusing any of the wrong form."""
    given = {name: value for name, value in details.items() if value is not None}
    for name, value in given.items():
        pattern, wanted = _FORMS[name]
        if not (value.isprintable() and re.fullmatch(pattern, value)):
            raise InputError(f"--{name} needs {wanted}, not {value!r}.")
    return given
