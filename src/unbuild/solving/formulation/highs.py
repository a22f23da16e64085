"""This is the only module that talks to the solver HiGHS."""

import contextlib
import threading
from collections.abc import Callable, Iterator, Sequence
from typing import Any, Literal, NamedTuple

import highspy
import numpy as np

from .linear import Model, Rows, dual_bound, is_well_scaled, stack
from .tolerances import LARGEST_TRUSTED

Watcher = Callable[[float, np.ndarray | None], bool]
"""A function that is told of the bound and of any new solution during a search. It returns True to stop the search."""

WITHOUT_EXTRAS: dict[str, Any] = {
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_find_analytic_centre": False,
}
"""Options for small models. Most close in a few nodes, and then heuristics and restarts cost more than they save."""

_NO_GAP = {"mip_rel_gap": 0.0, "mip_abs_gap": 1e-9}
"""These options make a search go on to the optimum, unless the caller sets others."""

_SMALLEST_COEFFICIENT = 1e-12
"""HiGHS drops smaller coefficients. This is the least that it can be set to."""

_FEASIBILITY_TOLERANCE = 1e-7
"""HiGHS lets a row be violated by this much, and so do we where a model has no columns."""

_STRICT_DUAL_TOLERANCE = 1e-10
"""An LP is solved again with this tolerance on reduced costs, if HiGHS's usual tolerance has weakened the bound."""

_NEGLIGIBLE_LOSS = 1e-6
"""A loss of the bound that is smaller than this is not worth solving again."""

_LEAST_RAY_BOUND = 1e-9
"""A ray proves that there is no solution only if its bound is above this, and so more than rounding error."""

_STATUS = highspy.HighsModelStatus
_STOPPED_WITH_A_BOUND = (_STATUS.kTimeLimit, _STATUS.kInterrupt, _STATUS.kSolutionLimit)
_EVENT = highspy.cb.HighsCallbackType
_FEASIBLE = int(highspy.SolutionStatus.kSolutionStatusFeasible)
_ROW_WISE = int(highspy.MatrixFormat.kRowwise)
_MINIMISE = int(highspy.ObjSense.kMinimize)

_this_thread = threading.local()


class Outcome(NamedTuple):
    """What came of one run."""

    status: Literal["optimal", "infeasible", "stopped"]
    bound: float
    """A lower bound on the optimum. It is minus infinity if none is known, and infinite if there is no solution."""
    x: np.ndarray | None
    """The best solution, if one was found."""


class Vertex(NamedTuple):
    """The optimum of an LP as HiGHS has it. Nothing about it is checked, so it serves only to look for plans."""

    cost: float
    x: np.ndarray
    reduced_costs: np.ndarray
    basis: highspy.HighsBasis


_NOTHING_KNOWN = Outcome("stopped", bound=-np.inf, x=None)
_INFEASIBLE = Outcome("infeasible", bound=np.inf, x=None)


def is_faithful(model: Model) -> bool:
    """Tell whether HiGHS solves a model as it is. It alters one with very small or very large figures."""
    figures = np.concatenate([model.cost, model.lower, model.rows.lower, model.rows.upper])
    sizes = np.abs(figures[~np.isinf(figures)])
    is_within_range = (sizes < LARGEST_TRUSTED).all() and np.isfinite(model.lower).all()
    return bool(is_within_range and is_well_scaled(model.rows).all())


@contextlib.contextmanager
def leaving_no_trace() -> Iterator[None]:
    """Reset HiGHS's scheduler when the block ends, so that the caller's own later runs can have more threads.

    The first run in a thread fixes how many threads HiGHS has there.
    """
    try:
        yield
    finally:
        if getattr(_this_thread, "has_run", False):
            _this_thread.has_run = False
            highspy.Highs.resetGlobalScheduler(True)


