"""Opens the report of every gallery model in Chromium, at the widths of a desk and of a phone.

    python tests/browser/reports.py [FOLDER]

It needs `pip install playwright` and a `chromium` on the path. With a folder, it leaves the reports and their screenshots there.
"""

import csv
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from playwright.sync_api import Browser, Page, sync_playwright

ROOT = Path(__file__).resolve().parents[2]
EXAMPLES = ROOT / "examples"
COMMAND = [os.environ["CBF"]] if "CBF" in os.environ else ["cargo", "run", "--quiet", "--release", "-p", "cbf-cli", "--"]
MODELS = [*sorted(EXAMPLES.glob("gallery/*.cbf")), *(EXAMPLES / f"{own}.cbf" for own in ["textbook/swarm", "textbook/crowd", "synthesized/cart"])]
WIDTHS = [1200, 375]
FLAGS = ["--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking", "--disable-component-update", "--disable-sync"]
# Where things move, what the first picture must hold at each instant.
MOVING = {"arm": ("circle", 22), "swarm": (".robot", 20), "crowd": (".unsafe", 1), "warehouse": (".tube, .refused", 1), "unicycle": (".heading", 1)}
# While they stand still, people walk into the one, and the other creeps.
TOUCHED = {"moving_obstacles", "car"}

# Whether a line of one class is more than a pixel inside a shape that is drawn as unsafe.
ENTERS = """(selector) => [...document.querySelectorAll(selector)].some((line) => {
  const shapes = [...line.closest(".area").querySelectorAll(".unsafe, .obstacle")];
  const pieces = line.getAttribute("d").split("M").slice(1).map((piece) => piece.split(/[ h]/).map(Number));
  const isDeep = (x, y) => shapes.some((shape) =>
    [[1, 0], [-1, 0], [0, 1], [0, -1]].every(([dx, dy]) => shape.isPointInFill(new DOMPoint(x + dx, y + dy))));
  return pieces.some((own) => own.some((x, at) => at % 2 == 0 && at + 3 < own.length &&
    [0, 0.25, 0.5, 0.75].some((share) => isDeep(x + share * (own[at + 2] - x), own[at + 1] + share * (own[at + 3] - own[at + 1])))));
})"""
CLIPPED = """() => [...document.querySelectorAll("table, td, th, pre, p, figure, summary, .player")]
  .filter((own) => own.getBoundingClientRect().right > innerWidth || own.scrollWidth > own.clientWidth + 1)
  .map((own) => own.outerHTML.slice(0, 80))"""
WIDEST_NUMBERS = """() => document.querySelectorAll("td + td").forEach((own) => {
  [own.textContent, own.className] = own.className == "words" ? ["5000000 of 5000000", "words"] : ["-0.0008888", "bad"];
})"""
CUT_LABELS = """() => [...document.querySelectorAll("figure > svg > text, figure > svg > g > text")].filter((own) => {
  const [label, picture] = [own, own.ownerSVGElement].map((part) => part.getBoundingClientRect());
  return label.left < picture.left - 1 || label.right > picture.right + 1;
}).map((own) => own.textContent)"""


def simulate(model: Path, out: Path, budget: str) -> None:
    subprocess.run([*COMMAND, "simulate", model, "--out", out, "--budget", budget], cwd=ROOT, check=True, stdout=subprocess.DEVNULL)


def check_layout(page: Page, width: int) -> None:
    page.set_viewport_size({"width": width, "height": 700})
    page.evaluate("scrollTo(0, 0)")
    verdict = page.locator(".verdict").first
    box = verdict.bounding_box()
    assert box and box["y"] < 100 and verdict.inner_text().startswith("For all time")
    assert page.evaluate("[...document.querySelectorAll('pre')].every((own) => !own.checkVisibility() || own.textContent.length < 1500)")
    assert not (cut := page.evaluate(CUT_LABELS)), cut
    for is_open in ("true", "false"):
        page.evaluate(f"document.querySelectorAll('details').forEach((own) => (own.open = {is_open}))")
        assert not (clipped := page.evaluate(CLIPPED)), clipped[:3]
        assert page.evaluate("document.documentElement.scrollWidth") <= width


