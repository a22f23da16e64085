"""The textbook model, with stock variables and X <= 100000 Z, on HiGHS, SCIP or Gurobi with their default settings."""

import time
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import numpy as np

from unbuild import Problem
from unbuild.model.problem import arrays_of
from unbuild.solving.formulation.highs import Highs
from unbuild.solving.formulation.linear import NONE, ModelBuilder
from unbuild.solving.network.grids import shift_rows
from unbuild.solving.network.network import Network

BIG_M = 100_000
"""The largest lot that a setup allows."""

HIGHS_FEASIBLE = 2
"""The status by which HiGHS says that it has a feasible solution."""

SCIP_INFINITY = 1e19
"""SCIP reports a larger figure where it has no bound."""


class Answer(NamedTuple):
    """What a solver reached. The cost or the bound is None if it has none."""

    cost: float | None
    bound: float | None
    seconds: float


class PlainModel:
    """The textbook model of a problem without firm orders. Its variables are grids of column numbers."""

    def __init__(self, net: Network) -> None:
        assert np.isnan(net.firm).all()
        self.net = net
        self.builder = ModelBuilder()
        self.all_ops = np.ones(net.max_lot.shape, bool)

        lot_cost = net.operation_cost + net.just_in_time_cost
        self.lots = self.builder.columns(self.all_ops, lot_cost, net.max_lot, integer=True)
        self.setups = self.builder.columns(self.all_ops, net.setup_cost, 1, integer=True)
        balances = self._add_stock_balances()
        self.least_lot_rows = self._add_setup_links()

        may_be_lost = np.isfinite(net.shortage_cost) & (net.demand > 0)
        is_before_last = np.arange(net.n_periods) < net.n_periods - 1
        may_wait = np.isfinite(net.backlog_cost) & is_before_last
        self.lost = self.builder.columns(may_be_lost, net.shortage_cost, net.demand)
        self.waiting = self.builder.columns(may_wait, net.backlog_cost)
        self._put_unserved(balances)
        # No more demand can go unserved in a period than is due in it.
        self._put_unserved(self.builder.rows(may_wait, upper=net.demand))

        self._add_substitution_limits()
        self.capacity_rows = self._add_capacities()

    def _add_stock_balances(self) -> np.ndarray:
        """Add the stock, the purchases and the scrap, and return the rows that balance them with the lots."""
        net = self.net
        builder = self.builder
        is_stocked = np.repeat(~net.just_in_time[:, None], net.n_periods, axis=1)
        stock = builder.columns(is_stocked, net.holding_cost, net.max_stock[:, None], net.safety_stock[:, None])
        net_demand = net.demand - net.supply
        balances = builder.rows(is_stocked, net_demand, net_demand)
        builder.put(balances, stock, -1)
        builder.put(balances[:, 1:], stock[:, :-1])

        builder.put(balances[net.input_item], self.lots[net.input_op], -net.input_quantity[:, None])
        arriving_lots = shift_rows(self.lots[net.output_op], net.output_lead, NONE)
        builder.put(balances[net.output_item], arriving_lots, net.output_gain[:, None])

        purchases = builder.columns(is_stocked & np.isfinite(net.purchase_cost), net.purchase_cost, integer=True)
        builder.put(balances, purchases)
        disposals = builder.columns(is_stocked & np.isfinite(net.disposal_cost), net.disposal_cost)
        builder.put(balances, disposals, -1)
        return balances

    def _add_setup_links(self) -> np.ndarray:
        """Keep each lot at 0 without a setup, and between the least lot and `BIG_M` with one.

        Return the rows for the least lots.
        """
        builder = self.builder
        at_most = builder.rows(self.all_ops, upper=0)
        builder.put(at_most, self.lots)
        builder.put(at_most, self.setups, -BIG_M)

        min_lot = self.net.min_lot[:, None]
        at_least = builder.rows(self.all_ops & (min_lot > 0), lower=0)
        builder.put(at_least, self.lots)
        builder.put(at_least, self.setups, -min_lot)
        return at_least

    def _put_unserved(self, rows: np.ndarray, items: np.ndarray | slice = slice(None)) -> None:
        """Add to these rows the demand that goes unserved in each period: what is lost, and the growth in backlog."""
        self.builder.put(rows, self.lost[items])
        self.builder.put(rows, self.waiting[items])
        self.builder.put(rows[:, 1:], self.waiting[items, :-1], -1)

    def _add_substitution_limits(self) -> None:
        """Let substitutes stand in for no more of an item than is used."""
        limits = self.net.use_limits
        everywhere = np.ones((len(limits.item), self.net.n_periods), bool)
        rows = self.builder.rows(everywhere, upper=limits.room(self.net))
        self.builder.put(rows[limits.limit], self.lots[limits.op], limits.factor[:, None])
        self._put_unserved(rows[limits.counts_demand], limits.item[limits.counts_demand])

    def _add_capacities(self) -> np.ndarray:
        """Keep each resource's load within its time and its overtime, and return those rows."""
        net = self.net
        builder = self.builder
        rows = builder.rows(np.ones(net.available.shape, bool), upper=net.available)
        overtime = builder.columns(net.overtime > 0, net.overtime_cost, net.overtime)
        builder.put(rows, overtime, -1)
        builder.put(rows[net.route_resource], self.lots[net.route_op], net.unit_time[:, None])
        builder.put(rows[net.route_resource], self.setups[net.route_op], net.setup_time[:, None])
        return rows


