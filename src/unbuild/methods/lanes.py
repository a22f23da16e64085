"""What each lane does."""

from .lane import Job, Lane
from .prover import Prover


def run_lane(job: Job, lane: Lane) -> None:
    prover = Prover(job, lane)
    prover.relax()
    prover.branch()
