"""The main phases, which run the proving and searching tasks: first in this process, and then in workers."""

from dataclasses import dataclass

from unbuild.solving.bounds.prover import Prover
from unbuild.solving.runtime.run import Run
from unbuild.solving.runtime.task import PROVING_TASK, Event, Task

from .base import Phase, State, Tasks
from .quick import UsualRules


@dataclass(frozen=True)
class ProofInThisProcess(Phase):
    """Start the proving task here, since most small problems are proved sooner than a worker could start.

    If that is not enough, a worker repeats the task from its start and goes on.

    HiGHS's MIP solver cannot be relied on to stop, so it gets only a moment here. Our own tree can stop at any time. So
    a problem that needs only a tree stays here for as long as that tree gains, and searching workers join it.
    """

    name = "proof in this process"

    seconds: float = 0.7
    """The time that the proof gets before workers are started."""
    hopeless_gap: float = 0.03
    """A wider gap than this after the relaxation will not close in that time."""
    hopeless_from_lots: int = 80
    """A problem of up to so many operation-periods is never taken for hopeless."""
    lone_tree_share: float = 0.55
    """On a single core, a tree that stays here gets this share of the time limit before the search has its turn."""
    lone_tree_seconds: float = 4
    """However long the time limit, the search waits no longer than this."""

    def is_due(self, state: State) -> bool:
        return state.is_small

    def run(self, state: State) -> None:
        run = state.run
        tasks = state.tasks
        assert tasks
        task = _task_in_this_process(tasks, run)
        prover = Prover(tasks.job, task)
        until = run.elapsed + self.seconds

        with task.for_at_most(self.seconds, by_clock=True):
            prover.relax()
            is_relaxed = not task.stopped()

        may_stay_here = not tasks.job.exact and not tasks.job.deterministic
        stays_here = may_stay_here and is_relaxed and prover.needs_only_trees
        if stays_here:
            self._branch_beside_searches(prover, tasks, run, until)
            until = run.elapsed + self.seconds

        if self._is_hopeless(state):
            return
        with task.for_at_most(until - run.elapsed, by_clock=True):
            if stays_here:
                prover.finish()
            else:
                prover.branch()
            tasks.are_done = not task.stopped() and (tasks.job.exact or prover.closed)

    def _branch_beside_searches(self, prover: Prover, tasks: Tasks, run: Run, alone_until: float) -> None:
        """Grow the trees in this process. Once the time to be alone is over, workers search beside them."""
        job = tasks.job
        if not job.search_cores:
            alone_until = min(self.lone_tree_share * job.seconds, self.lone_tree_seconds)
        searches = range(1, 1 + max(job.search_cores, 1))
        for _ in prover.grow_trees():
            if run.elapsed <= alone_until:
                continue
            tasks.pool.start(searches)
            if job.search_cores:
                tasks.pool.record_waiting_events()
            else:
                tasks.pool.wait_for(searches)  # There is only one core, so the trees wait meanwhile.

    def _is_hopeless(self, state: State) -> bool:
        """Tell whether branching here would only delay the workers."""
        if state.run.exact or state.net.max_lot.size <= self.hopeless_from_lots:
            return False
        return not state.best.within(max(state.run.gap, self.hopeless_gap))


def _task_in_this_process(tasks: Tasks, run: Run) -> Task:
    """Return the proving task, with its events going straight to the log."""
    log = tasks.log
    job = tasks.job

    def record(event: Event) -> None:
        # What a task reports once it is stopped depends on when that was, so a worker would not repeat it.
        # But if the time limit has passed, no worker follows, and a last plan is worth having.
        is_last_plan = event.kind == "plan" and not log.reached and run.left <= 0
        if is_last_plan or not task.stopped():
            log.record(event)
            run.report(log.latest)

    def must_halt() -> bool:
        searches_are_due = job.deterministic and task.deterministic_time >= job.params.search_start
        return log.reached or run.interrupt.is_set() or searches_are_due

    task = Task(PROVING_TASK, run.left, record, must_halt, run.clock)
    return task


@dataclass(frozen=True)
class Workers(Phase):
    """Prove and search in workers until the gap is met or the time is up. `strategy.py` says what each does."""

    name = "workers"

    def is_due(self, state: State) -> bool:
        assert state.tasks
        if state.tasks.are_done or state.run.interrupt.is_set():
            return False
        return state.run.has_time_for_workers

    def run(self, state: State) -> None:
        tasks = state.tasks
        assert tasks
        numbers = range(1 + tasks.job.search_cores)
        tasks.pool.start(numbers)
        if state.given and state.given.rules.are_pending:
            # The workers take about a second to load, in which this process has nothing else to do.
            if state.is_small:
                state.given.rules.work_out(stopped=lambda: False)  # That takes only a moment, even on a busy machine.
            else:
                state.given.rules.work_out(state.run.is_over)
            for plan in state.given.rules.plans:
                tasks.pool.offer(plan, activity=UsualRules.name)
        tasks.pool.wait_for(numbers)
