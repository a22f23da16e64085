"""A PNG of a page, by Chromium, with the time that the page took to open."""

import argparse
import shutil
import time
from pathlib import Path

from playwright.sync_api import Browser, Page, Playwright, sync_playwright

SETTLING_MILLISECONDS = 500
"""The wait between the last chart and the picture, in which the browser finishes painting."""


def launch_chromium(playwright: Playwright) -> Browser:
    """Start the Chromium or Chrome that is on PATH."""
    executable = shutil.which("chromium") or shutil.which("google-chrome")
    return playwright.chromium.launch(executable_path=executable)


def open_and_time(page: Page, path: Path) -> None:
    """Open a file, wait for its charts, and print how long both took."""
    started = time.perf_counter()
    page.goto(path.resolve().as_uri())
    open_seconds = time.perf_counter() - started

    # Only a report has the element "data", and says when it is ready.
    page.wait_for_function("!document.getElementById('data') || document.body.dataset.ready")
    drawn_seconds = time.perf_counter() - started
    megabytes = path.stat().st_size / 1e6
    print(f"{path}: {megabytes:.1f} MB, open in {open_seconds:.1f} s, every chart drawn in {drawn_seconds:.1f} s")


def main() -> None:
    """Save a picture of the page, or of one section of it."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("page", type=Path)
    parser.add_argument("picture", type=Path)
    parser.add_argument("--height", type=int, help="in pixels (default: the whole page)")
    parser.add_argument("--section", help="the id of the one section to show")
    args = parser.parse_args()

    with sync_playwright() as playwright:
        browser = launch_chromium(playwright)
        page = browser.new_page(viewport={"width": 1200, "height": args.height or 750})
        page.on("pageerror", print)
        open_and_time(page, args.page)
        page.wait_for_timeout(SETTLING_MILLISECONDS)
        if args.section:
            page.locator(f"#{args.section}").screenshot(path=args.picture)
        else:
            page.screenshot(path=args.picture, full_page=not args.height)


if __name__ == "__main__":
    main()
