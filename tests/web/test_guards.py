"""What the server refuses, and what it leaves behind."""

import contextlib
import http.client
import io
import json
import os
import socket
import subprocess
import sys
import threading
import time
from dataclasses import replace
from urllib.parse import urlsplit

import psutil
import pytest
from playwright.sync_api import expect
from processes import workers_of
from serving import TINY_TABLES, csv_bytes, served

import unbuild
from unbuild.model.schema import MAX_BYTES
from unbuild.solving.runtime.legs import leg_announcer
from unbuild.solving.runtime.run import stop_event
from unbuild.web import planning, steps
from unbuild.web.app import create_application
from unbuild.web.server import _listen
from unbuild.web.server_state import ServerState

TINY_FILES = {f"{name}.csv": text for name, text in TINY_TABLES.items()}


@pytest.fixture(scope="module")
def server():
    with served() as running:
        yield running


def status_of(address, path="", method="GET", headers=None):
    """Send a request, and return the answer's status. The `path` follows the address, unless it starts with a slash."""
    parts = urlsplit(address)
    if not path.startswith("/"):
        path = parts.path + path
    connection = http.client.HTTPConnection(parts.netloc)
    connection.request(method, path, headers=headers or {})
    response = connection.getresponse()
    response.read()
    return response.status


def listening_addresses(pid):
    """List the addresses that a process listens on, as the system reports them."""
    connections = psutil.Process(pid).net_connections()
    return [connection.laddr.ip for connection in connections if connection.status == "LISTEN"]


def test_it_listens_on_loopback_only(server):
    with socket.create_server(("127.0.0.1", 0)):
        if not listening_addresses(os.getpid()):
            pytest.skip("this system does not list the sockets of a process, not even the test's own")
    assert listening_addresses(server.pid) == ["127.0.0.1"]


def test_its_socket_is_bound_to_loopback(tmp_path):
    application = create_application(ServerState(tmp_path), "key")
    with contextlib.closing(_listen(application, 0)) as listener:
        address, _ = listener.socket.getsockname()
    assert address == "127.0.0.1"


@pytest.mark.parametrize("path", ["/", "/wrong/", "/assets/app.css", "/%FF/", "/problems/1/data", "//"])
def test_nothing_is_served_without_the_key(server, path):
    assert status_of(server.address, path) == 403


def test_only_its_own_host_and_origin_are_served(server):
    port = urlsplit(server.address).port
    localhost = {"Host": f"localhost:{port}", "Origin": f"http://localhost:{port}"}
    assert status_of(server.address, headers=localhost) == 200

    for host in (f"example.test:{port}", f"127.0.0.1.example.test:{port}", "127.0.0.1"):
        assert status_of(server.address, headers={"Host": host}) == 403
    for origin in ("http://example.test", "null", f"http://127.0.0.1:{port + 1}"):
        assert status_of(server.address, "examples/laptops", "POST", {"Origin": origin}) == 403


def test_a_browser_gets_nothing_without_the_key_or_from_another_page(server, browser):
    page = browser.new_page()
    without_key = f"http://{urlsplit(server.address).netloc}"
    assert page.goto(without_key).status == 403

    page.goto("about:blank")
    page.set_content(f'<form method="post" action="{server.address}examples/laptops"><button>Go</button></form>')
    page.click("button")
    expect(page.locator("body")).to_contain_text("takes no requests from other sites")


def test_too_much_is_refused_before_it_is_sent(server, browser, tmp_path):
    too_long = {"Content-Length": str(MAX_BYTES + 1)}
    assert status_of(server.address, "problems", "POST", too_long) == 413

    huge = tmp_path / "huge.csv"
    with huge.open("wb") as file:
        file.truncate(MAX_BYTES + 1)
    page = browser.new_page()
    page.goto(server.address)
    page.set_input_files("[type=file]", huge)
    expect(page.locator(".drop")).to_contain_text("That is past the limit")


def test_only_its_own_assets_are_served(server):
    assert status_of(server.address, "assets/app.css") == 200
    for name in ("..%2Fapp.py", "page.py", "../app.py"):
        assert status_of(server.address, f"assets/{name}") == 404


def wait_for_workers(pid):
    """Wait until a process has started workers, and return those."""
    while True:
        workers = workers_of(psutil.Process(pid))
        if workers:
            return workers
        time.sleep(0.05)


@pytest.mark.parametrize("is_compiled", [True, False])
def test_ctrl_c_leaves_no_process_and_no_file(tmp_path, is_compiled):
    unbuild.write(unbuild.generate("plant", items=200, periods=26), tmp_path / "large.json")
    settings = tmp_path / "week.toml"
    settings.write_text('input = "large.json"\n[plan]\ntime_limit = 600')
    scratch = tmp_path / "scratch"
    scratch.mkdir()
    env = {"TMPDIR": str(scratch)}
    if not is_compiled:
        env["NUMBA_CACHE_DIR"] = str(tmp_path / "cache")

    with served(settings, env=env) as server:
        problem_address = server.address.removesuffix("data")
        assert status_of(problem_address, "solve", "POST") == 200
        workers = wait_for_workers(server.pid)
        assert list(scratch.iterdir())

    assert [worker for worker in workers if worker.is_running()] == []
    assert list(scratch.iterdir()) == []


