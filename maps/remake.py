"""Remake the demo's map, and the pictures of it, of a pack and of a route."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from playwright.sync_api import Browser, sync_playwright

import geocake

MAPS = Path(__file__).resolve().parent
IMAGES = MAPS.parent / "docs" / "images"
DESKTOP = {"width": 1280, "height": 890}
SHEET = {"width": 760, "height": 1020}
LA_SERENA = (-71.2553, -29.9225, -71.2275, -29.8965)


def make_plan(folder: Path) -> None:
    """Run the demo, keep its map, and add its packs."""
    subprocess.run([sys.executable, "-m", "geocake", "demo", "-o", folder], check=True)
    shutil.copyfile(folder / "map.html", MAPS / "demo.html")
    geocake.load_plan(folder).save(folder, packs=True, overwrite=True)


def photograph_map(browser: Browser) -> None:
    """Take a picture of the whole plan, and one of a street that was searched for."""
    page = browser.new_page(viewport=DESKTOP, device_scale_factor=1.5, offline=True)
    page.goto((MAPS / "demo.html").as_uri())
    page.screenshot(path=MAPS / "demo.png")

    page.get_by_label("Handovers").check()
    page.fill("#search", "avenida francisco de aguirre")
    page.keyboard.press("Enter")
    box = page.locator("main").bounding_box()
    page.mouse.click(box["x"] + box["width"] * 0.4, box["y"] + box["height"] * 0.47)
    page.screenshot(path=IMAGES / "map-street.png")


def photograph_pack(browser: Browser, folder: Path) -> None:
    """Take a picture of the first pack's page to print."""
    page = browser.new_page(viewport=SHEET, offline=True)
    page.goto(min(folder.glob("packs/*/print.html")).as_uri())
    page.screenshot(path=IMAGES / "pack-page.png")


def photograph_route(browser: Browser, folder: Path) -> None:
    """Share the centre of La Serena by time, and take a picture of one crew on its way."""
    yard = {"depot_lon": -71.2535, "depot_lat": -29.9045}
    geocake.divide(
        MAPS.parent / "data" / "coquimbo_roads.zip",
        [{"name": f"Sweeper {number}", **yard} for number in range(1, 5)],
        bbox=LA_SERENA,
        detached="drop",
        balance="time",
        work_speed=10,
        title="La Serena",
        tiles="none",
        output=folder,
    )
    page = browser.new_page(viewport=DESKTOP, device_scale_factor=1.5, offline=True)
    page.goto((folder / "map.html").as_uri())
    page.select_option("#route", label="Sweeper 1")
    page.click("#layers summary")
    page.fill("#slider", "3000")
    page.locator("#slider").blur()
    page.screenshot(path=IMAGES / "routes.png")


def main() -> None:
    """Remake everything."""
    chromium = shutil.which("chromium") or sys.exit("Put Chromium on PATH.")
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        make_plan(Path(folder))
        browser = playwright.chromium.launch(executable_path=chromium)
        photograph_map(browser)
        photograph_pack(browser, Path(folder))
        photograph_route(browser, Path(folder) / "routes")


if __name__ == "__main__":
    main()
