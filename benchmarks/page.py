"""How long the page of `unbuild serve` keeps a planner waiting, in Chromium. It can also take the README's picture."""

import argparse
import shutil
import signal
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import Page, sync_playwright

VIEWS = ("work", "schedule", "load", "levels", "item", "what-if", "risk", "take", "plan")
EDITS = 7


@contextmanager
def served(page: Page, *words: str) -> Iterator[None]:
    command = [sys.executable, "-m", "unbuild", "serve", "--no-browser", *words]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            page.goto(server.stdout.readline().split()[-1])
            yield
        finally:
            server.send_signal(signal.SIGINT)


def seconds(act: Callable[[], object]) -> float:
    started = time.perf_counter()
    act()
    return time.perf_counter() - started


def show(page: Page, view: str) -> None:
    page.click(f"nav a[href$='#{view}']")
    page.wait_for_function(f"() => document.body.dataset.ready === '{view}'")
    page.evaluate("new Promise((painted) => requestAnimationFrame(() => setTimeout(painted)))")


def plan(page: Page) -> None:
    page.click("button:text-is('Plan')")
    page.wait_for_selector("#total")
    page.wait_for_function("() => document.body.dataset.ready")


def edit(page: Page, number: int) -> None:
    """Halves an order."""
    cell = page.locator("#orders td:not(.firm) input:not([value=''])").nth(37 * number % 50)
    cell.fill(str(int(cell.input_value()) // 2))
    with page.expect_navigation():
        cell.press("Enter")
    page.wait_for_selector("#last-change, #setback")


def measure(page: Page, problem: Path) -> None:
    started = time.perf_counter()
    with served(page):
        print(f"first screen: {time.perf_counter() - started:.2f} s")
    with served(page, str(problem)):
        print(f"data: {seconds(page.reload):.2f} s")
        plan(page)
        for view in VIEWS:
            print(f"{view}: {seconds(lambda view=view: show(page, view)):.2f} s")
        show(page, "schedule")
        edits = [seconds(lambda number=number: edit(page, number)) for number in range(EDITS)]
        print(f"first answer to an edit: {statistics.median(edits):.2f} s, at most {max(edits):.2f} s")
        print(f"the first chart after that: {seconds(lambda: show(page, 'load')):.2f} s")


def photograph(page: Page, picture: Path) -> None:
    with served(page):
        page.click("text=Turbochargers")
        plan(page)
        show(page, "schedule")
        edit(page, 1)
        page.wait_for_selector("body:not([data-busy])")
        page.screenshot(path=picture)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path, help="a problem to measure, or a .png file for the picture")
    path = parser.parse_args().file
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium") or shutil.which("google-chrome"))
        tab = browser.new_page(viewport={"width": 1280, "height": 720})
        tab.set_default_timeout(120_000)
        (photograph if path.suffix == ".png" else measure)(tab, path)
