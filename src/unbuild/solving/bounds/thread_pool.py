"""The threads that the proving task branches with. HiGHS lets go of Python while it solves, so they do run at once."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from unbuild.solving.formulation.tree import Node, Split, Tree
from unbuild.solving.runtime.task import Job, Task

Piece = TypeVar("Piece")
T = TypeVar("T")


class ThreadPool:
    """Threads that work in batches. Results are taken in order, so nothing depends on which thread is quicker.

    Parameters
    ----------
    task
        The task whose time they use.
    job
        This says how many cores there are. Without a job, all the work is done in the calling thread.
    pieces_per_thread
        Each thread gets so many pieces of a batch, so that all end at about the same time.
    """

    def __init__(self, task: Task, job: Job | None = None, pieces_per_thread: int = 4) -> None:
        self.task = task
        self._job = job
        self._pieces_per_thread = pieces_per_thread
        self._executor: ThreadPoolExecutor | None = None

    @property
    def size(self) -> int:
        """The number of threads. It grows once the searches have ended and left their cores free."""
        job = self._job
        if job is None:
            return 1
        if self.task.deterministic_time < job.search_seconds:
            return job.cores - job.search_cores
        return job.cores

    @property
    def batch_size(self) -> int:
        """The number of pieces of work in a batch."""
        if self.size == 1:
            return 1
        return self._pieces_per_thread * self.size

    def seconds_left(self) -> float:
        """Return the time until the task's deadline."""
        return self.task.seconds_left

    def map(self, work: Callable[[Piece], T], pieces: Sequence[Piece]) -> list[T]:
        """Call `work` on each piece, and return the results in order. Piece n goes to thread n modulo `size`."""
        size = self.size
        if size == 1 or self._job is None:
            return [work(piece) for piece in pieces]
        if self._executor is None:
            self._executor = ThreadPoolExecutor(self._job.cores)

        def do_share(thread: int) -> list[T]:
            return [work(piece) for piece in pieces[thread::size]]

        results: list[Any] = [None] * len(pieces)
        for thread, share in enumerate(self._executor.map(do_share, range(size))):
            results[thread::size] = share
        return results

    def split_together(self, tree: Tree, by_priority: bool = False) -> list[tuple[Node, Split]]:
        """Split a batch of one tree's lowest nodes. The caller must give their halves back to the tree."""
        nodes = tree.take_lowest(self.batch_size)
        tree.ensure_solvers(self.size)

        def split_node(number: int) -> Split:
            solver_of_this_thread = number % self.size
            return tree.split(nodes[number], solver_of_this_thread, by_priority)

        splits = self.map(split_node, range(len(nodes)))
        for split in splits:
            tree.learn(split)
        return list(zip(nodes, splits, strict=True))

    def count_work(self, nominal_seconds: float) -> None:
        """Add work that the threads have shared to the task's deterministic time."""
        self.task.work(nominal_seconds / self.size)
