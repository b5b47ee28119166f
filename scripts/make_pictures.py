"""Remake docs/pictures/ from the reports of the tutorial and of the README: python scripts/make_pictures.py

Needs Chromium on the PATH, and the `docs` dependency group, which `make docs` installs.
"""

import contextlib
import io
import json
import shutil
import sys
import tempfile
from pathlib import Path
from typing import Any

import pithaul

DOCS = Path(__file__).resolve().parents[1] / "docs"
FIGURES = {"road_map": 4, "pit": 6, "gantt": 0}  # each with the period that it shows; 0 is all
HILLS_PERIOD = 7
COLOURS = 128  # enough for charts, and a fraction of the size


def run_notebook() -> None:
    """Run the notebook's cells in the current folder."""
    names = {"__name__": "__main__"}
    for cell in json.loads((DOCS / "tutorial.ipynb").read_text(encoding="utf-8"))["cells"]:
        if cell["cell_type"] == "code":
            exec(compile("".join(cell["source"]), cell["id"], "exec"), names)


def plan_hills() -> None:
    """The README's example, in the current folder."""
    pithaul.init(pithaul.example("hills", "blocks").parent / "model.csv", folder="hills")
    pithaul.write(pithaul.plan(pithaul.read_case("hills/case.toml"), gap=0.01), "hills/plan")


def photograph(mine: Path, chromium: str) -> None:
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=["--enable-unsafe-swiftshader"])
        page = browser.new_page(viewport={"width": 1000, "height": 1000})
        page.goto((mine / "network" / "network.svg").as_uri())
        _save("network", page.locator("svg").first.screenshot())
        page.goto((mine / "plan" / "report.html").as_uri())
        _save("summary", page.locator("#summary .tiles").screenshot())
        for name, period in FIGURES.items():
            _save(name, _figure(page, name, period))
        page.goto((mine.with_name("hills") / "plan" / "report.html").as_uri())
        _save("ramps", _figure(page, "pit", HILLS_PERIOD))


def _figure(page: Any, name: str, period: int) -> bytes:
    page.locator("#period").fill(str(period))
    figure = page.locator(f"figure:has(#{name})")
    figure.scroll_into_view_if_needed()
    figure.locator(".main-svg").first.wait_for()
    page.wait_for_timeout(3000)  # WebGL gives no sign of having drawn
    return bytes(figure.screenshot())


def _save(name: str, png: bytes) -> None:
    from PIL import Image

    picture = Image.open(io.BytesIO(png)).convert("RGB").quantize(COLOURS, Image.Quantize.FASTOCTREE)
    picture.save(DOCS / "pictures" / f"{name}.png", optimize=True)


if __name__ == "__main__":
    found = shutil.which("chromium") or sys.exit("Chromium is not on the PATH.")
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        run_notebook()
        plan_hills()
        photograph(Path(folder) / "mine", found)
