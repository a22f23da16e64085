"""What each worker does. The first proves and, if that has nothing more to give, searches. The others search."""

import numpy as np

from .bounds.prover import Prover
from .runtime import tuning
from .runtime.task import Job, Task


def is_searched(job: Job) -> bool:
    return job.net.n_ops > 0 and not job.exact and not job.net.limit_penalty


def run_task(job: Job, prepared: bool, task: Task) -> None:
    """If the code is not `prepared`, the first search to start compiles all of it."""
    if task.number > 0:
        return _search(job, prepared, task, job.search_seconds)
    prover, must_search_too = Prover(job, task), job.cores == 1 and is_searched(job)
    with task.for_at_most(job.seconds / 2 if must_search_too else np.inf, by_clock=not job.gap):
        prover.relax()
        if not (must_search_too and job.gap):
            prover.branch()
    if must_search_too and job.gap and not prover.closed:  # a better plan is the quickest way to most gaps
        with task.for_at_most(min(job.seconds / 4, tuning.LONE_SEARCH_SECONDS), by_clock=False):
            _search(job, prepared, task)
        with task.for_at_most(job.seconds / 3, by_clock=False):
            prover.branch()
    if not prover.closed:
        _search(job, prepared, task)


def _search(job: Job, prepared: bool, task: Task, seconds: float = np.inf) -> None:
    if not is_searched(job):
        return
    # Without a gap to stop at, a search cannot end the run, so the log need not wait for it.
    task.deterministic_time = max(task.deterministic_time, tuning.SEARCH_START) if job.gap else np.inf
    task.report("alive")
    from .plans.search.schedule import Search
    from .preparation import compile_everything

    if not prepared:
        compile_everything(task)
    search = Search(job, task)
    with task.for_at_most(seconds, by_clock=True):
        search.run()