def check_pictures(page: Page, folder: Path) -> None:
    with (folder / "filter_worst.csv").open() as file:
        columns = next(csv.reader(file))
    titles = page.locator("text[font-weight=bold]").all_text_contents()
    for kind in ("state.", "least_h.", "input."):
        names = [column.removeprefix(kind) for column in columns if column.startswith(kind)]
        assert len(names) > 24 or set(names) <= set(titles), (names, titles)
        assert any(title.startswith(names[0]) for title in titles)
    verdict = "Touched only while stopped" if folder.name in TOUCHED else "Safe"
    assert page.locator("header h2").inner_text() == f"{verdict}, and certified throughout"
    assert folder.name in TOUCHED or not page.evaluate(ENTERS, ".area .ours, .area .trail"), "a safe run is drawn inside what is unsafe"
    assert page.evaluate(ENTERS, ".area .nominal"), "the run with no filter is not seen to be unsafe"
    red, green, blue = map(int, re.findall(r"\d+", page.locator(".area .nominal").first.evaluate("(own) => getComputedStyle(own).stroke")))
    assert green <= max(red, blue)


def check_player(page: Page, name: str) -> None:
    slider, readout, seen = page.get_by_label("Time"), page.locator(".player output"), set()
    for frame in range(0, 141, 20):
        slider.fill(str(frame))
        assert name in TOUCHED or not page.evaluate(ENTERS, ".moment .ours, .moment .trail")
        assert (page.locator(".moment .touching").count() > 0) == ("In contact" in readout.inner_text())
        if name in MOVING:
            shapes = page.locator(".moment").first.locator(MOVING[name][0])
            assert shapes.count() == MOVING[name][1]
            seen.add(shapes.evaluate_all("(all) => all.map((own) => own.outerHTML).join()"))
    assert name not in MOVING or len(seen) > 4
    slider.fill("0")
    assert readout.inner_text().startswith("t = 0 s: Certified;")
    page.get_by_role("button", name="Play").click()
    page.wait_for_function("document.querySelector('.player input').value > 1")
    page.get_by_role("button", name="Pause").click()
    assert not readout.inner_text().startswith("t = 0 s")


def check(browser: Browser, folder: Path, takes_screenshots: bool) -> None:
    address, events = (folder / "report.html").as_uri(), []
    page = browser.new_page()
    page.on("pageerror", lambda error: events.append(str(error)))
    page.on("request", lambda request: events.append(request.url))
    page.goto(address)
    for width in WIDTHS:
        check_layout(page, width)
        if takes_screenshots:
            page.screenshot(path=folder.with_name(f"{folder.name}_{width}.png"), full_page=True)
    check_pictures(page, folder)
    check_player(page, folder.name)
    assert events == [address], events
    figures = page.locator("figure > svg").count()
    page.evaluate(WIDEST_NUMBERS)
    check_layout(page, WIDTHS[-1])

    plain = browser.new_page(java_script_enabled=False)
    plain.goto(address)
    assert plain.locator("figure > svg:visible").count() == figures and not plain.locator(".player").is_visible()
    assert folder.name not in MOVING or plain.locator(".moment").first.locator(MOVING[folder.name][0]).count() == MOVING[folder.name][1]
    page.close()
    plain.close()


def main() -> None:
    is_kept = len(sys.argv) > 1
    with tempfile.TemporaryDirectory() as scratch, sync_playwright() as playwright:
        folder = Path(sys.argv[1] if is_kept else scratch).resolve()
        # Chromium cannot have its sandbox as root.
        is_root = hasattr(os, "geteuid") and os.geteuid() == 0
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=FLAGS, chromium_sandbox=not is_root)
        for model in MODELS:
            simulate(model, folder / model.stem, "8" if is_kept or model.stem == "cart" else "0")
            check(browser, folder / model.stem, is_kept)
            print(f"{model.stem}: ok", flush=True)


if __name__ == "__main__":
    main()
