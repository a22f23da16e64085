"""The only module that talks to HiGHS."""

import contextlib
import threading
from collections.abc import Callable, Iterator, Sequence
from typing import Any, Literal, NamedTuple

import highspy
import numpy as np

from . import tuning
from .linear import Model, Rows, dual_bound, is_well_scaled, stack

_STATUS = highspy.HighsModelStatus
_EVENT = highspy.cb.HighsCallbackType
_FEASIBLE = int(highspy.SolutionStatus.kSolutionStatusFeasible)
_ROW_WISE, _MINIMISE = int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize)
_this_thread = threading.local()
Watcher = Callable[[float, np.ndarray | None], bool]  # hears the bound and any new solution; True stops the search
# Most small models close in a few nodes, and then HiGHS's heuristics and restarts cost more than they save.
WITHOUT_EXTRAS: dict[str, Any] = {
    **{f"mip_heuristic_run_{name}": False for name in ("feasibility_jump", "rins", "rens", "root_reduced_cost")},
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_find_analytic_centre": False,
}


class Outcome(NamedTuple):
    status: Literal["optimal", "infeasible", "stopped"]
    bound: float
    x: np.ndarray | None


def is_faithful(model: Model) -> bool:
    sides = np.concatenate([model.cost, model.lower, model.rows.lower, model.rows.upper])
    within_range = (np.abs(sides[~np.isinf(sides)]) < tuning.LARGEST_TRUSTED).all() and np.isfinite(model.lower).all()
    return bool(within_range and is_well_scaled(model.rows).all())


@contextlib.contextmanager
def leaving_no_trace() -> Iterator[None]:
    """A thread's first run fixes how many threads HiGHS has there. That is undone, for the caller's own later runs."""
    try:
        yield
    finally:
        if vars(_this_thread).pop("has_run", False):
            highspy.Highs.resetGlobalScheduler(True)


