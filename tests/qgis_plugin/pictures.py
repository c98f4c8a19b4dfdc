"""Remake the docs' pictures of QGIS: python -m tests.qgis_plugin.pictures."""

import tempfile
from pathlib import Path

from geocake.qgis_plugin.bundle import build_zip
from tests.qgis_plugin.desktop import start_desktop
from tests.qgis_plugin.programs import ENGINE
from tests.support import DATA, ROOT


def main():
    images = ROOT / "docs" / "images"
    with tempfile.TemporaryDirectory() as folder, start_desktop(Path(folder)) as qgis:
        (qgis.home / "geocake.zip").write_bytes(build_zip())
        qgis.install(qgis.home / "geocake.zip")
        qgis.configure("GEOCAKE_EXECUTABLE", ENGINE)
        qgis.open_layer("Coquimbo roads", DATA / "coquimbo_roads.zip")
        qgis.open_layer("Contractors", DATA / "contractors.csv")
        inputs = {"INPUT": "Coquimbo roads", "AGENTS_TABLE": "Contractors"}
        qgis.run_in_dialog("divide", **inputs, picture=images / "qgis-dialog.png")
        qgis.photograph(images / "qgis-canvas.png", "Coquimbo roads/Zones")


if __name__ == "__main__":
    main()
