"""A workbook goes through the week's commands, each in a process of its own, as on a planner's computer."""

import json
import re
import subprocess
import sys
import time
from urllib.parse import urlencode, urljoin
from urllib.request import ProxyHandler, build_opener

import pytest
from serving import served

import unbuild


def run_command(folder, *words):
    """Run `unbuild` in a folder, see that it succeeds, and return what it printed."""
    finished = subprocess.run([sys.executable, "-m", "unbuild", *words], cwd=folder, capture_output=True)
    assert finished.returncode == 0, finished.stderr
    return finished.stdout


def fetch(address, form=None):
    """Get the content at an address of the server, or post a form to it."""
    body = None
    if form is not None:
        body = urlencode(form).encode()
    without_proxy = build_opener(ProxyHandler({}))
    with without_proxy.open(address, body) as response:
        return response.read()


def wait_for_the_job(address):
    """Wait until no job is at work on a problem, and return its revision."""
    while True:
        state = json.loads(fetch(urljoin(address, "state")))
        if not state["job"]:
            return state["revision"]
        time.sleep(0.05)


def test_a_workbook_goes_through_init_plan_roll_and_serve(tmp_path):
    folder = tmp_path / "Werk Süd"
    folder.mkdir()

    run_command(folder, "init", "plant.xlsx")
    printed = run_command(folder, "plan", "plant.xlsx", "--json", "--time-limit", "120", "-o", "plan.xlsx")
    this_week = unbuild.read(folder / "plant.xlsx")
    least_cost = unbuild.solve(this_week, time_limit=120).cost
    assert json.loads(printed)["status"] == "optimal"
    assert unbuild.evaluate(this_week, unbuild.read_plan(folder / "plan.xlsx")).cost == pytest.approx(least_cost)

    run_command(folder, "roll", "plant.xlsx", "plan.xlsx", "-o", "next.xlsx")
    next_week = unbuild.read(folder / "next.xlsx")
    assert len(next_week.periods) == len(this_week.periods) - 1

    with served(folder / "next.xlsx") as server:
        assert b"next.xlsx" in fetch(server.address)
        fetch(urljoin(server.address, "solve"), {})
        revision = wait_for_the_job(server.address)
        screen = fetch(urljoin(server.address, "plan")).decode()
        offer = json.loads(fetch(urljoin(server.address, "take/workbook"), {"revision": revision}))
        (folder / "next-plan.xlsx").write_bytes(fetch(urljoin(server.address, offer["download"])))

    shown_total = re.search(r'id="total">([\d,.]+)', screen)[1]
    evaluation = unbuild.evaluate(next_week, unbuild.read_plan(folder / "next-plan.xlsx"))
    assert evaluation.feasible
    assert f"{evaluation.cost:,.2f}" == shown_total
