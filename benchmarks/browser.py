"""The map's size, and its speed in headless Chromium with the network blocked."""

from __future__ import annotations

import shutil
from typing import TYPE_CHECKING, Any

import numpy as np

from benchmarks.processes import city_plan

if TYPE_CHECKING:
    from benchmarks.results import Section
    from benchmarks.run import Run

# Reading pixels back waits for the drawing, so the clock is not stopped before it is done.
_DRAWN_AT = """() => {
    const canvas = document.querySelector("canvas.plan");
    if (!canvas?.width) return false;
    const row = canvas.getContext("2d").getImageData(0, canvas.height / 2, canvas.width, 40);
    return row.data.some((value) => value > 0) && performance.now();
}"""
_RECORD_FRAMES = """() => {
    window.frameTimes = [];
    const tick = (time) => (frameTimes.push(time), requestAnimationFrame(tick));
    requestAnimationFrame(tick);
}"""
_TAKE_FRAMES = "frameTimes.splice(0, frameTimes.length - 1).concat(frameTimes)"
_SMOOTH_MS = 34  # 30 frames a second


def map_speed(run: Run, section: Section) -> None:
    """Open a city's map three times, and drag it about."""
    from playwright.sync_api import sync_playwright

    name = run.pick("porto")
    path = city_plan(run, name)[1] / "map.html"
    programs = map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))
    draws: list[float] = []
    errors: list[str] = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=next(filter(None, programs), None))
        for _ in range(3):
            page = browser.new_page(offline=True, viewport={"width": 1400, "height": 900})
            page.on("pageerror", lambda error: errors.append(str(error)))
            page.route(lambda url: not url.startswith("file:"), lambda route: route.abort())
            page.goto(path.as_uri(), wait_until="commit")
            draws.append(page.wait_for_function(_DRAWN_AT).json_value() / 1000)
        dragging, redraw = _pan(page)
        browser.close()

    size = path.stat().st_size / 1e6
    drawn = float(np.median(draws))
    slow_frame = float(np.percentile(dragging, 95))
    section.say(f"The map of {name} with 20 zones, in a window of 1400 × 900, offline.")
    figures = {
        "Size of map.html": f"{size:.2f} MB",
        "From opening to drawn, median of three": f"{drawn:.2f} s",
        "A frame while dragging, median": f"{np.median(dragging):.0f} ms",
        "A frame while dragging, 95th percentile": f"{slow_frame:.0f} ms",
        "Longest pause after letting go": f"{redraw:.0f} ms",
    }
    section.show([{"What": what, "Measured": figure} for what, figure in figures.items()])
    for target, figure, limit, style in (
        ("Porto's map is under 8 MB", size, 8, "{:.2f} MB"),
        ("It is drawn within 3 s", drawn, 3, "{:.2f} s"),
        ("It pans at 30 frames a second, in 95% of frames", slow_frame, _SMOOTH_MS, "{:.0f} ms"),
    ):
        section.at_most(target, {"": figure}, limit, style, applies=name == "porto")
    section.judge("The page raises no error", "; ".join(errors) or "none", met=not errors)


def _pan(page: Any) -> tuple[list[float], float]:
    """Drag the map to and fro. Return the frames' milliseconds, and the longest after a drag."""
    box = page.locator(".leaflet-container").bounding_box()
    x = box["x"] + box["width"] / 2
    y = box["y"] + box["height"] / 2
    page.evaluate(_RECORD_FRAMES)
    page.wait_for_timeout(300)
    dragging: list[float] = []
    pauses: list[float] = []
    for step in (200, -200, -200, 200):
        before = page.evaluate("map_zones.getCenter().lng")
        page.mouse.move(x, y)
        page.mouse.down()
        page.evaluate(_TAKE_FRAMES)
        page.mouse.move(x + step, y + step / 2, steps=40)
        dragging.extend(np.diff(page.evaluate(_TAKE_FRAMES)))
        page.mouse.up()
        page.wait_for_timeout(1200)
        pauses.extend(np.diff(page.evaluate(_TAKE_FRAMES)))
        if page.evaluate("map_zones.getCenter().lng") == before:
            raise RuntimeError("Dragging did not move the map.")
    return dragging, max(pauses)
