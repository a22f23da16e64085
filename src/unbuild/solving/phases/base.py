"""What a phase of the main loop is, and the state that all phases work on."""

import contextlib
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from unbuild.solving.bounds.subproblem import SIZES
from unbuild.solving.network.network import Network
from unbuild.solving.runtime.event_log import EventLog
from unbuild.solving.runtime.incumbent import Incumbent
from unbuild.solving.runtime.run import Run
from unbuild.solving.runtime.task import Job
from unbuild.solving.solver_input import SolverInput

if TYPE_CHECKING:
    from unbuild.solving.process_pool import ProcessPool


class Phase(ABC):
    """One way of finding plans or bounds.

    A phase is a frozen dataclass, whose fields are the figures that it is tuned by.
    """

    name: ClassVar[str]
    """What `unbuild plan --verbose` calls it."""

    @abstractmethod
    def is_due(self, state: "State") -> bool:
        """Tell whether the phase is worth running, given the problem, what is known so far and the time left."""

    @abstractmethod
    def run(self, state: "State") -> None:
        """Pass any plans to `state.best.offer`, and any bounds to `state.best.raise_bound`."""


@dataclass
class State:
    """What the phases of one run share."""

    best: Incumbent
    """The best plan and bound so far. It checks each plan that it is offered, so a phase may offer a doubtful one.

    A phase must not change the arrays of `best.plan`, which is not checked again. It works on a copy.
    """
    run: Run
    given: SolverInput | None = None
    """The user's problem and earlier plan. A side question, such as a diagnosis, has only a network."""
    tasks: "Tasks | None" = None
    """The proving and searching tasks. They exist only during the main phases."""
    tasks_met_the_gap: bool = False
    """Whether the main phases ended within the gap that the user asked for."""

    @property
    def net(self) -> Network:
        """The network that is being solved."""
        return self.best.net

    @property
    def is_small(self) -> bool:
        """Whether the problem is small enough to be worth a try without workers or compiled code."""
        return self.net.demand.size <= SIZES.small_cells

    @property
    def is_settled(self) -> bool:
        """Whether no further phase is needed: the answer is proved, or the tasks have met the user's gap."""
        if self.tasks:
            return self.tasks.log.reached
        return self.best.within(0.0)

    @property
    def is_improving_quickly(self) -> bool:
        """Whether the main phases were cut off while they were gaining much, and there is as much still to gain."""
        run = self.run
        params = run.leg_params
        if self.given is None or self.best.plan is None or self.tasks_met_the_gap:
            return False
        seconds = min(run.leg_seconds, run.elapsed)
        has_ended_by_itself = run.left > seconds / 2 and not run.interrupt.is_set()
        if seconds < params.least_seconds or has_ended_by_itself:
            return False
        quick_gain = params.quick_gain * abs(self.best.cost + self.given.fixed.cost)
        gain = run.cost_at(run.elapsed - seconds / 2) - self.best.cost
        still_to_gain = self.best.cost - self.best.bound
        return min(gain, still_to_gain) > quick_gain

    @contextlib.contextmanager
    def with_tasks(self) -> Iterator[None]:
        """Let the tasks exist for this block. At its end their workers are killed, and their answer becomes `best`."""
        tasks = Tasks(self.best, self.run)
        self.tasks = tasks
        try:
            yield
        finally:
            tasks.close()
            self.tasks = None
        self.best = tasks.log.best
        self.tasks_met_the_gap = self.best.within(self.run.gap)


class Tasks:
    """The job that the proving and searching tasks share, the log of their events, and the processes that run them."""

    def __init__(self, best: Incumbent, run: Run) -> None:
        self.job = Job(
            net=best.net,
            start=best.plan,
            exact=run.exact,
            deterministic=run.gap > 0,
            seed=run.seed + len(run.further_legs),  # a further leg must not repeat the one before it
            seconds=run.leg_seconds,
            cores=1 if run.exact else run.workers,
        )
        self.log = EventLog(best, run.gap, _start_times(self.job))
        self.are_done = False
        """Whether the proving task has come to its end in this process, so that no worker need repeat it."""
        self._run = run
        self._pool: ProcessPool | None = None

    @property
    def pool(self) -> "ProcessPool":
        """The worker processes. Many small problems need none, so even the import waits until here."""
        if self._pool is None:
            from unbuild.solving.process_pool import ProcessPool

            self._pool = ProcessPool(self.job, self.log, self._run)
        return self._pool

    def close(self) -> None:
        """Kill any workers."""
        if self._pool:
            self._pool.close()


def _start_times(job: Job) -> list[float]:
    """Return the deterministic time at which each task starts, the proving task first."""
    if job.deterministic:
        return [0.0] + [job.params.search_start] * job.search_cores
    # These searches cannot end the run. Even a single core may get one, while a tree in the calling process waits.
    return [0.0] + [np.inf] * max(job.search_cores, 1)
