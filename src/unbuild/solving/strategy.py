"""What each worker process does with its time.

A searching task only searches. The proving task proves, and searches if time is left once proving has no more to give.
With a single core there is no searching task, so the proving task shares its time between the two.
"""

import numpy as np

from .bounds.prover import Prover
from .runtime.task import PROVING_TASK, SEARCH_ACTIVITY, Job, Task


def run_task(job: Job, is_compiled: bool, task: Task) -> None:
    """Do one task of a job, in a worker. Unless the code `is_compiled`, a search first compiles it."""
    if task.number != PROVING_TASK:
        _search(job, is_compiled, task, job.search_seconds)
        return
    prover = Prover(job, task)
    if job.search_cores or not job.can_be_searched:
        prover.relax()
        prover.branch()
    elif job.deterministic:
        _take_turns_towards_a_gap(prover, is_compiled)
    else:
        with task.for_at_most(job.seconds / 2, by_clock=True):
            prover.relax()
            prover.branch()
    if not prover.closed:
        _search(job, is_compiled, task)


def _take_turns_towards_a_gap(prover: Prover, is_compiled: bool) -> None:
    """Relax, search and branch in turn on one core. A better plan is the quickest way to most gaps, so it comes early.

    The turns are measured in deterministic time, so that the run repeats.
    """
    job = prover.job
    task = prover.task
    with task.for_at_most(job.seconds / 2, by_clock=False):
        prover.relax()
    if prover.closed:
        return
    with task.for_at_most(min(job.seconds / 4, job.params.lone_search_seconds), by_clock=False):
        _search(job, is_compiled, task)
    with task.for_at_most(job.seconds / 3, by_clock=False):
        prover.branch()


def _search(job: Job, is_compiled: bool, task: Task, seconds: float = np.inf) -> None:
    """Search for better plans, for at most so many seconds after any compiling."""
    if not job.can_be_searched:
        return
    task.activity = SEARCH_ACTIVITY
    if job.deterministic:
        task.deterministic_time = max(task.deterministic_time, job.params.search_start)
    else:
        # Without a gap to stop at, a search cannot end the run. This tells the event log not to wait for it.
        task.deterministic_time = np.inf
    task.report("alive")

    # These load Numba, which takes longer than many a proof.
    from .plans.search.schedule import Search
    from .preparation import compile_everything

    if not is_compiled:
        compile_everything(task)
    search = Search(job, task)
    with task.for_at_most(seconds, by_clock=True):
        search.run()