class Highs:
    """One model in HiGHS, as an LP or with its integers.

    HiGHS alters a model whose figures are extreme. Such a model is not `faithful`: HiGHS's solutions are still worth
    trying, but a bound, or that there is no solution, counts only as far as it can be checked on the model itself.
    """

    def __init__(self, model: Model, integer: bool = False, **options: Any) -> None:
        self._highs: Any = highspy.Highs()
        self.model, self._integer = model, integer and bool(model.integer.any())
        self.set(output_flag=False, threads=1, parallel="off", **{"mip_rel_gap": 0.0, "mip_abs_gap": 1e-9} | options)
        self.set(small_matrix_value=1e-12)
        self.faithful = is_faithful(model)
        # HiGHS's tolerances are absolute, so very small costs are scaled up. The constant stays outside.
        costs = np.abs(model.cost[model.cost != 0])
        self._scale = 2.0 ** max(0, -round(np.log2(costs.mean()))) if len(costs) else 1.0
        rows, kinds = model.rows, (model.integer & integer).astype(np.int32)
        status = self._highs.passModel(
            *(len(model.cost), rows.size, len(rows.value), _ROW_WISE, _MINIMISE, 0.0),
            *(model.cost * self._scale, model.lower, model.upper, rows.lower, rows.upper),
            *(rows.start.astype(np.int32), rows.column.astype(np.int32), rows.value, kinds),
        )
        self._accepted = status != highspy.HighsStatus.kError
        self.iterations, self._strict = 0, False

    def set(self, **options: Any) -> None:
        for name, value in options.items():
            if self._highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
                raise ValueError(f"HiGHS does not take the option {name} = {value!r}")

    def add(self, rows: Rows) -> None:
        start, column = rows.start[:-1].astype(np.int32), rows.column.astype(np.int32)
        self.model = self.model._replace(rows=stack([self.model.rows, rows]))
        self.faithful = self.faithful and bool(is_well_scaled(rows).all())
        self._highs.addRows(rows.size, rows.lower, rows.upper, len(column), start, column, rows.value)

    def remove(self, rows: np.ndarray) -> None:
        kept = self.model.rows.select(~np.isin(np.arange(self.model.rows.size), rows))
        self.model = self.model._replace(rows=kept)
        self._highs.deleteRows(len(rows), rows.astype(np.int32))

    def restrict(self, columns: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> None:
        self.model = model = self.model._replace(lower=self.model.lower.copy(), upper=self.model.upper.copy())
        model.lower[columns], model.upper[columns] = lower, upper
        self._highs.changeColsBounds(len(columns), columns.astype(np.int32), lower, upper)

    def cap_rows(self, rows: np.ndarray, upper: np.ndarray) -> None:
        if len(rows):
            capped = self.model.rows._replace(upper=self.model.rows.upper.copy())
            capped.upper[rows], self.model = upper, self.model._replace(rows=capped)
            self._highs.changeRowsBounds(len(rows), rows.astype(np.int32), capped.lower[rows], upper)

    def basis(self) -> Any:
        """For `start_from`, here or in another solver of the same model."""
        return self._highs.getBasis()

    def start_from(self, basis: Any) -> None:
        self._highs.setBasis(basis)

    def duals(self) -> np.ndarray:
        return self._signed(np.array(self._highs.getSolution().row_dual) / self._scale)

    def run(self, seconds: float, start: np.ndarray | None = None, watcher: Watcher | None = None) -> Outcome:
        highs = self._highs
        if not self._accepted or seconds <= 0:
            return Outcome("stopped", -np.inf, None)
        if not len(self.model.cost):
            holds = (self.model.rows.lower <= 1e-7).all() and (self.model.rows.upper >= -1e-7).all()
            return Outcome("optimal", self.model.offset, np.zeros(0)) if holds else Outcome("infeasible", np.inf, None)
        self.set(time_limit=float(highs.getRunTime() + seconds))
        if self._integer:
            if start is not None:
                highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
            if watcher:
                self._watch(watcher)
        _this_thread.has_run = True
        if highs.run() == highspy.HighsStatus.kError and highs.getModelStatus() == _STATUS.kNotset:
            self.set(threads=0)  # the caller has run HiGHS in this thread before, which fixed the thread count
            highs.run()
        status, info = highs.getModelStatus(), highs.getInfo()
        self.iterations = max(info.simplex_iteration_count, 0)
        if status == _STATUS.kInfeasible:
            proved = self.faithful or (not self._integer and self._has_ray_of_infeasibility())
            return Outcome("infeasible", np.inf, None) if proved else Outcome("stopped", -np.inf, None)
        x = np.array(highs.getSolution().col_value) if info.primal_solution_status == _FEASIBLE else None
        solved = status == _STATUS.kOptimal and x is not None
        if self._integer and (solved or status in (_STATUS.kTimeLimit, _STATUS.kInterrupt, _STATUS.kSolutionLimit)):
            bound = info.mip_dual_bound if self.faithful else -np.inf
        else:
            bound = info.objective_function_value if solved else -np.inf
            if solved and (info.max_dual_infeasibility > 0 or not self.faithful):
                return self._made_safe(Outcome("optimal", self._unscaled(bound), x), seconds)
        return Outcome("optimal" if solved else "stopped", self._unscaled(bound), x)

    def _made_safe(self, outcome: Outcome, seconds: float) -> Outcome:
        """A reduced cost within HiGHS's tolerance, times a lot of millions, puts its objective above the optimum."""
        bound = min(dual_bound(self.model, self.duals()), outcome.bound)
        if bound < outcome.bound - 1e-6 and not self._strict:
            self._strict = True
            self.set(dual_feasibility_tolerance=1e-10)
            if (again := self.run(seconds)).status == "optimal":
                return again
        return outcome._replace(bound=bound)

    def _has_ray_of_infeasibility(self) -> bool:
        """By Farkas's lemma: multipliers that give a bound above 0 when nothing costs anything."""
        _, found, ray = self._highs.getDualRay()
        free = self.model._replace(cost=0 * self.model.cost, offset=0.0)
        return bool(found) and dual_bound(free, self._signed(np.array(ray))) > 1e-9

    def _signed(self, duals: np.ndarray) -> np.ndarray:
        """Without those that lean on a side that their row does not have."""
        rows = self.model.rows
        return np.where(((duals > 0) & np.isinf(rows.lower)) | ((duals < 0) & np.isinf(rows.upper)), 0, duals)

    def _unscaled(self, objective: float) -> float:
        return objective / self._scale + self.model.offset if np.isfinite(objective) else -np.inf

    def _watch(self, watcher: Watcher) -> None:
        def callback(kind: int, _message: str, news: Any, reply: Any, _data: Any) -> None:
            if kind == _EVENT.kCallbackMipImprovingSolution:
                watcher(-np.inf, np.array(news.mip_solution))
            elif watcher(self._unscaled(news.mip_dual_bound), None):
                reply.user_interrupt = True

        self._highs.setCallback(callback, None)
        self._highs.startCallback(_EVENT.kCallbackMipInterrupt)
        self._highs.startCallback(_EVENT.kCallbackMipImprovingSolution)

    def write_mps(self, path: str, column_names: Sequence[str]) -> None:
        self._highs.changeObjectiveOffset(self.model.offset)
        self._highs.changeColsCost(len(column_names), np.arange(len(column_names), dtype=np.int32), self.model.cost)
        for column, name in enumerate(column_names):
            self._highs.passColName(column, name)
        if not self._accepted or self._highs.writeModel(path) == highspy.HighsStatus.kError:
            raise OSError("HiGHS could not write the model")
