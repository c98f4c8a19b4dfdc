"""Stand-ins for the engine and for Python, as scripts that QGIS can start."""

import sys
import sysconfig
import textwrap
from pathlib import Path

import numpy as np

ENGINE = Path(sysconfig.get_path("scripts"), "geocake")


def script(path, body):
    path.parent.mkdir(parents=True, exist_ok=True)
    header = f"#!{sys.executable}\nimport json, os, pathlib, subprocess, sys, time\n"
    path.write_text(header + textwrap.dedent(body))
    path.chmod(0o755)
    return path


def python_with_libraries(folder):
    """Return a Python whose new environments already hold every library but geocake itself.

    With it, pip has nothing to download, and still checks the wheel's requirements.
    """
    libraries = folder / "libraries"
    libraries.mkdir(parents=True)
    for library in Path(np.__file__).parents[1].iterdir():
        if "geocake" not in library.name and not library.name.startswith(("pip", "setuptools")):
            (libraries / library.name).symlink_to(library)
    return script(
        folder / "python",
        f"""
        status = subprocess.call([sys.executable, *sys.argv[1:]])
        if "--clear" in sys.argv:
            site = next(pathlib.Path(sys.argv[-1]).glob("lib/*/site-packages"))
            (site / "libraries.pth").write_text({str(libraries)!r})
        sys.exit(status)
        """,
    )
