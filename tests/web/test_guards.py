"""What the server refuses, and what it leaves behind."""

import http.client
import io
import json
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
from serving import QUICK, served

import unbuild
from unbuild.model.schema import MAX_BYTES
from unbuild.solving.runtime.deadline import stop_event
from unbuild.web import planning, steps
from unbuild.web.app import create_application
from unbuild.web.server_state import ServerState


@pytest.fixture(scope="module")
def server():
    with served() as process:
        yield process


def ask(address, path="", method="GET", **headers):
    """`path` follows the address, unless it starts with a slash."""
    parts = urlsplit(address)
    connection = http.client.HTTPConnection(parts.netloc)
    connection.request(method, path if path.startswith("/") else parts.path + path, headers=headers)
    response = connection.getresponse()
    return response.status, response.read()


def test_it_listens_on_loopback_only(server):
    listening = [own.laddr.ip for own in psutil.Process(server.pid).net_connections() if own.status == "LISTEN"]
    assert listening == ["127.0.0.1"]


@pytest.mark.parametrize("path", ["/", "/wrong/", "/assets/app.css", "/%FF/", "/problems/1/data", "//"])
def test_nothing_is_served_without_the_key(server, path):
    assert ask(server.address, path)[0] == 403


def test_only_its_own_host_and_origin_are_served(server):
    port = urlsplit(server.address).port
    assert ask(server.address, Host=f"localhost:{port}", Origin=f"http://localhost:{port}")[0] == 200
    for host in (f"example.test:{port}", f"127.0.0.1.example.test:{port}", "127.0.0.1"):
        assert ask(server.address, Host=host)[0] == 403
    for origin in ("http://example.test", "null", f"http://127.0.0.1:{port + 1}"):
        assert ask(server.address, "examples/laptops", "POST", Origin=origin)[0] == 403


def test_a_browser_gets_nothing_without_the_key_or_from_another_page(server, browser):
    page = browser.new_page()
    assert page.goto(server.address.rsplit("/", 2)[0]).status == 403
    page.goto("about:blank")
    page.set_content(f'<form method="post" action="{server.address}examples/laptops"><button>Go</button></form>')
    page.click("button")
    expect(page.locator("body")).to_contain_text("takes no requests from other sites")


def test_too_much_is_refused_before_it_is_sent(server, browser, tmp_path):
    assert ask(server.address, "problems", "POST", **{"Content-Length": str(MAX_BYTES + 1)})[0] == 413
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(MAX_BYTES + 1)
    page = browser.new_page()
    page.goto(server.address)
    page.set_input_files("[type=file]", tmp_path / "huge.csv")
    expect(page.locator(".drop")).to_contain_text("That is past the limit")


def test_only_its_own_assets_are_served(server):
    assert ask(server.address, "assets/app.css")[0] == 200
    assert {ask(server.address, f"assets/{name}")[0] for name in ("..%2Fapp.py", "page.py", "../app.py")} == {404}


@pytest.mark.parametrize("is_compiled", [True, False])
def test_ctrl_c_leaves_no_process_and_no_file(tmp_path, is_compiled):
    unbuild.write(unbuild.generate("plant", items=200, periods=26), tmp_path / "large.json")
    (tmp_path / "week.toml").write_text('input = "large.json"\n[plan]\ntime_limit = 600')
    (scratch := tmp_path / "scratch").mkdir()
    env = {"TMPDIR": str(scratch)} | ({} if is_compiled else {"NUMBA_CACHE_DIR": str(tmp_path / "cache")})
    with served(tmp_path / "week.toml", env=env) as process:
        assert ask(process.address.removesuffix("data"), "solve", "POST")[0] == 200
        while not (children := psutil.Process(process.pid).children(recursive=True)):
            time.sleep(0.05)
        assert list(scratch.iterdir())
    assert [child for child in children if child.is_running()] == []
    assert list(scratch.iterdir()) == []


def test_a_port_in_use_and_a_missing_file_are_reported(cli):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "cannot be used" in cli("serve", "--port", taken.getsockname()[1]).err
    assert cli("serve", "nothing.xlsx").status == 2


