"""The exported model in solvers other than HiGHS."""

import re
import shutil
import subprocess

import pytest
from problems import random_tables, small
from reference import plain_optimum

import unbuild


def optimum(solver, path):
    """None if the solver finds the model infeasible."""
    if not shutil.which(solver):
        pytest.skip(f"{solver} is not installed")
    answer = path.with_suffix(".txt")
    words = [path, "solve", "solution", answer] if solver == "cbc" else ["--lp", path, "-o", answer]
    subprocess.run([solver, *words], check=True, capture_output=True, timeout=60)
    found = re.search(r"Optimal - objective value (\S+)|OPTIMAL\s+Objective: +cost = (\S+)", answer.read_text())
    return found and float(found[1] or found[2])


@pytest.mark.parametrize("solver", ["cbc", "glpsol"])
@pytest.mark.parametrize("seed", range(12))
def test_the_same_optimum(solver, seed, tmp_path):
    tables = random_tables(seed, items=6, periods=3)
    for row in tables["items"]:
        row |= {"shortage_cost": 30, "disposal_cost": 1, "safety_stock": 0}
    unbuild.write(unbuild.Problem.from_tables(**tables), tmp_path / "m.lp")
    assert optimum(solver, tmp_path / "m.lp") == pytest.approx(plain_optimum(tables))


@pytest.mark.parametrize("solver", ["cbc", "glpsol"])
def test_whole_units_and_empty_rows(solver, tmp_path):
    idle = [{"resource": "idle", "available": 5}]
    unbuild.write(small("A>B:2", {"B": [3]}, capacity=idle), tmp_path / "m.lp")
    assert optimum(solver, tmp_path / "m.lp") == 2
    unbuild.write(small("A>B:2", {"B": [3]}, {"A": [1]}, capacity=idle), tmp_path / "m.lp")
    assert optimum(solver, tmp_path / "m.lp") is None


@pytest.mark.parametrize(("demand", "warned"), [(50, False), (5_000_000, True)])
def test_a_large_big_m_draws_a_warning(cli, tmp_path, demand, warned):
    unbuild.write(small("A>B:1", {"B": [1, demand]}, items={"A": {"setup_cost": 9}}), tmp_path / "p.json")
    assert ("slip past their setups" in cli("convert", tmp_path / "p.json", tmp_path / "m.lp").err) == warned
    assert ("big-M" in (tmp_path / "m.lp").read_text()) == warned