def test_a_port_in_use_and_a_missing_file_are_reported(cli):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        _, port = taken.getsockname()
        assert "cannot be used" in cli("serve", "--port", port).err
    assert cli("serve", "nothing.xlsx").status == 2


def test_other_commands_do_not_load_the_server():
    code = "import sys, unbuild.cli.plan; print(sorted({'flask', 'waitress', 'unbuild.web'} & set(sys.modules)))"
    process = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert process.stdout == "[]\n"


class Client:
    """Works on the first problem of an application that runs in this process."""

    def __init__(self, folder):
        self._state = ServerState(folder)
        self._client = create_application(self._state, "key").test_client()

    @property
    def workspace(self):
        return self._state.workspaces[1]

    def drop(self, texts):
        """Open a problem from these files' texts, by their names."""
        files = [(io.BytesIO(csv_bytes(text)), name) for name, text in texts.items()]
        return self._client.post("/key/problems", data={"files": files})

    def get(self, path):
        return self._client.get(f"/key/problems/1/{path}")

    def post(self, path, waits=True, **fields):
        """Send a form as a tab that is up to date would, and wait for the job that it starts."""
        fields.setdefault("revision", self.get("state").json["revision"])
        response = self._client.post(f"/key/problems/1/{path}", data=fields)
        while waits and self.get("state").json["job"]:
            time.sleep(0.02)
        return response


@pytest.fixture
def client(tmp_path):
    folder = tmp_path / "server"
    folder.mkdir()
    return Client(folder)


def divide_by_zero(*arguments, **keywords):
    """Stand in for a function that has a bug."""
    return 1 / 0


def test_dropped_settings_name_no_file_of_the_machine(client, folder):
    secret = folder(demand="item,period,quantity|SECRET,1,1") / "demand.csv"
    settings = f'bom = "bom.csv"|demand = {json.dumps(str(secret))}'
    client.drop({"bom.csv": TINY_TABLES["bom"], "week.toml": settings})

    assert "demand.csv: the settings name this file" in client.get("data").text
    assert client.post("answer", option="demand", value=str(secret)).status_code == 400
    assert client.get(f"file?name={secret}").status_code == 404
    assert "SECRET" not in client.get("data").text


def test_a_name_is_no_path_and_an_unknown_kind_is_not_stored(client, tmp_path):
    client.drop({"../../bom.csv": TINY_TABLES["bom"], "..\\demand.csv": TINY_TABLES["demand"]})
    response = client.drop({"items.csv": TINY_TABLES["items"], "run.exe": "MZ"})
    assert "cannot be read" in response.json["error"]

    stored = sorted(path.relative_to(tmp_path).as_posix() for path in tmp_path.rglob("*.*"))
    assert stored == ["server/1/bom.csv", "server/1/demand.csv"]


def test_a_failed_solve_leaves_the_last_plan(client, monkeypatch):
    client.drop(TINY_FILES)
    client.post("solve")
    monkeypatch.setattr(planning, "solve", divide_by_zero)
    client.post("firm", op=0, t=2, quantity=5)

    screen = client.get("plan").text
    assert "ZeroDivisionError" in screen
    assert "Your last plan is kept" in screen
    assert 'id="total">145.00' in screen


def test_a_search_may_go_on_unless_a_time_was_chosen(client, monkeypatch):
    may_go_on = []

    def solve(problem, **settings):
        may_go_on.append(leg_announcer() is not None)
        return unbuild.solve(problem)

    monkeypatch.setattr(planning, "solve", solve)
    client.drop(TINY_FILES)
    client.post("solve")
    client.post("solve", seconds=10)
    client.post("solve", seconds="auto")
    client.post("firm", op=0, t=2, quantity=5)
    assert may_go_on == [True, False, True, False]


def test_a_tab_that_is_behind_changes_nothing(client):
    client.drop(TINY_FILES)
    client.post("solve")
    old_revision = client.get("state").json["revision"]
    client.post("firm", op=0, t=2, quantity=5)

    response = client.post("undo", revision=old_revision)
    assert "another tab" in response.json["error"]
    assert client.workspace.step.result.cost == 225


def test_a_dear_first_answer_is_improved_until_the_planner_goes_on(client, monkeypatch):
    client.drop(TINY_FILES)
    client.post("solve")
    searching = threading.Event()

    def solve_without_proof(problem, time_limit, **settings):
        """Give the first answer at once, and let the longer search last until it is stopped."""
        if time_limit > planning.PlannerParams().edit_seconds:
            searching.set()
            stop_event().wait()
        return replace(unbuild.solve(problem), status="feasible", bound=0.0)

    monkeypatch.setattr(planning, "solve", solve_without_proof)
    client.post("firm", waits=False, op=0, t=2, quantity=5)
    assert searching.wait(60)
    assert "First answer:" in client.get("plan").text

    # Nobody will see the views of a search that gave way, so they must not be worked out.
    job = client.workspace.job
    monkeypatch.setattr(steps, "content_of", divide_by_zero)
    client.post("undo")
    job.join(60)
    assert [step.result.cost for step in client.workspace.steps] == [145]
    assert not job.failure