class Highs:
    """One model in HiGHS, as an LP or, if `integer` is true, with its whole numbers. `options` are those of HiGHS.

    HiGHS alters a model whose figures are extreme. Such a model is not `faithful`: HiGHS's solutions are still worth
    trying, but a bound, or that there is no solution, counts only as far as it can be checked on the model itself.

    `model` follows every change that is made here, and `iterations` counts the simplex iterations of the last run.
    """

    def __init__(self, model: Model, integer: bool = False, **options: Any) -> None:
        self.model = model
        self.faithful = is_faithful(model)
        self.iterations = 0
        self._is_mip = integer and bool(model.integer.any())
        self._is_strict = False
        self._cost_scale = _cost_scale(model)

        self._highs: Any = highspy.Highs()
        self.set(output_flag=False, threads=1, parallel="off", **(_NO_GAP | options))
        self.set(small_matrix_value=_SMALLEST_COEFFICIENT)
        self._is_accepted = self._pass_model(integer)

    def set(self, **options: Any) -> None:
        """Set options, by their names in HiGHS."""
        for name, value in options.items():
            if self._highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
                raise ValueError(f"HiGHS does not take the option {name} = {value!r}")

    def add(self, rows: Rows) -> None:
        """Add rows below the others."""
        self.model = self.model._replace(rows=stack([self.model.rows, rows]))
        self.faithful = self.faithful and bool(is_well_scaled(rows).all())
        start = rows.start[:-1].astype(np.int32)
        column = rows.column.astype(np.int32)
        self._highs.addRows(rows.size, rows.lower, rows.upper, len(column), start, column, rows.value)

    def remove(self, rows: np.ndarray) -> None:
        """Remove the rows with these numbers."""
        is_removed = np.isin(np.arange(self.model.rows.size), rows)
        self.model = self.model._replace(rows=self.model.rows.select(~is_removed))
        self._highs.deleteRows(len(rows), rows.astype(np.int32))

    def restrict(self, columns: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> None:
        """Give some columns new bounds."""
        self.model = self.model._replace(lower=self.model.lower.copy(), upper=self.model.upper.copy())
        self.model.lower[columns] = lower
        self.model.upper[columns] = upper
        self._highs.changeColsBounds(len(columns), columns.astype(np.int32), lower, upper)

    def cap_rows(self, rows: np.ndarray, upper: np.ndarray) -> None:
        """Give some rows new upper sides."""
        if not len(rows):
            return
        capped = self.model.rows._replace(upper=self.model.rows.upper.copy())
        capped.upper[rows] = upper
        self.model = self.model._replace(rows=capped)
        self._highs.changeRowsBounds(len(rows), rows.astype(np.int32), capped.lower[rows], upper)

    def basis(self) -> highspy.HighsBasis:
        """Return the simplex basis of the last run, for `start_from` here or in another solver of the same model."""
        return self._highs.getBasis()

    def start_from(self, basis: highspy.HighsBasis) -> None:
        """Let the next run start from a simplex basis."""
        self._highs.setBasis(basis)

    def duals(self) -> np.ndarray:
        """Return the multipliers of the rows in the last run."""
        duals = np.array(self._highs.getSolution().row_dual) / self._cost_scale
        return self._drop_wrong_signs(duals)

    def run(self, seconds: float, start: np.ndarray | None = None, watcher: Watcher | None = None) -> Outcome:
        """Solve within a limit of `seconds`. A solution to `start` from and a `watcher` count only for a MIP."""
        if not self._is_accepted or seconds <= 0:
            return _NOTHING_KNOWN
        if not len(self.model.cost):
            return _outcome_without_columns(self.model)

        if self._is_mip and start is not None:
            self._highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
        if self._is_mip and watcher:
            self._watch(watcher)
        self._run_for(seconds)
        return self._read_outcome(seconds)

    def vertex_below(self, cutoff: float, seconds: float, start: Vertex | None = None) -> Vertex | None:
        """Solve the LP, but give up as soon as it is known to cost `cutoff` or more. That and failure give None."""
        if not self._is_accepted or seconds <= 0:
            return None
        highs = self._highs
        if not len(self.model.cost):
            if self.model.offset < cutoff:
                return Vertex(self.model.offset, np.zeros(0), np.zeros(0), highs.getBasis())
            return None
        if start is not None:
            self.start_from(start.basis)
        self.set(objective_bound=float((cutoff - self.model.offset) * self._cost_scale))
        self._run_for(seconds)

        info = highs.getInfo()
        self.iterations = max(info.simplex_iteration_count, 0)
        cost = self._true_cost(info.objective_function_value)
        if highs.getModelStatus() != _STATUS.kOptimal or cost >= cutoff:
            return None
        solution = highs.getSolution()
        reduced_costs = np.array(solution.col_dual) / self._cost_scale
        return Vertex(cost, np.array(solution.col_value), reduced_costs, highs.getBasis())

    def write_mps(self, path: str, column_names: Sequence[str]) -> None:
        """Write the model as an MPS file. That puts the true costs into HiGHS, so do not run it afterwards."""
        columns = np.arange(len(column_names), dtype=np.int32)
        self._highs.changeObjectiveOffset(self.model.offset)
        self._highs.changeColsCost(len(columns), columns, self.model.cost)
        for column, name in enumerate(column_names):
            self._highs.passColName(column, name)
        if not self._is_accepted or self._highs.writeModel(path) == highspy.HighsStatus.kError:
            raise OSError("HiGHS could not write the model")

    def _run_for(self, seconds: float) -> None:
        highs = self._highs
        # HiGHS's clock goes on from one run to the next, and its time limit is by that clock.
        self.set(time_limit=float(highs.getRunTime() + seconds))
        _this_thread.has_run = True
        has_failed = highs.run() == highspy.HighsStatus.kError
        if has_failed and highs.getModelStatus() == _STATUS.kNotset:
            # The caller has run HiGHS in this thread before, which fixed the thread count. 0 accepts any count.
            self.set(threads=0)
            highs.run()

    def _pass_model(self, integer: bool) -> bool:
        """Hand the model to HiGHS, with its costs scaled, and tell whether HiGHS accepts it."""
        model = self.model
        rows = model.rows
        offset = 0.0  # the constant cost stays outside
        status = self._highs.passModel(
            len(model.cost),
            rows.size,
            len(rows.value),
            _ROW_WISE,
            _MINIMISE,
            offset,
            model.cost * self._cost_scale,
            model.lower,
            model.upper,
            rows.lower,
            rows.upper,
            rows.start.astype(np.int32),
            rows.column.astype(np.int32),
            rows.value,
            (model.integer & integer).astype(np.int32),
        )
        return status != highspy.HighsStatus.kError

    def _read_outcome(self, seconds: float) -> Outcome:
        """Read what the run has found, and claim no more than can be trusted.

        If an LP's bound turns out to be unsafe, the LP is solved again more strictly, with `seconds` as its limit.
        """
        status = self._highs.getModelStatus()
        info = self._highs.getInfo()
        self.iterations = max(info.simplex_iteration_count, 0)
        if status == _STATUS.kInfeasible:
            if self.faithful or (not self._is_mip and self._has_ray_of_infeasibility()):
                return _INFEASIBLE
            return _NOTHING_KNOWN

        x = None
        if info.primal_solution_status == _FEASIBLE:
            x = np.array(self._highs.getSolution().col_value)
        is_solved = status == _STATUS.kOptimal and x is not None

        if self._is_mip:
            bound = -np.inf
            if self.faithful and (is_solved or status in _STOPPED_WITH_A_BOUND):
                bound = self._true_cost(info.mip_dual_bound)
            return Outcome("optimal" if is_solved else "stopped", bound, x)

        if not is_solved:
            return Outcome("stopped", bound=-np.inf, x=x)
        outcome = Outcome("optimal", self._true_cost(info.objective_function_value), x)
        if info.max_dual_infeasibility > 0 or not self.faithful:
            return self._make_bound_safe(outcome, seconds)
        return outcome

    def _make_bound_safe(self, outcome: Outcome, seconds: float) -> Outcome:
        """Lower an LP's bound to the Lagrangian bound. The first time that the bound falls much, solve more strictly.

        A reduced cost within tolerance, times a lot size in the millions, can put HiGHS's objective above the optimum.
        """
        bound = min(dual_bound(self.model, self.duals()), outcome.bound)
        if bound < outcome.bound - _NEGLIGIBLE_LOSS and not self._is_strict:
            self._is_strict = True
            self.set(dual_feasibility_tolerance=_STRICT_DUAL_TOLERANCE)
            again = self.run(seconds)
            if again.status == "optimal":
                return again
        return outcome._replace(bound=bound)

    def _has_ray_of_infeasibility(self) -> bool:
        """Check by Farkas's lemma that there is no solution: HiGHS's ray must give a bound above 0 with no costs."""
        _, has_ray, ray = self._highs.getDualRay()
        if not has_ray:
            return False
        without_costs = self.model._replace(cost=0 * self.model.cost, offset=0.0)
        multipliers = self._drop_wrong_signs(np.array(ray))
        return dual_bound(without_costs, multipliers) > _LEAST_RAY_BOUND

    def _drop_wrong_signs(self, duals: np.ndarray) -> np.ndarray:
        """Make each multiplier 0 whose sign belongs to a side that its row does not have."""
        rows = self.model.rows
        lacks_lower_side = (duals > 0) & np.isinf(rows.lower)
        lacks_upper_side = (duals < 0) & np.isinf(rows.upper)
        return np.where(lacks_lower_side | lacks_upper_side, 0, duals)

    def _true_cost(self, objective: float) -> float:
        """Turn a bound in HiGHS's scaled costs into one in the model's. One that is not finite proves nothing."""
        if not np.isfinite(objective):
            return -np.inf
        return objective / self._cost_scale + self.model.offset

    def _watch(self, watcher: Watcher) -> None:
        """Have HiGHS tell the watcher of each better solution, and ask it from time to time whether to stop."""

        def callback(kind: int, _message: str, news: Any, reply: Any, _data: Any) -> None:
            if kind == _EVENT.kCallbackMipImprovingSolution:
                watcher(-np.inf, np.array(news.mip_solution))
                return
            must_stop = watcher(self._true_cost(news.mip_dual_bound), None)
            if must_stop:
                reply.user_interrupt = True

        self._highs.setCallback(callback, None)
        self._highs.startCallback(_EVENT.kCallbackMipInterrupt)
        self._highs.startCallback(_EVENT.kCallbackMipImprovingSolution)


def _cost_scale(model: Model) -> float:
    """Choose the power of 2 that brings very small costs up to about 1, since HiGHS's tolerances are absolute."""
    sizes = np.abs(model.cost[model.cost != 0])
    if not len(sizes):
        return 1.0
    exponent = -round(np.log2(sizes.mean()))
    return 2.0 ** max(0, exponent)


def _outcome_without_columns(model: Model) -> Outcome:
    """Solve a model that has no columns. It is feasible if every row allows 0."""
    rows = model.rows
    allows_zero = (rows.lower <= _FEASIBILITY_TOLERANCE) & (rows.upper >= -_FEASIBILITY_TOLERANCE)
    if allows_zero.all():
        return Outcome("optimal", bound=model.offset, x=np.zeros(0))
    return _INFEASIBLE