def write_plain(problem: Problem, path: Path) -> int:
    """Write a problem's textbook model as an MPS file. Return its number of rows or of columns, whichever is larger."""
    builder = PlainModel(Network.of(arrays_of(problem))).builder
    names = [f"x{column}" for column in range(builder.width)]
    Highs(builder.model(), integer=True).write_mps(str(path), names)
    return max(builder.count, builder.width)


def solve_with_highs(path: Path, time_limit: float) -> Answer:
    """Solve an MPS file with HiGHS. The time to read it is not counted."""
    import highspy

    solver = highspy.Highs()
    solver.silent()
    solver.readModel(str(path))
    solver.setOptionValue("time_limit", float(time_limit))
    started = time.perf_counter()
    solver.run()

    info = solver.getInfo()
    cost = None
    if info.primal_solution_status == HIGHS_FEASIBLE:
        cost = info.objective_function_value
    bound = None
    if np.isfinite(info.mip_dual_bound):
        bound = info.mip_dual_bound
    return Answer(cost, bound, time.perf_counter() - started)


def solve_with_scip(path: Path, time_limit: float) -> Answer:
    """Solve an MPS file with SCIP. The time to read it is not counted."""
    import pyscipopt

    solver = pyscipopt.Model()
    solver.hideOutput()
    solver.readProblem(str(path))
    solver.setParam("limits/time", time_limit)
    started = time.perf_counter()
    solver.optimize()

    cost = None
    if solver.getNSols():
        cost = solver.getObjVal()
    bound = None
    if abs(solver.getDualbound()) < SCIP_INFINITY:
        bound = solver.getDualbound()
    return Answer(cost, bound, time.perf_counter() - started)


def solve_with_gurobi(path: Path, time_limit: float) -> Answer | None:
    """Solve an MPS file with Gurobi, or return None if its licence does not allow a model of that size."""
    import gurobipy

    settings = {"OutputFlag": 0, "TimeLimit": time_limit}
    with gurobipy.Env(params=settings) as env, gurobipy.read(str(path), env) as solver:
        started = time.perf_counter()
        try:
            solver.optimize()
        except gurobipy.GurobiError:
            return None

        cost = None
        if solver.SolCount:
            cost = solver.ObjVal
        return Answer(cost, solver.ObjBound, time.perf_counter() - started)


GENERAL_SOLVERS = {"HiGHS": solve_with_highs, "SCIP": solve_with_scip}
"""The general solvers that are installed, by name."""
if find_spec("gurobipy"):
    GENERAL_SOLVERS["Gurobi"] = solve_with_gurobi
