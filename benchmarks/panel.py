"""How quickly the QGIS panel follows an edit, in the real QGIS on a virtual screen."""

from __future__ import annotations

from statistics import median
from typing import TYPE_CHECKING

from benchmarks.processes import city_plan
from geocake.qgis_plugin.bundle import build_zip
from tests.qgis_plugin.desktop import program, start_desktop
from tests.qgis_plugin.programs import ENGINE

if TYPE_CHECKING:
    from benchmarks.results import Section
    from benchmarks.run import Run

_LINES = 100
_ROUNDS = 5
_BARS_WITHIN_S = 0.2
_FLAGGED_WITHIN_S = 3


def panel_speed(run: Run, section: Section) -> None:
    """Open a city's plan in the panel, and give lines to another agent in several places."""
    if not all(map(program, ["qgis", "Xvfb"])):
        section.say("QGIS and Xvfb were not found, so the panel was not measured.")
        return
    name = run.pick("porto")
    plan = city_plan(run, name)[1]
    home = run.scratch / "qgis"
    home.mkdir()
    (home / "geocake.zip").write_bytes(build_zip())
    with start_desktop(home) as qgis:
        qgis.install(home / "geocake.zip")
        qgis.configure("GEOCAKE_EXECUTABLE", ENGINE)
        opened = qgis.panel.open_folder(plan)
        qgis.panel.zoom_to()
        rounds = qgis.panel.time_giving(_LINES, _ROUNDS)
        qgis.panel.press("Close")

    bars = [each["bars_s"] for each in rounds]
    broken = [each["audit_s"] for each in rounds if each["faults"]]
    moved = min(each["lines"] for each in rounds)
    section.say(
        f"The plan of {name} with 20 zones, with the whole of it on the canvas. In {_ROUNDS} "
        f"places, {moved} neighbouring lines are selected and given to another agent. Times run "
        "from the click."
    )
    figures = {
        "Opening the plan, in the background": f"{opened['waited_s']:.1f} s",
        "The window's longest pause meanwhile": f"{opened['longest_pause_s']:.2f} s",
        "Until the bars are repainted, median": f"{median(bars):.3f} s",
        "Until the bars are repainted, slowest": f"{max(bars):.3f} s",
        "Until the audit answers, median": f"{median(each['audit_s'] for each in rounds):.1f} s",
        "Places in which a zone came apart": len(broken),
    }
    section.show([{"What": what, "Measured": figure} for what, figure in figures.items()])
    applies = name == "porto" and moved == _LINES
    target = f"The bars follow a change of {_LINES} lines on Porto within {_BARS_WITHIN_S} s"
    section.at_most(target, {"": max(bars)}, _BARS_WITHIN_S, "{:.3f} s", applies=applies)
    target = f"A zone that has come apart is flagged within {_FLAGGED_WITHIN_S} s"
    slowest = max(broken, default=float("nan"))
    section.at_most(target, {"": slowest}, _FLAGGED_WITHIN_S, "{:.1f} s", applies=applies)
