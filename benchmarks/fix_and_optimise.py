"""A plain fix-and-optimise, which is the literature's baseline for lot sizing. It is not tuned, and uses one core.

The plain model stays in one instance of HiGHS. All setups are on at the start. Each step frees a few of them, holds the
others, and solves for the freed setups and for all lots. Artificial overtime at a high price gives each step a
solution, and so does a like price on falling short of a least lot. A solution that still uses either is no plan.

Lots and purchases are fractions here, so the cost may be a little lower than that of any real plan. No bound is proved.
"""

import time
from collections.abc import Iterator
from typing import NamedTuple

import highspy
import numpy as np
from plain import HIGHS_FEASIBLE, Answer, PlainModel

from unbuild import Problem
from unbuild.model.problem import arrays_of
from unbuild.solving.formulation.linear import NONE
from unbuild.solving.network.network import Network

RESOURCE_PERIODS = 4
"""A step frees the setups of one resource for so many periods."""

NEIGHBOUR_PERIODS = 8
"""A step frees the setups of an operation and its neighbours for so many periods."""

NEIGHBOURS = 2
"""So many neighbours are freed with an operation."""

PENALTY_FACTOR = 10
"""An artificial unit costs this many times the model's largest cost."""

TOLERANCE = 1e-6
"""Less artificial use than this counts as none, and so does a saving of less than this share of the cost."""

OPTIONS = {
    "output_flag": False,
    "threads": 1,
    "mip_max_nodes": 200,
    "mip_allow_restart": False,
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
}
"""The settings of HiGHS. Its heuristics and restarts are off, as each step is small and starts from a solution."""


class Solution(NamedTuple):
    """A value for each column, and the cost with the artificial units in it."""

    cost: float
    values: np.ndarray


class ElasticModel:
    """The plain model in HiGHS, with fractional lots and artificial columns. Between steps, all setups are held."""

    def __init__(self, plain: PlainModel) -> None:
        self.setups = plain.setups
        self.can_run = plain.net.max_lot >= np.maximum(plain.net.min_lot[:, None], 1)
        overtime = self._add_artificial_columns(plain, plain.capacity_rows, -1)
        shortfalls = self._add_artificial_columns(plain, plain.least_lot_rows, 1)
        self.artificial = np.concatenate([overtime, shortfalls])

        model = plain.builder.model()
        model.cost[self.artificial] = PENALTY_FACTOR * max(np.abs(model.cost).max(initial=0), 1)
        rows = model.rows
        self.highs = highspy.Highs()
        for name, value in OPTIONS.items():
            self._set_option(name, value)
        self.highs.addVars(len(model.cost), model.lower, model.upper)
        self.highs.changeColsCost(len(model.cost), np.arange(len(model.cost)), model.cost)
        self.highs.addRows(rows.size, rows.lower, rows.upper, len(rows.value), rows.start[:-1], rows.column, rows.value)
        self._hold(self.setups.ravel(), self.can_run.ravel().astype(float))

    @staticmethod
    def _add_artificial_columns(plain: PlainModel, rows: np.ndarray, coefficient: int) -> np.ndarray:
        """Give each of these rows a column by which it can be violated, and return those columns."""
        columns = plain.builder.columns(rows != NONE, 0)
        plain.builder.put(rows, columns, coefficient)
        return columns[columns != NONE]

    def _set_option(self, name: str, value: object) -> None:
        if self.highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise ValueError(f"HiGHS does not take the option {name} = {value!r}")

    def _hold(self, columns: np.ndarray, values: np.ndarray) -> None:
        """Fix these setups. They are made continuous, so that HiGHS solves an LP while no setup is free."""
        self.highs.changeColsBounds(len(columns), columns, values, values)
        self.highs.changeColsIntegrality(len(columns), columns, np.zeros(len(columns), np.uint8))

    def _free(self, columns: np.ndarray) -> None:
        """Let these setups be 0 or 1."""
        self.highs.changeColsBounds(len(columns), columns, np.zeros(len(columns)), np.ones(len(columns)))
        self.highs.changeColsIntegrality(len(columns), columns, np.ones(len(columns), np.uint8))

    def solve(self, deadline: float) -> Solution | None:
        """Solve the model as it stands, or return None if no solution is found before the deadline."""
        seconds = deadline - time.perf_counter()
        if seconds <= 0:
            return None
        self._set_option("time_limit", self.highs.getRunTime() + seconds)  # HiGHS counts the time of all its runs.
        self.highs.run()
        info = self.highs.getInfo()
        if info.primal_solution_status != HIGHS_FEASIBLE:
            return None
        return Solution(info.objective_function_value, np.array(self.highs.getSolution().col_value))

    def improve(self, best: Solution, freed: np.ndarray, deadline: float) -> Solution:
        """Solve with these setups free, and return the better of the new solution and the best so far."""
        self._free(freed)
        self.highs.setSolution(len(best.values), np.arange(len(best.values)), best.values)
        found = self.solve(deadline)
        if is_cheaper(found, best):
            # A large lot can slip through on a setup that is nearly 0, so the rounded setups are priced again.
            self._hold(freed, found.values[freed].round())
            found = self.solve(deadline)
            if is_cheaper(found, best):
                return found
        self._hold(freed, best.values[freed].round())
        return best

    def is_plan(self, solution: Solution) -> bool:
        """Tell whether a solution does without the artificial columns."""
        return solution.values[self.artificial].max(initial=0) <= TOLERANCE


