"""Remake the docs' pictures of QGIS: python -m tests.qgis_plugin.pictures."""

import tempfile
from pathlib import Path

from geocake.qgis_plugin.bundle import build_zip
from tests.qgis_plugin.desktop import start_desktop
from tests.qgis_plugin.programs import ENGINE
from tests.support import DATA, ROOT

TOWN_CENTRE = [-71.29, -29.985, -71.225, -29.925]
STROKES = [
    [(-71.262, -29.957), (-71.258, -29.955), (-71.254, -29.956), (-71.259, -29.953)],
    [(-71.2545, -29.94), (-71.2535, -29.94)],
]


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
        qgis.photograph(images / "qgis-canvas.png", "Coquimbo roads zones/Zones")

        # One stroke across a border, and one well inside another agent's zone.
        panel = qgis.panel
        panel.edit()
        panel.zoom_to(TOWN_CENTRE)
        panel.press("Brush")
        panel.press("Give (1)")
        for stroke in STROKES:
            panel.drag(*stroke)
        panel.settle()
        panel.photograph(images / "qgis-panel.png")


if __name__ == "__main__":
    main()
