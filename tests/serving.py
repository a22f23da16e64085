"""`unbuild serve` as a process, and what a user does on its page."""

import contextlib
import os
import signal
import subprocess
import sys

from playwright.sync_api import expect

PATIENCE = 90_000  # milliseconds; tests share the cores with other tests' solvers
expect.set_options(timeout=PATIENCE)
QUICK = {
    "items": "item,name,setup_cost,operation_cost,holding_cost|CORE,Pump,100,1,|SEAL,Seal,,,1",
    "bom": "parent,child,yield|CORE,SEAL,2",
    "demand": "item,period,quantity|SEAL,2027-W02,10|SEAL,2027-W03,10|SEAL,2027-W04,10",
}  # one lot of 15 costs 100 + 15 + 20 + 10


@contextlib.contextmanager
def served(*words, env=None):
    """Gives the process, with its `address`."""
    command = [sys.executable, "-m", "unbuild", "serve", "--no-browser", *map(str, words)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, env=os.environ | (env or {}), **pipes) as process:
        try:
            process.address = process.stdout.readline().split()[-1]
            yield process
        finally:
            process.send_signal(signal.SIGINT)
        assert (process.stderr.read(), process.wait()) == ("", 0)


def press(page, name):
    page.get_by_role("button", name=name, exact=True).locator("visible=true").first.click()


def look_at(page, view):
    page.get_by_role("navigation").get_by_role("link", name=view, exact=True).click()


def drop(page, **tables):
    """As CSV files, with | for a line end."""
    files = [
        {"name": f"{name}.csv", "mimeType": "text/csv", "buffer": text.replace("|", "\n").encode()}
        for name, text in tables.items()
    ]
    with page.expect_navigation():
        page.set_input_files("[type=file]", files)


def changing(page, act):
    """Waits until the page shows the outcome."""
    revision = page.get_attribute("body", "data-revision")
    act()
    expect(page.locator(f"body:not([data-revision='{revision}'], [data-busy])")).to_be_visible()
    page.wait_for_load_state()


def plan(page):
    changing(page, lambda: press(page, "Plan"))


def cost(page):
    return float(page.text_content("#total").replace(",", ""))


def type_in(page, order, quantity):
    cell = page.get_by_label(order)
    cell.fill(quantity)
    changing(page, lambda: cell.press("Enter"))


def downloaded(page, name, folder):
    with page.expect_download() as download:
        press(page, name)
    download.value.save_as(path := folder / download.value.suggested_filename)
    return path