def is_cheaper(found: Solution | None, best: Solution) -> bool:
    """Tell whether a solution was found that costs less than the best by more than rounding error."""
    return found is not None and found.cost < best.cost - TOLERANCE * abs(best.cost)


def neighbours_of(net: Network, op: int) -> np.ndarray:
    """Return the other operations that give what this one takes, or take what it gives."""
    givers = net.output_op[np.isin(net.output_item, net.input_item[net.input_op == op])]
    takers = net.input_op[np.isin(net.input_item, net.output_item[net.output_op == op])]
    return np.setdiff1d(np.union1d(givers, takers), [op])


def windows(n_periods: int, length: int) -> list[slice]:
    """Cover the horizon with windows of this length, each of which overlaps half of the next."""
    stride = length // 2
    return [slice(first, first + length) for first in range(0, max(n_periods - stride, 1), stride)]


def subproblems(net: Network, rng: np.random.Generator) -> Iterator[tuple[np.ndarray, slice]]:
    """Yield the operations and periods of each step in one pass: by operation, by resource, and then by neighbours."""
    for op in range(net.n_ops):
        yield np.array([op]), slice(None)
    for resource in np.unique(net.route_resource):
        for periods in windows(net.n_periods, RESOURCE_PERIODS):
            yield np.unique(net.route_op[net.route_resource == resource]), periods
    for op in range(net.n_ops):
        neighbours = neighbours_of(net, op)
        for periods in windows(net.n_periods, NEIGHBOUR_PERIODS):
            yield np.append(rng.permutation(neighbours)[:NEIGHBOURS], op), periods


def solve_by_fix_and_optimise(problem: Problem, time_limit: float) -> Answer:
    """Make passes over the subproblems until the time is up. The time to build the model is not counted."""
    net = Network.of(arrays_of(problem))
    model = ElasticModel(PlainModel(net))
    started = time.perf_counter()
    deadline = started + time_limit

    best = model.solve(deadline)
    if best is None:
        return Answer(None, None, time.perf_counter() - started)
    rng = np.random.default_rng(0)
    while model.can_run.any() and time.perf_counter() < deadline:
        for ops, periods in subproblems(net, rng):
            if time.perf_counter() >= deadline:
                break
            freed = model.setups[ops, periods][model.can_run[ops, periods]]
            if len(freed):
                best = model.improve(best, np.sort(freed), deadline)

    cost = best.cost if model.is_plan(best) else None
    return Answer(cost, None, time.perf_counter() - started)
