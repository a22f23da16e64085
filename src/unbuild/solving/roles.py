"""What each worker does. The first proves and, if that has nothing more to give, searches. The others search."""

import numpy as np

from .bounds.prover import Prover
from .network.reductions import is_cumulative
from .runtime.task import Job, Task
from .runtime.tuning import SEARCH_START


def is_searched(job: Job) -> bool:
    return job.net.n_ops > 0 and not job.exact and not job.net.limit_penalty


def run_task(job: Job, prepared: bool, task: Task) -> None:
    """If the code is not `prepared`, the first search to start compiles all of it."""
    if task.number == 0:
        prover = Prover(job, task)
        must_search_too = job.cores == 1 and is_searched(job)
        with task.for_at_most(job.seconds / 2 if must_search_too else np.inf, by_clock=not job.gap):
            prover.relax()
            prover.branch()
        if prover.closed:
            return
    if is_searched(job):
        # Without a gap to stop at, a search cannot end the run, so the log need not wait for it.
        task.tick = max(task.tick, SEARCH_START) if job.gap else np.inf
        task.report("alive")
        from .plans.search.cooling import Search
        from .preparation import compile_everything

        if not prepared:
            compile_everything(task)
        hands_over = task.number > 0 and not job.gap and not is_cumulative(job.net)
        with task.for_at_most(job.search_seconds if hands_over else np.inf, by_clock=True):
            Search(job, task).run()
