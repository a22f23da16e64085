"""The exported model is solved by other solvers than HiGHS."""

import re
import shutil
import subprocess

import pytest
from problems import random_tables, small
from reference import plain_optimum

import unbuild


def optimum(solver, model_file):
    """Solve an LP file with cbc or glpsol. Return the least cost, or None if the model is infeasible."""
    if not shutil.which(solver):
        pytest.skip(f"{solver} is not installed")

    answer_file = model_file.with_suffix(".txt")
    if solver == "cbc":
        command = ["cbc", model_file, "solve", "solution", answer_file]
        cost_pattern = r"Optimal - objective value (\S+)"
    else:
        command = ["glpsol", "--lp", model_file, "-o", answer_file]
        cost_pattern = r"OPTIMAL\s+Objective: +cost = (\S+)"
    subprocess.run(command, check=True, capture_output=True, timeout=60)

    match = re.search(cost_pattern, answer_file.read_text())
    if match is None:
        return None
    return float(match.group(1))


@pytest.mark.parametrize("solver", ["cbc", "glpsol"])
@pytest.mark.parametrize("seed", range(12))
def test_another_solver_finds_the_same_optimum(solver, seed, tmp_path):
    tables = random_tables(seed, items=6, periods=3)
    for item in tables["items"]:
        item.update(shortage_cost=30, disposal_cost=1, safety_stock=0)
    model_file = tmp_path / "m.lp"

    unbuild.write(unbuild.Problem.from_tables(**tables), model_file)

    assert optimum(solver, model_file) == pytest.approx(plain_optimum(tables))


@pytest.mark.parametrize("solver", ["cbc", "glpsol"])
def test_whole_units_and_empty_rows(solver, tmp_path):
    idle = [{"resource": "idle", "available": 5}]
    model_file = tmp_path / "m.lp"

    feasible = small("A>B:2", {"B": [3]}, capacity=idle)
    unbuild.write(feasible, model_file)
    assert optimum(solver, model_file) == 2

    infeasible = small("A>B:2", {"B": [3]}, returns={"A": [1]}, capacity=idle)
    unbuild.write(infeasible, model_file)
    assert optimum(solver, model_file) is None


@pytest.mark.parametrize(("demand", "expects_warning"), [(50, False), (5_000_000, True)])
def test_a_large_big_m_draws_a_warning(cli, tmp_path, demand, expects_warning):
    problem = small("A>B:1", {"B": [1, demand]}, items={"A": {"setup_cost": 9}})
    unbuild.write(problem, tmp_path / "p.json")

    outcome = cli("convert", tmp_path / "p.json", tmp_path / "m.lp")

    command_warns = "slip past their setups" in outcome.err
    file_warns = "big-M" in (tmp_path / "m.lp").read_text()
    assert command_warns == expects_warning
    assert file_warns == expects_warning
