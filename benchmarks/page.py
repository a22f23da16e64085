"""How long the page of `unbuild serve` keeps a planner waiting, in Chromium. It can also take the README's picture."""

import argparse
import signal
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from picture import launch_chromium
from playwright.sync_api import Page, sync_playwright

VIEWS = ("work", "schedule", "load", "levels", "item", "what-if", "risk", "take", "plan")
"""The views of a plan, as its address names them."""

EDITS = 7
"""So many edits are timed."""

EDITED_ORDERS = 50
"""The edits go to the first so many orders of the schedule."""

EDIT_STRIDE = 37
"""Each edit is this many orders further on than the last, so that the edits are spread out."""

TIMEOUT_MILLISECONDS = 120_000
"""The longest wait for the page."""


@contextmanager
def served(page: Page, *arguments: str) -> Iterator[None]:
    """Run `unbuild serve` for as long as the block lasts, with its address open in the page."""
    command = [sys.executable, "-m", "unbuild", "serve", "--no-browser", *arguments]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            address = server.stdout.readline().split()[-1]
            page.goto(address)
            yield
        finally:
            server.send_signal(signal.SIGINT)


def time_call(function: Callable[..., object], *arguments: object) -> float:
    """Call a function, and return the seconds that it took."""
    started = time.perf_counter()
    function(*arguments)
    return time.perf_counter() - started


def show(page: Page, view: str) -> None:
    """Open a view, and wait until it is painted."""
    page.click(f"nav a[href$='#{view}']")
    page.wait_for_function(f"() => document.body.dataset.ready === '{view}'")
    page.evaluate("new Promise((painted) => requestAnimationFrame(() => setTimeout(painted)))")


def plan(page: Page) -> None:
    """Press Plan, and wait until the plan is drawn."""
    page.click("button:text-is('Plan')")
    page.wait_for_selector("#total")
    page.wait_for_function("() => document.body.dataset.ready")


def halve_an_order(page: Page, edit_number: int) -> None:
    """Halve one of the orders that are not firm yet, and wait for the first answer."""
    orders = page.locator("#orders td:not(.firm) input:not([value=''])")
    cell = orders.nth(EDIT_STRIDE * edit_number % EDITED_ORDERS)
    quantity = int(cell.input_value())
    cell.fill(str(quantity // 2))
    with page.expect_navigation():
        cell.press("Enter")
    page.wait_for_selector("#last-change, #setback")


def measure(page: Page, problem: Path) -> None:
    """Print the waits for the first screen, for the data, for each view, and for the answers to edits."""
    started = time.perf_counter()
    with served(page):
        print(f"first screen: {time.perf_counter() - started:.2f} s")

    with served(page, str(problem)):
        print(f"data: {time_call(page.reload):.2f} s")
        plan(page)
        for view in VIEWS:
            print(f"{view}: {time_call(show, page, view):.2f} s")

        show(page, "schedule")
        waits = [time_call(halve_an_order, page, number) for number in range(EDITS)]
        print(f"first answer to an edit: {statistics.median(waits):.2f} s, at most {max(waits):.2f} s")
        print(f"the first chart after that: {time_call(show, page, 'load'):.2f} s")


def photograph(page: Page, picture: Path) -> None:
    """Save a picture of an example's schedule, just after an edit."""
    with served(page):
        page.click("text=Turbochargers")
        plan(page)
        show(page, "schedule")
        halve_an_order(page, 1)
        page.wait_for_selector("body:not([data-busy])")
        page.screenshot(path=picture)


def main() -> None:
    """Take the picture or the measurements, by the ending of the file that is named."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path, help="a problem to measure, or a .png file for the picture")
    path = parser.parse_args().file

    with sync_playwright() as playwright:
        browser = launch_chromium(playwright)
        page = browser.new_page(viewport={"width": 1280, "height": 720})
        page.set_default_timeout(TIMEOUT_MILLISECONDS)
        if path.suffix == ".png":
            photograph(page, path)
        else:
            measure(page, path)


if __name__ == "__main__":
    main()
