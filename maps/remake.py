"""Remake the demo's map and the pictures of it."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

MAPS = Path(__file__).resolve().parent
IMAGES = MAPS.parent / "docs" / "images"
DESKTOP = {"width": 1280, "height": 780}


def make_map() -> Path:
    """Run the demo, and keep its map."""
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([sys.executable, "-m", "geocake", "demo", "-o", folder], check=True)
        return Path(shutil.copyfile(Path(folder, "map.html"), MAPS / "demo.html"))


def photograph(page_file: Path, chromium: str) -> None:
    """Take a picture of the whole plan, and one of a street that was searched for."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        page = browser.new_page(viewport=DESKTOP, device_scale_factor=1.5, offline=True)
        page.goto(page_file.as_uri())
        page.screenshot(path=MAPS / "demo.png")

        page.get_by_label("Handovers").check()
        page.fill("#search", "avenida francisco de aguirre")
        page.keyboard.press("Enter")
        box = page.locator("main").bounding_box()
        page.mouse.click(box["x"] + box["width"] * 0.4, box["y"] + box["height"] * 0.47)
        page.screenshot(path=IMAGES / "map-street.png")


if __name__ == "__main__":
    photograph(make_map(), shutil.which("chromium") or sys.exit("Put Chromium on PATH."))
