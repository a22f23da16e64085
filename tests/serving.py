"""`unbuild serve` as a process, and what a user does on its page."""

import contextlib
import os
import subprocess
import sys
from typing import NamedTuple

from playwright.sync_api import expect
from processes import in_a_console, press_ctrl_c

TIMEOUT_MILLISECONDS = 90_000
"""The waits are long, because these tests share the cores with other tests' solvers."""

TINY_TABLES = {
    "items": "item,name,setup_cost,operation_cost,holding_cost|CORE,Pump,100,1,|SEAL,Seal,,,1",
    "bom": "parent,child,yield|CORE,SEAL,2",
    "demand": "item,period,quantity|SEAL,2027-W02,10|SEAL,2027-W03,10|SEAL,2027-W04,10",
}
"""The best plan is one lot of 15 cores. It costs 145: 100 to set up, 15 to run, and 20 + 10 to hold the seals."""

expect.set_options(timeout=TIMEOUT_MILLISECONDS)


class Server(NamedTuple):
    """A running `unbuild serve`."""

    pid: int
    address: str


@contextlib.contextmanager
def served(*arguments, env=None):
    """Run the server for as long as the block lasts. It must then end quietly on Ctrl-C."""
    command = [sys.executable, "-m", "unbuild", "serve", "--no-browser"]
    command += [str(argument) for argument in arguments]
    environment = os.environ | (env or {})
    pipe = subprocess.PIPE
    with subprocess.Popen(command, env=environment, stdout=pipe, stderr=pipe, text=True, **in_a_console()) as process:
        try:
            address = process.stdout.readline().split()[-1]
            yield Server(process.pid, address)
        finally:
            press_ctrl_c(process)
        assert process.stderr.read() == ""
        assert process.wait() == 0


def press(page, name):
    """Click the first visible button of this name."""
    buttons = page.get_by_role("button", name=name, exact=True)
    buttons.locator("visible=true").first.click()


def look_at(page, view):
    """Go to a view by its tab."""
    page.get_by_role("navigation").get_by_role("link", name=view, exact=True).click()


def csv_bytes(text):
    """Return the content of a CSV file that is written with | for a line end."""
    return text.replace("|", "\n").encode()


def drop(page, **tables):
    """Give the page a CSV file for each table, and wait for the next screen."""
    files = []
    for name, text in tables.items():
        files.append({"name": f"{name}.csv", "mimeType": "text/csv", "buffer": csv_bytes(text)})
    with page.expect_navigation():
        page.set_input_files("[type=file]", files)


@contextlib.contextmanager
def awaiting_outcome(page):
    """After the block, wait until the page shows a new revision and no job is at work."""
    revision = page.get_attribute("body", "data-revision")
    yield
    expect(page.locator(f"body:not([data-revision='{revision}'], [data-busy])")).to_be_visible()
    page.wait_for_load_state()


def press_and_wait(page, name):
    """Press a button, and wait for the outcome."""
    with awaiting_outcome(page):
        press(page, name)


def shown_cost(page):
    """Return the total cost that the page shows."""
    text = page.text_content("#total")
    return float(text.replace(",", ""))


def type_in(page, order, quantity):
    """Type a quantity into the schedule's cell for an order, and wait for the outcome."""
    cell = page.get_by_label(order)
    cell.fill(quantity)
    with awaiting_outcome(page):
        cell.press("Enter")


def download(page, button, folder):
    """Press a button, save the file that it gives in this folder, and return the file's path."""
    with page.expect_download() as started:
        press(page, button)
    path = folder / started.value.suggested_filename
    started.value.save_as(path)
    return path