def test_other_commands_do_not_load_the_server():
    code = "import sys, unbuild.cli.plan; print(sorted({'flask', 'waitress', 'unbuild.web'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "[]\n"


class Client:
    """For the first problem of an application in this process."""

    def __init__(self, folder):
        self.desk = ServerState(folder)
        self._client = create_application(self.desk, "key").test_client()

    def drop(self, **texts):
        files = [(io.BytesIO(text.replace("|", "\n").encode()), name) for name, text in texts.items()]
        return self._client.post("/key/problems", data={"files": files})

    def get(self, path):
        return self._client.get(f"/key/problems/1/{path}")

    def post(self, path, waits=True, **fields):
        fields.setdefault("revision", self.get("state").json["revision"])
        response = self._client.post(f"/key/problems/1/{path}", data=fields)
        while waits and self.get("state").json["job"]:
            time.sleep(0.02)
        return response


@pytest.fixture
def client(tmp_path):
    (tmp_path / "desk").mkdir()
    return Client(tmp_path / "desk")


FILES = {f"{name}.csv": text for name, text in QUICK.items()}


def test_dropped_settings_name_no_file_of_the_machine(client, folder):
    secret = folder(demand="item,period,quantity|SECRET,1,1") / "demand.csv"
    client.drop(**{"bom.csv": QUICK["bom"], "week.toml": f'bom = "bom.csv"|demand = {json.dumps(str(secret))}'})
    assert "demand.csv: the settings name this file" in client.get("data").text
    assert client.post("answer", option="demand", value=str(secret)).status_code == 400
    assert client.get(f"file?name={secret}").status_code == 404
    assert "SECRET" not in client.get("data").text


def test_a_name_is_no_path_and_an_unknown_kind_is_not_stored(client, tmp_path):
    client.drop(**{"../../bom.csv": QUICK["bom"], "..\\demand.csv": QUICK["demand"]})
    assert "cannot be read" in client.drop(**{"items.csv": QUICK["items"], "run.exe": "MZ"}).json["error"]
    stored = sorted(path.relative_to(tmp_path).as_posix() for path in tmp_path.rglob("*.*"))
    assert stored == ["desk/1/bom.csv", "desk/1/demand.csv"]


def test_a_failed_solve_leaves_the_last_plan(client, monkeypatch):
    client.drop(**FILES)
    client.post("solve")
    monkeypatch.setattr(planning, "solve", lambda *_, **__: 1 / 0)
    client.post("firm", op=0, t=2, quantity=5)
    screen = client.get("plan").text
    assert all(words in screen for words in ("ZeroDivisionError", "Your last plan is kept", 'id="total">145.00'))


def test_a_tab_that_is_behind_changes_nothing(client):
    client.drop(**FILES)
    client.post("solve")
    behind = client.get("state").json["revision"]
    client.post("firm", op=0, t=2, quantity=5)
    assert "another tab" in client.post("undo", revision=behind).json["error"]
    assert client.desk.workspaces[1].step.result.cost == 225


def test_a_dear_first_answer_is_improved_until_the_planner_goes_on(client, monkeypatch):
    client.drop(**FILES)
    client.post("solve")
    workspace, searching = client.desk.workspaces[1], threading.Event()

    def unproved(problem, time_limit, **settings):
        if time_limit > planning.PlannerParams().edit_seconds:
            searching.set()
            stop_event().wait()
        return replace(unbuild.solve(problem), status="feasible", bound=0.0)

    monkeypatch.setattr(planning, "solve", unproved)
    client.post("firm", waits=False, op=0, t=2, quantity=5)
    assert searching.wait(60)
    assert "First answer:" in client.get("plan").text
    job = workspace.job
    monkeypatch.setattr(steps, "content_of", lambda _: 1 / 0)  # the views of a search that gave way are for nobody
    client.post("undo")
    job.join(60)
    assert [step.result.cost for step in workspace.steps] == [145]
    assert not job.failure
