import json
import shutil
import subprocess
import sys

import pytest
from problems import EXAMPLES, small

import unbuild


@pytest.fixture
def saved(tmp_path):
    def save(problem):
        unbuild.write(problem, tmp_path / "problem.json")
        return tmp_path / "problem.json"

    return save


def test_json_is_the_contract(cli, saved):
    outcome = cli("plan", saved(small("A>B:2", {"B": [3, 0]}, items={"B": {"holding_cost": 1}})), "--json")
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
    } | {name: [] for name in ("disposals", "shortages", "backlog", "warnings")}
    assert (outcome.status, {key: outcome.json[key] for key in expected}) == (0, expected)


def test_no_plan_is_status_3_with_its_reason(cli, saved):
    path = saved(small("A>B:1", {"B": [3]}, {"A": [1]}))
    outcome = cli("plan", path)
    assert outcome.status == 3
    assert "B is 2 short in period 1" in outcome.out
    assert "2 more A in period 1 would allow a plan" in outcome.out
    record = cli("plan", path, "--json").json
    assert [record[key] for key in ("status", "cost", "bound", "gap", "costs")] == [
        "infeasible",
        None,
        None,
        None,
        None,
    ]
    assert record["explanation"]["shortfalls"][0]["quantity"] == 2
    assert cli("plan", path, "--allow-shortfall").status == 0


def test_the_summary_fits_one_screen(cli, saved):
    lines = cli("plan", saved(unbuild.generate(items=300, periods=30)), "--time-limit", 1).out.splitlines()
    assert len(lines) <= 36
    assert max(map(len, lines)) <= 110
    assert all(
        any(word in line for line in lines)
        for word in ("Status", "two-phase", "on order", "holding", "Orders", "Levels")
    )


@pytest.mark.parametrize("name", ["plan.json", "plan.xlsx", "plan"])
def test_a_saved_plan_is_priced_again(cli, tmp_path, name):
    made = cli("plan", EXAMPLES / "battery-packs", "--time-limit", 0.5, "--json", "-o", tmp_path / name)
    checked = cli("check", EXAMPLES / "battery-packs", tmp_path / name, "--json")
    assert (checked.status, checked.json["cost"]) == (0, pytest.approx(made.json["cost"]))


def test_an_edited_plan_shows_its_violations(cli, saved, tmp_path):
    (tmp_path / "plan.json").write_text(json.dumps({"orders": [{"item": "A", "period": 1, "quantity": 2}]}))
    outcome = cli("check", saved(small("A>B:1", {"B": [3]})), tmp_path / "plan.json")
    assert outcome.status == 3
    assert "B is 1 short in period 1" in outcome.out


@pytest.mark.parametrize("target", ["in", "in/bom.csv", "nowhere/plan.json", "plan.doc"])
def test_bad_outputs_are_refused_before_solving(cli, tmp_path, monkeypatch, target):
    shutil.copytree(EXAMPLES / "laptops", tmp_path / "in")
    monkeypatch.setattr("unbuild.cli.plan.solve", None)
    assert cli("plan", tmp_path / "in", "-o", tmp_path / target).status == 2
    assert unbuild.read(tmp_path / "in") == unbuild.read(EXAMPLES / "laptops")


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def fail(_problem, draft, _target):
        draft.write_text("half")
        raise OSError(28, "No space left on device")

    (tmp_path / "p.json").write_text("old")
    monkeypatch.setattr("unbuild.writing.outputs._write_problem", fail)
    with pytest.raises(unbuild.InputError, match="No space"):
        unbuild.write(small("A>B:1", {"B": [1]}), tmp_path / "p.json")
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("p.json", "old")]


@pytest.mark.parametrize(
    "words", [["--time-limit", "nan"], ["--gap", "2"], ["--workers", "0"], ["--freeze", "1"], ["--seed", "-1"]]
)
def test_bad_settings(cli, words):
    assert cli("plan", EXAMPLES / "laptops", *words).status == 2


def test_generate_and_convert(cli, tmp_path):
    assert (
        cli(
            "generate", "--items", 30, "--common", "5%", "--yields", 1, 2, "--seed", 7, "-o", tmp_path / "p.json"
        ).status
        == 0
    )
    assert cli("convert", tmp_path / "p.json", "-o", tmp_path / "tables").status == 0
    assert unbuild.read(tmp_path / "tables") == unbuild.generate(items=30, common=0.05, yields=(1, 2), seed=7)


def test_a_small_plan_loads_nothing_heavy(saved):
    script = "import sys; from unbuild.cli import main; main(sys.argv[1:]); print(*sys.modules)"
    done = subprocess.run(
        [sys.executable, "-c", script, "plan", saved(unbuild.generate())], capture_output=True, text=True, check=True
    )
    assert "Status: optimal" in done.stdout
    heavy = {"numba", "numpy.random", "plotly", "xlsxwriter", "pandas", "unbuild.solving.runtime.workers"}
    assert not heavy & set(done.stdout.split())


def test_version_and_public_names():
    done = subprocess.run([sys.executable, "-m", "unbuild", "--version"], capture_output=True, text=True, check=True)
    assert done.stdout == f"unbuild {unbuild.__version__}\n"
    assert all(callable(getattr(unbuild, name)) for name in unbuild.__all__)
