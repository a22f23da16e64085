"""Tests that settings come back as they were saved, and that a setting of the wrong type is named."""

import datetime as dt
import io
import math
import tomllib

import pytest

import unbuild
from unbuild.reading.settings import (
    DEFAULTS,
    FILES,
    OPTIONS,
    PLAN_SETTINGS,
    Settings,
    read_settings,
    settings_as_toml,
)
from unbuild.web.app import create_application
from unbuild.web.server_state import ServerState

BOM = "parent,child,yield\nPUMP,SEAL,2\n"
DEMAND = "item,period,quantity\nSEAL,{},4\n"
FILE_SETTINGS = "items = 'items.csv'\nbom = 'bom.csv'\ndemand = 'demand.csv'\n"
CONTROL_CHARACTERS = "".join(map(chr, range(32))) + "\x7f\x85\u2028\"'\\🙂"

SAVED = {
    "weeks": ("2031-W02", "periods = ['2031-W01', '2031-W02']"),
    "numbers": ("2", "periods = [1, 2, 3]"),
    "count": ("2", "periods = 3"),
    "dates": ("2031-01-13", "periods = [2031-01-06, 2031-01-13]\ntoday = 2031-01-06\nas_of = 2031-01-07"),
    "time of day": ("2031-01-13", "today = 2031-01-06T08:30:00\nbucket = 'week'"),
    "zeros": ("1", "holding_rate = 0\nsetup_cost = 0\n[plan]\ntime_limit = 0"),
    "no time limit": ("1", "[plan]\ntime_limit = inf\ngap = 0.01"),
    "control characters": ("1", 'where = ["demand.item!=a\\u007fb\\u0001"]'),
}


def write_week(folder, period, settings):
    (folder / "items.csv").write_text("item,Standard Cost\nPUMP,9\nSEAL,2\n")
    (folder / "bom.csv").write_text(BOM)
    (folder / "demand.csv").write_text(DEMAND.format(period))
    path = folder / "week.toml"
    path.write_text(FILE_SETTINGS + settings)
    return path


@pytest.mark.parametrize("case", SAVED)
def test_the_command_saves_what_it_read(cli, tmp_path, case):
    path = write_week(tmp_path, *SAVED[case])
    outcome = cli("plan", path, "--save-settings", tmp_path / "again.toml")
    assert outcome.status == 0, outcome.err
    assert read_settings(tmp_path / "again.toml") == read_settings(path)


@pytest.mark.parametrize("case", SAVED)
def test_the_page_saves_what_was_dropped(tmp_path, case):
    path = write_week(tmp_path, *SAVED[case])
    files = [(io.BytesIO(file.read_bytes()), file.name) for file in tmp_path.iterdir()]
    server_folder = tmp_path / "server"
    server_folder.mkdir()
    client = create_application(ServerState(server_folder), "key").test_client()
    client.post("/key/problems", data={"files": files})
    assert client.get("/key/problems/1/data").status_code == 200

    revision = client.get("/key/problems/1/state").json["revision"]
    assert client.post("/key/problems/1/settings", data={"revision": revision}).status_code == 200
    saved = max(server_folder.glob("*/week.toml"))
    assert saved.parent.name != "1"
    again = saved.rename(tmp_path / "again.toml")
    assert read_settings(again) == read_settings(path)


def test_any_text_and_any_number_come_back(tmp_path):
    reading = {
        "product": CONTROL_CHARACTERS,
        "ignore": [CONTROL_CHARACTERS],
        "today": dt.date(2031, 1, 6),
        "columns": {CONTROL_CHARACTERS: CONTROL_CHARACTERS, "demand.quantity": "Wish"},
        "defaults": {"shortage_cost": math.inf, "holding_cost": 1e-7},
    }
    settings = Settings(reading, {"output": [tmp_path / "a\x7f.json"], "cut_frozen": True})
    path = tmp_path / "week.toml"
    path.write_text(settings_as_toml(settings, tmp_path), encoding="utf-8")
    assert read_settings(path) == settings


def test_a_broken_character_is_not_saved(tmp_path):
    with pytest.raises(unbuild.InputError, match=r"product.*broken character"):
        settings_as_toml(Settings({"product": "P\udcff"}, {}), tmp_path)


def write_setting(folder, name, value):
    """Write a week's settings with one more, which takes the place of any other of its name."""
    path = write_week(folder, 1, "")
    lines = [f"{other} = '{file}'" for other, file in tomllib.loads(FILE_SETTINGS).items() if other != name]
    if name in PLAN_SETTINGS:
        lines.append("[plan]")
    path.write_text("\n".join([*lines, f"{name} = {value}"]))
    return path


ALL_SETTINGS = (*FILES, *OPTIONS, *DEFAULTS, *PLAN_SETTINGS)


@pytest.mark.parametrize("name", ALL_SETTINGS)
def test_a_setting_of_the_wrong_type_is_named_with_what_it_must_be(tmp_path, name):
    values = ["[[1]]", "[true]", "{a = 1}", "08:30:00"]
    if name != "cut_frozen":
        values.append("true")
    for value in values:
        with pytest.raises(unbuild.InputError, match=rf"week\.toml: {name} must be .+, got "):
            unbuild.read(write_setting(tmp_path, name, value))


@pytest.mark.parametrize("name", ALL_SETTINGS)
def test_no_value_of_a_setting_gives_a_traceback(cli, tmp_path, name):
    for value in ("'abc'", "''", "-1", "1.5", "nan", "inf", "2031-01-06", "[1]", "[]", '"a\\u0000"', "9" * 400):
        assert cli("check", write_setting(tmp_path, name, value)).status in (0, 2), value


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("gap", "'abc'"),
        ("gap", "5"),
        ("today", "[1]"),
        ("time_limit", "nan"),
        ("seed", "1.5"),
        ("periods", "1.5"),
        ("bom", "7"),
        ("holding_cost", "2031-01-06"),
    ],
)
def test_a_value_that_a_setting_cannot_have_is_refused(tmp_path, name, value):
    with pytest.raises(unbuild.InputError, match=f"{name} must be"):
        unbuild.read(write_setting(tmp_path, name, value))


def test_a_mapped_header_of_the_wrong_type_is_named(tmp_path):
    path = write_week(tmp_path, 1, "[map]\ndemand.quantity = ['a']")
    with pytest.raises(unbuild.InputError, match=r"demand\.quantity under \[map\] must be a header"):
        unbuild.read(path)
