"""Build the plugin's ZIP, with a wheel of geocake inside it. This module is not part of the ZIP.

The wheel is put together from the package's own files. That needs no build tool and no network,
and works from a checkout as from an installed wheel.
"""

from __future__ import annotations

import base64
import hashlib
import io
import zipfile
from importlib.metadata import Distribution, distribution
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from collections.abc import Mapping

_PLUGIN = Path(__file__).parent
_PACKAGE = _PLUGIN.parent
_CHECKOUT = _PACKAGE.parent
_WHEEL = b"Wheel-Version: 1.0\nGenerator: geocake\nRoot-Is-Purelib: true\nTag: py3-none-any\n"
_TIMESTAMP = (2020, 1, 1, 0, 0, 0)  # Fixed, so that the same code gives the same bytes.


def build_zip(publisher: Mapping[str, str] | None = None) -> bytes:
    """Return the plugin as QGIS installs it from a ZIP.

    Parameters
    ----------
    publisher
        Entries for ``metadata.txt`` that only its publisher knows, such as ``email``. Each is one
        line of text.

    Raises
    ------
    importlib.metadata.PackageNotFoundError
        If geocake is run from its sources without having been installed.
    """
    installed = distribution("geocake")
    version = installed.version
    content = _wheel_content(installed)
    files = _tree(_PLUGIN)
    del files[Path(__file__).name]
    entries = {"version": version, **(publisher or {})}
    files["metadata.txt"] = _with_entries(files["metadata.txt"].decode(), entries).encode()
    files["LICENSE"] = content[f"geocake-{version}.dist-info/licenses/LICENSE"]
    files[f"wheel/geocake-{version}-py3-none-any.whl"] = _zipped(content)
    return _zipped({f"geocake/{name}": data for name, data in files.items()})


def _with_entries(metadata: str, entries: Mapping[str, str]) -> str:
    kept = [line for line in metadata.splitlines() if line.partition("=")[0] not in entries]
    # QGIS reads the file with configparser, to which a single % is an error.
    added = [f"{name}={value.replace('%', '%%')}" for name, value in entries.items()]
    return "\n".join([*kept, *added, ""])


def _wheel_content(installed: Distribution) -> dict[str, bytes]:
    info = f"geocake-{installed.version}.dist-info"
    content = {f"geocake/{name}": data for name, data in _tree(_PACKAGE).items()}
    pyproject = _pyproject()
    if pyproject is None:
        wanted = (f"{info}/METADATA", f"{info}/entry_points.txt", f"{info}/licenses/")
        files = [file for file in sorted(installed.files or ()) if str(file).startswith(wanted)]
        content |= {str(file): file.read_binary() for file in files}
    else:
        content |= _from_checkout(pyproject, installed, info)
    content[f"{info}/WHEEL"] = _WHEEL
    record = [f"{name},sha256={_digest(data)},{len(data)}\n" for name, data in content.items()]
    content[f"{info}/RECORD"] = "".join([*record, f"{info}/RECORD,,\n"]).encode()
    return content


def _pyproject() -> dict[str, Any] | None:
    """Return the project's file, if the package is run from a checkout."""
    import tomllib

    path = _CHECKOUT / "pyproject.toml"
    pyproject = tomllib.loads(path.read_text("utf-8")) if path.is_file() else {}
    return pyproject if pyproject.get("project", {}).get("name") == "geocake" else None


def _from_checkout(
    pyproject: dict[str, Any], installed: Distribution, info: str
) -> dict[str, bytes]:
    """Return what a wheel holds beside the code. An editable install's copy may be out of date."""
    project = pyproject["project"]
    included = pyproject["tool"]["hatch"]["build"]["targets"]["wheel"]["force-include"]
    content = {target: (_CHECKOUT / path).read_bytes() for path, target in included.items()}
    for path in project["license-files"]:
        content[f"{info}/licenses/{path}"] = (_CHECKOUT / path).read_bytes()

    scripts = [f"{name} = {target}\n" for name, target in project["scripts"].items()]
    content[f"{info}/entry_points.txt"] = "".join(["[console_scripts]\n", *scripts]).encode()

    head, _, description = (installed.read_text("METADATA") or "").partition("\n\n")
    lines = head.splitlines()
    lines = [line for line in lines if not line.startswith("Requires-Dist:") or "extra ==" in line]
    lines += [f"Requires-Dist: {requirement}" for requirement in project["dependencies"]]
    content[f"{info}/METADATA"] = "\n".join([*lines, "", description]).encode()
    return content


def _tree(folder: Path) -> dict[str, bytes]:
    names = sorted(path.relative_to(folder) for path in folder.rglob("*") if path.is_file())
    return {
        name.as_posix(): (folder / name).read_bytes()
        for name in names
        if not any(part.startswith((".", "__pycache__")) for part in name.parts)
    }


def _digest(data: bytes) -> str:
    return base64.urlsafe_b64encode(hashlib.sha256(data).digest()).rstrip(b"=").decode()


def _zipped(files: dict[str, bytes]) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, data in files.items():
            entry = zipfile.ZipInfo(name, _TIMESTAMP)
            # A plain Unix file, whichever system builds the ZIP.
            entry.create_system = 3
            entry.external_attr = 0o100644 << 16
            archive.writestr(entry, data, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()
