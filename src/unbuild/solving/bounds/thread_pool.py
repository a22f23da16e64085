"""The threads that the proving task branches with. HiGHS lets go of Python while it solves, so they run at once."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from unbuild.solving.formulation.tree import Node, Split, Tree
from unbuild.solving.runtime.task import Job, Task

from . import tuning

T = TypeVar("T")


class ThreadPool:
    """They work in batches, whose results are taken in order. So the outcome does not depend on which is quicker."""

    def __init__(self, task: Task, job: Job | None = None) -> None:
        """Without a job it is the calling thread alone."""
        self.task, self._job = task, job
        self._pool: ThreadPoolExecutor | None = None

    @property
    def size(self) -> int:
        """The cores of the searches join once those have ended."""
        if self._job is None:
            return 1
        return self._job.cores - self._job.searches * (self.task.deterministic_time < self._job.search_seconds)

    @property
    def batch(self) -> int:
        return 1 if self.size == 1 else tuning.TURNS_IN_A_BATCH * self.size

    def seconds_left(self) -> float:
        return self.task.seconds_left

    def map(self, work: Callable[[Any], T], pieces: Sequence[Any]) -> list[T]:
        if self.size == 1 or self._job is None:
            return list(map(work, pieces))
        self._pool = self._pool or ThreadPoolExecutor(self._job.cores)
        shares = self._pool.map(lambda n: list(map(work, pieces[n :: self.size])), range(self.size))
        results: list[Any] = [None] * len(pieces)
        for n, share in enumerate(shares):
            results[n :: self.size] = share
        return results

    def split_together(self, tree: Tree, by_priority: bool = False) -> list[tuple[Node, Split]]:
        """Splits a batch of one tree's lowest nodes. The caller keeps their halves."""
        nodes = tree.take_lowest(self.batch)
        tree.solvers(self.size)
        splits = self.map(lambda n: tree.split(nodes[n], n % self.size, by_priority), range(len(nodes)))
        for split in splits:
            tree.learn(split)
        return list(zip(nodes, splits, strict=True))

    def worked(self, ticks: float) -> None:
        self.task.work(ticks / self.size)
