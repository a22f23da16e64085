"""The textbook model, with stock variables and X <= 100000 Z, on HiGHS, SCIP or Gurobi with their default settings."""

import multiprocessing
import tempfile
import time
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from unbuild import Problem
from unbuild.model.problem import arrays_of
from unbuild.solving.formulation.highs import Highs
from unbuild.solving.formulation.linear import NONE, ModelBuilder
from unbuild.solving.network.grids import shifted
from unbuild.solving.network.network import Network

BIG = 100_000
PATIENCE = 10
Answer = tuple[float | None, float | None, float]  # cost, bound, seconds


def write_plain(problem: Problem, path: Path) -> None:
    net, model = Network.of(arrays_of(problem)), ModelBuilder()
    assert np.isnan(net.firm).all()
    ops, stocked = np.ones(net.max_lot.shape, bool), np.repeat(~net.just_in_time[:, None], net.n_periods, axis=1)
    lots = model.columns(ops, net.operation_cost + net.just_in_time_cost, net.max_lot, integer=True)
    setups = model.columns(ops, net.setup_cost, 1, integer=True)
    stock = model.columns(stocked, net.holding_cost, net.max_stock[:, None], net.safety_stock[:, None])
    balance = model.rows(stocked, net.demand - net.supply, net.demand - net.supply)
    model.put(balance, stock, -1)
    model.put(balance[:, 1:], stock[:, :-1])
    model.put(balance[net.input_item], lots[net.input_op], -net.input_quantity[:, None])
    model.put(balance[net.output_item], shifted(lots[net.output_op], net.output_lead, NONE), net.output_gain[:, None])
    model.put(balance, model.columns(stocked & np.isfinite(net.purchase_cost), net.purchase_cost, integer=True))
    model.put(balance, model.columns(stocked & np.isfinite(net.disposal_cost), net.disposal_cost), -1)
    link = model.rows(ops, upper=0)
    model.put(link, lots)
    model.put(link, setups, -BIG)
    least = model.rows(ops & (net.min_lot[:, None] > 0), lower=0)
    model.put(least, lots)
    model.put(least, setups, -net.min_lot[:, None])
    lost = model.columns(np.isfinite(net.shortage_cost) & (net.demand > 0), net.shortage_cost, net.demand)
    may_wait = np.isfinite(net.backlog_cost) & (np.arange(net.n_periods) < net.n_periods - 1)
    waiting = model.columns(may_wait, net.backlog_cost)

    def put_unserved(rows: np.ndarray, items: np.ndarray | slice = slice(None)) -> None:
        model.put(rows, lost[items])
        model.put(rows, waiting[items])
        model.put(rows[:, 1:], waiting[items, :-1], -1)

    put_unserved(balance)
    put_unserved(model.rows(may_wait, upper=net.demand))
    limits = net.use_limits
    used = model.rows(np.ones((len(limits.item), net.n_periods), bool), upper=limits.room(net))
    model.put(used[limits.limit], lots[limits.op], limits.factor[:, None])
    put_unserved(used[limits.counts_demand], limits.item[limits.counts_demand])
    capacity = model.rows(np.ones(net.available.shape, bool), upper=net.available)
    model.put(capacity, model.columns(net.overtime > 0, net.overtime_cost, net.overtime), -1)
    model.put(capacity[net.route_resource], lots[net.route_op], net.unit_time[:, None])
    model.put(capacity[net.route_resource], setups[net.route_op], net.setup_time[:, None])
    Highs(model.model(), integer=True).write_mps(str(path), [f"x{n}" for n in range(model.width)])


def on_highs(path: Path, seconds: float) -> Answer:
    import highspy

    solver = highspy.Highs()
    solver.silent()
    solver.readModel(str(path))
    solver.setOptionValue("time_limit", float(seconds))
    started = time.perf_counter()
    solver.run()
    info = solver.getInfo()
    cost = info.objective_function_value if info.primal_solution_status == 2 else None
    return cost, info.mip_dual_bound if np.isfinite(info.mip_dual_bound) else None, time.perf_counter() - started


def on_scip(path: Path, seconds: float) -> Answer:
    import pyscipopt

    solver = pyscipopt.Model()
    solver.hideOutput()
    solver.readProblem(str(path))
    solver.setParam("limits/time", seconds)
    started = time.perf_counter()
    solver.optimize()
    bound = solver.getDualbound()
    return (
        solver.getObjVal() if solver.getNSols() else None,
        bound if abs(bound) < 1e19 else None,
        time.perf_counter() - started,
    )


def on_gurobi(path: Path, seconds: float) -> Answer | None:
    """None where its licence does not take the size."""
    import gurobipy

    with gurobipy.Env(params={"OutputFlag": 0, "TimeLimit": seconds}) as env, gurobipy.read(str(path), env) as solver:
        started = time.perf_counter()
        try:
            solver.optimize()
        except gurobipy.GurobiError:
            return None
        return solver.ObjVal if solver.SolCount else None, solver.ObjBound, time.perf_counter() - started


PEERS = {"HiGHS": on_highs, "SCIP": on_scip} | ({"Gurobi": on_gurobi} if find_spec("gurobipy") else {})


def peer_answers(problem: Problem, seconds: float) -> dict[str, Answer | None]:
    """HiGHS and SCIP use one core each, and so run side by side. Gurobi then has the whole machine.

    A peer that overruns its limit by `PATIENCE` seconds is stopped, and has no plan.
    """
    answers = {}
    with tempfile.TemporaryDirectory() as folder:
        write_plain(problem, path := Path(folder, "plain.mps"))
        for names in filter(None, (list(PEERS)[:2], list(PEERS)[2:])):
            with multiprocessing.get_context("spawn").Pool(len(names)) as pool:
                runs = {name: pool.apply_async(PEERS[name], (path, seconds)) for name in names}
                deadline = time.monotonic() + seconds + PATIENCE
                for name, run in runs.items():
                    try:
                        answers[name] = run.get(max(deadline - time.monotonic(), 0))
                    except multiprocessing.TimeoutError:
                        answers[name] = (None, None, seconds + PATIENCE)
    return answers
