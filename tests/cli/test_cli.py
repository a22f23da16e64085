"""The command: what it prints, what it writes, and the status that it ends with."""

import json
import re
import shutil
import subprocess
import sys

import pytest
from problems import EXAMPLES, small

import unbuild


@pytest.fixture
def saved(tmp_path):
    """Give a function that writes a problem to a file, and returns the file's path."""

    def save(problem):
        path = tmp_path / "problem.json"
        unbuild.write(problem, path)
        return path

    return save


def test_json_has_the_documented_fields(cli, saved):
    problem = small("A>B:2", {"B": [3, 0]}, items={"B": {"holding_cost": 1}})
    expected = {
        "format": 1,
        "status": "optimal",
        "method": "auto",
        "cost": 4,
        "bound": 4,
        "gap": 0,
        "costs": {"setup": 0, "operation": 2, "holding": 2},
        "orders": [{"item": "A", "operation": None, "period": 1, "quantity": 2}],
        "purchases": [{"item": "A", "period": 1, "quantity": 2}],
        "stock": [{"item": "B", "period": t, "quantity": 1} for t in (1, 2)],
        "levels": [{"product": "A", "operation": None, "depth": 1, "units": 2, "opened": [], "whole": []}],
        "disposals": [],
        "shortages": [],
        "backlog": [],
        "warnings": [],
    }

    outcome = cli("plan", saved(problem), "--json")

    assert outcome.status == 0
    assert {key: outcome.json[key] for key in expected} == expected


def test_no_plan_is_status_3_with_its_reason(cli, saved):
    path = saved(small("A>B:1", {"B": [3]}, returns={"A": [1]}))

    outcome = cli("plan", path)
    assert outcome.status == 3
    assert "B is 2 short in period 1" in outcome.out
    assert "2 more A in period 1 would allow a plan" in outcome.out

    record = cli("plan", path, "--json").json
    assert record["status"] == "infeasible"
    for key in ("cost", "bound", "gap", "costs"):
        assert record[key] is None
    assert record["explanation"]["shortfalls"][0]["quantity"] == 2

    assert cli("plan", path, "--allow-shortfall").status == 0


def test_the_summary_fits_one_screen(cli, saved):
    path = saved(unbuild.generate(items=300, periods=30))

    summary = cli("plan", path, "--time-limit", 1).out

    lines = summary.splitlines()
    assert len(lines) <= 36
    assert max(len(line) for line in lines) <= 110
    for words in ("Status", "two-phase", "on order", "holding", "Orders", "Levels"):
        assert words in summary


@pytest.mark.parametrize("name", ["plan.json", "plan.xlsx", "plan"])
def test_a_saved_plan_is_priced_again(cli, tmp_path, name):
    problem = EXAMPLES / "battery-packs"
    planned = cli("plan", problem, "--time-limit", 0.5, "--json", "-o", tmp_path / name)

    checked = cli("check", problem, tmp_path / name, "--json")

    assert checked.status == 0
    assert checked.json["cost"] == pytest.approx(planned.json["cost"])


def test_an_edited_plan_shows_its_violations(cli, saved, tmp_path):
    problem = saved(small("A>B:1", {"B": [3]}))
    plan = tmp_path / "plan.json"
    plan.write_text(json.dumps({"orders": [{"item": "A", "period": 1, "quantity": 2}]}))

    outcome = cli("check", problem, plan)

    assert outcome.status == 3
    assert "B is 1 short in period 1" in outcome.out


@pytest.mark.parametrize("target", ["in", "in/bom.csv", "nowhere/plan.json", "plan.doc"])
def test_bad_outputs_are_refused_before_solving(cli, tmp_path, monkeypatch, target):
    shutil.copytree(EXAMPLES / "laptops", tmp_path / "in")
    monkeypatch.setattr("unbuild.cli.plan.solve", None)

    outcome = cli("plan", tmp_path / "in", "-o", tmp_path / target)

    assert outcome.status == 2
    assert unbuild.read(tmp_path / "in") == unbuild.read(EXAMPLES / "laptops")


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def fail_half_way(_problem, draft, _target):
        draft.write_text("half")
        raise OSError(28, "No space left on device")

    path = tmp_path / "p.json"
    path.write_text("old")
    monkeypatch.setattr("unbuild.writing.outputs._write_problem", fail_half_way)

    with pytest.raises(unbuild.InputError, match="No space"):
        unbuild.write(small("A>B:1", {"B": [1]}), path)

    assert list(tmp_path.iterdir()) == [path]
    assert path.read_text() == "old"


@pytest.mark.parametrize(
    ("flag", "value"),
    [("--time-limit", "nan"), ("--gap", "2"), ("--workers", "0"), ("--freeze", "1"), ("--seed", "-1")],
)
def test_a_bad_setting_is_status_2(cli, flag, value):
    assert cli("plan", EXAMPLES / "laptops", flag, value).status == 2


def test_a_generated_problem_is_the_same_after_converting(cli, tmp_path):
    options = ["--items", 30, "--common", "5%", "--yields", 1, 2, "--seed", 7]

    generated = cli("generate", *options, "-o", tmp_path / "p.json")
    converted = cli("convert", tmp_path / "p.json", "-o", tmp_path / "tables")

    assert generated.status == 0
    assert converted.status == 0
    assert unbuild.read(tmp_path / "tables") == unbuild.generate(items=30, common=0.05, yields=(1, 2), seed=7)


def test_a_small_plan_loads_nothing_heavy(saved):
    script = "import sys; from unbuild.cli import main; main(sys.argv[1:]); print(*sys.modules)"
    command = [sys.executable, "-c", script, "plan", saved(unbuild.generate())]

    process = subprocess.run(command, capture_output=True, text=True, check=True)

    assert "Status: optimal" in process.stdout
    heavy = {"numba", "numpy.random", "plotly", "xlsxwriter", "pandas", "unbuild.solving.runtime.workers"}
    loaded = set(process.stdout.split())
    assert not heavy & loaded


def test_version_and_public_names():
    command = [sys.executable, "-m", "unbuild", "--version"]

    process = subprocess.run(command, capture_output=True, text=True, check=True)

    assert process.stdout == f"unbuild {unbuild.__version__}\n"
    for name in unbuild.__all__:
        assert callable(getattr(unbuild, name))


def test_verbose_lists_the_phases_apart_from_the_result(cli, tmp_path):
    problem = unbuild.generate("plant", items=14, periods=6, products=3, seed=3)
    unbuild.write(problem, tmp_path / "plant.json")
    outcome = cli("plan", tmp_path / "plant.json", "--verbose", "--json", "--time-limit", 60)
    assert outcome.json["status"] == "optimal"
    assert re.search(r"\n  baseline +\d\.\d\d +\d\.\d\d +[\d,.]+ +- +first plan\n", outcome.err)
    assert re.search(r"\n    simplex method +.*bound \+\d", outcome.err)
    assert "Phases" not in cli("plan", tmp_path / "plant.json", "--time-limit", 60).err
