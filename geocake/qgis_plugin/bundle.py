"""Build the plugin's ZIP, with a wheel of geocake inside it. This module is not part of the ZIP.

The wheel is put together from the installed package and its metadata. That needs no build tool
and no network, and works the same from a checkout as from an installed wheel.
"""

from __future__ import annotations

import base64
import hashlib
import io
import zipfile
from importlib.metadata import Distribution, distribution
from pathlib import Path

_PLUGIN = Path(__file__).parent
_WHEEL = b"Wheel-Version: 1.0\nGenerator: geocake\nRoot-Is-Purelib: true\nTag: py3-none-any\n"
_TIMESTAMP = (2020, 1, 1, 0, 0, 0)  # fixed, so that the same code gives the same bytes


def build_zip() -> bytes:
    """Return the plugin as QGIS installs it from a ZIP.

    Raises
    ------
    importlib.metadata.PackageNotFoundError
        If geocake is run from its sources without having been installed.
    """
    installed = distribution("geocake")
    content = _wheel_content(installed)
    files = _tree(_PLUGIN)
    del files[Path(__file__).name]
    files["metadata.txt"] = files["metadata.txt"].replace(b"{version}", installed.version.encode())
    files["LICENSE"] = content[f"geocake-{installed.version}.dist-info/licenses/LICENSE"]
    files[f"wheel/geocake-{installed.version}-py3-none-any.whl"] = _zipped(content)
    return _zipped({f"geocake/{name}": data for name, data in files.items()})


def _wheel_content(installed: Distribution) -> dict[str, bytes]:
    info = f"geocake-{installed.version}.dist-info"
    content = {f"geocake/{name}": data for name, data in _tree(_PLUGIN.parent).items()}
    # An editable install keeps the demo's data apart from the code, so the record is asked too.
    wanted = ("geocake/data/", f"{info}/METADATA", f"{info}/entry_points.txt", f"{info}/licenses/")
    for file in sorted(installed.files or ()):
        if file.as_posix().startswith(wanted):
            content.setdefault(file.as_posix(), file.read_binary())
    content[f"{info}/METADATA"] = _up_to_date(content[f"{info}/METADATA"])
    content[f"{info}/WHEEL"] = _WHEEL
    record = [f"{name},sha256={_digest(data)},{len(data)}\n" for name, data in content.items()]
    content[f"{info}/RECORD"] = "".join([*record, f"{info}/RECORD,,\n"]).encode()
    return content


def _up_to_date(metadata: bytes) -> bytes:
    """Add what a checkout has come to require since it was installed in editable mode."""
    import tomllib

    path = _PLUGIN.parents[1] / "pyproject.toml"
    project = tomllib.loads(path.read_text("utf-8")).get("project", {}) if path.is_file() else {}
    if project.get("name") != "geocake":
        return metadata
    head, gap, description = metadata.decode().partition("\n\n")
    lines = head.splitlines()
    lines = [line for line in lines if not line.startswith("Requires-Dist:") or "extra ==" in line]
    lines += [f"Requires-Dist: {requirement}" for requirement in project["dependencies"]]
    return ("\n".join(lines) + gap + description).encode()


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
            entry.create_system, entry.external_attr = 3, 0o100644 << 16  # a plain Unix file
            archive.writestr(entry, data, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()
