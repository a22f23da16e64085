"""What each lane does. The first proves and, when that has nothing more to give, searches. The others search."""

import numpy as np

from .bounds.prover import Prover
from .runtime.task import SEARCH_START, Job, Lane


def run_lane(job: Job, lane: Lane) -> None:
    searchable = job.net.n_ops > 0 and not job.exact and not job.net.limit_penalty
    if lane.number == 0:
        prover = Prover(job, lane)
        with lane.for_at_most(job.seconds / 2 if job.lanes == 1 and searchable else np.inf, by_clock=not job.gap):
            prover.relax()
            prover.branch()
        if prover.closed:
            return
        lane.guide = prover.guide
    if searchable:
        lane.tick = max(lane.tick, SEARCH_START) if job.gap else np.inf
        lane.report("alive", "compiling")
        from .plans.search.cooling import Search

        Search(job, lane).run(short_first=lane.number > 0 or job.lanes == 1 or job.gap > 0)
