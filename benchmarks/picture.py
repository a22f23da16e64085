"""A PNG of a page, by Chromium, with the time that the page took to open."""

import argparse
import shutil
import time
from pathlib import Path

from playwright.sync_api import sync_playwright

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("page", type=Path)
    parser.add_argument("picture", type=Path)
    parser.add_argument("--height", type=int, help="in pixels (default: the whole page)")
    parser.add_argument("--section", help="the id of the one section to show")
    args = parser.parse_args()
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium") or shutil.which("google-chrome"))
        page = browser.new_page(viewport={"width": 1200, "height": args.height or 750})
        page.on("pageerror", print)
        started = time.perf_counter()
        page.goto(args.page.resolve().as_uri())
        loaded = time.perf_counter() - started
        page.wait_for_function("!document.getElementById('data') || document.body.dataset.ready")
        print(
            f"{args.page}: {args.page.stat().st_size / 1e6:.1f} MB, open in {loaded:.1f} s, "
            f"every chart drawn in {time.perf_counter() - started:.1f} s"
        )
        page.wait_for_timeout(500)
        if args.section:
            page.locator(f"#{args.section}").screenshot(path=args.picture)
        else:
            page.screenshot(path=args.picture, full_page=not args.height)
