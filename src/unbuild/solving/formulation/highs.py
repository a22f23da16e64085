"""The only module that talks to HiGHS."""

from collections.abc import Callable, Sequence
from typing import Any, Literal, NamedTuple

import highspy
import numpy as np

from .linear import Model, Rows, dual_bound, stack

_STATUS = highspy.HighsModelStatus
_EVENT = highspy.cb.HighsCallbackType
Watcher = Callable[[float, np.ndarray | None], bool]  # hears the bound and any new solution; True stops the search


class Outcome(NamedTuple):
    status: Literal["optimal", "infeasible", "stopped"]
    bound: float
    x: np.ndarray | None


class Highs:
    """One model in HiGHS, as an LP or with its integers."""

    def __init__(self, model: Model, integer: bool = False, **options: Any) -> None:
        self._highs: Any = highspy.Highs()
        self._model, self._integer = model, integer and bool(model.integer.any())
        self.set(output_flag=False, threads=1, parallel="off", **{"mip_rel_gap": 0.0, "mip_abs_gap": 1e-9} | options)
        # HiGHS's tolerances are absolute, so very small costs are scaled up. The constant stays outside.
        costs = np.abs(model.cost[model.cost != 0])
        self._scale = 2.0 ** max(0, -round(np.log2(costs.mean()))) if len(costs) else 1.0
        rows, kinds = model.rows, (model.integer & integer).astype(np.int32)
        status = self._highs.passModel(
            *(len(model.cost), rows.size, len(rows.value), 2, 1, 0.0),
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
        self._model = self._model._replace(rows=stack([self._model.rows, rows]))
        self._highs.addRows(rows.size, rows.lower, rows.upper, len(column), start, column, rows.value)

    def remove(self, rows: np.ndarray) -> None:
        kept = self._model.rows.select(~np.isin(np.arange(self._model.rows.size), rows))
        self._model = self._model._replace(rows=kept)
        self._highs.deleteRows(len(rows), rows.astype(np.int32))

    def restrict(self, columns: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> None:
        self._model = model = self._model._replace(lower=self._model.lower.copy(), upper=self._model.upper.copy())
        model.lower[columns], model.upper[columns] = lower, upper
        self._highs.changeColsBounds(len(columns), columns.astype(np.int32), lower, upper)

    def cap_rows(self, rows: np.ndarray, upper: np.ndarray) -> None:
        if len(rows):
            capped = self._model.rows._replace(upper=self._model.rows.upper.copy())
            capped.upper[rows], self._model = upper, self._model._replace(rows=capped)
            self._highs.changeRowsBounds(len(rows), rows.astype(np.int32), capped.lower[rows], upper)

    def duals(self) -> np.ndarray:
        return np.array(self._highs.getSolution().row_dual) / self._scale

    def run(self, seconds: float, start: np.ndarray | None = None, watcher: Watcher | None = None) -> Outcome:
        highs = self._highs
        if not self._accepted or seconds <= 0:
            return Outcome("stopped", -np.inf, None)
        if not len(self._model.cost):
            holds = (self._model.rows.lower <= 1e-7).all() and (self._model.rows.upper >= -1e-7).all()
            return Outcome("optimal", self._model.offset, np.zeros(0)) if holds else Outcome("infeasible", np.inf, None)
        self.set(time_limit=float(highs.getRunTime() + seconds))
        if self._integer:
            if start is not None:
                highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
            if watcher:
                self._watch(watcher)
        if highs.run() == highspy.HighsStatus.kError and highs.getModelStatus() == _STATUS.kNotset:
            self.set(threads=0)  # the caller has run HiGHS in this thread before, which fixed the thread count
            highs.run()
        status, info = highs.getModelStatus(), highs.getInfo()
        self.iterations = max(info.simplex_iteration_count, 0)
        if status == _STATUS.kInfeasible:
            return Outcome("infeasible", np.inf, None)
        x = np.array(highs.getSolution().col_value) if info.primal_solution_status == 2 else None
        solved = status == _STATUS.kOptimal and x is not None
        if self._integer and (solved or status in (_STATUS.kTimeLimit, _STATUS.kInterrupt, _STATUS.kSolutionLimit)):
            bound = info.mip_dual_bound
        else:
            bound = info.objective_function_value if solved else -np.inf
            if solved and info.max_dual_infeasibility > 0:
                return self._made_safe(Outcome("optimal", self._unscaled(bound), x), seconds)
        return Outcome("optimal" if solved else "stopped", self._unscaled(bound), x)

    def _made_safe(self, outcome: Outcome, seconds: float) -> Outcome:
        """A reduced cost within HiGHS's tolerance, times a lot of millions, puts its objective above the optimum."""
        rows, duals = self._model.rows, self.duals()
        duals[((duals > 0) & np.isinf(rows.lower)) | ((duals < 0) & np.isinf(rows.upper))] = 0
        bound = min(dual_bound(self._model, duals), outcome.bound)
        if bound < outcome.bound - 1e-6 and not self._strict:
            self._strict = True
            self.set(dual_feasibility_tolerance=1e-10)
            if (again := self.run(seconds)).status == "optimal":
                return again
        return outcome._replace(bound=bound)

    def _unscaled(self, objective: float) -> float:
        return objective / self._scale + self._model.offset if np.isfinite(objective) else -np.inf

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
        self._highs.changeObjectiveOffset(self._model.offset)
        self._highs.changeColsCost(len(column_names), np.arange(len(column_names), dtype=np.int32), self._model.cost)
        for column, name in enumerate(column_names):
            self._highs.passColName(column, name)
        if not self._accepted or self._highs.writeModel(path) == highspy.HighsStatus.kError:
            raise OSError("HiGHS could not write the model")
