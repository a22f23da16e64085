"""Independent jobs, on this machine's cores by joblib or on a Dask cluster. Results come in the order of the jobs."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, TypeVar

from unbuild.model.errors import InputError, quote
from unbuild.model.remedies import Wording, current_wording, worded_by

from .cores import available_cores

T = TypeVar("T")
CONNECT_SECONDS = 10


def run_jobs(
    task: Callable[..., T], jobs: Sequence[Any], *shared: Any, workers: int | None = None, scheduler: str | None = None
) -> Iterator[T]:
    """Calls `task(job, *shared)` for each job."""
    task = partial(_in_wording, current_wording(), task)
    cores = min(workers or available_cores(), len(jobs))
    if scheduler:
        yield from _on_cluster(task, jobs, shared, scheduler)
    elif cores <= 1:
        yield from (task(job, *shared) for job in jobs)
    else:
        from joblib import Parallel, delayed

        yield from Parallel(n_jobs=cores, return_as="generator", max_nbytes=None)(
            delayed(task)(job, *shared) for job in jobs
        )


def _in_wording(wording: Wording, task: Callable[..., T], *arguments: Any) -> T:
    with worded_by(wording):
        return task(*arguments)


def _on_cluster(task: Callable[..., T], jobs: Sequence[Any], shared: tuple[Any, ...], scheduler: str) -> Iterator[T]:
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError(
            'a scheduler needs Dask; install Unbuild with its cluster extra: pip install ".[cluster]"'
        ) from None
    try:
        client = Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(
            f"no Dask scheduler answers at {quote(scheduler)}; start one with `dask scheduler`, or check the address"
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=3 * CONNECT_SECONDS)
        except TimeoutError:
            raise InputError(f"the Dask scheduler has no workers; start some with `dask worker {scheduler}`") from None
        # The shared data is a task too, not scattered, so that the scheduler can make it again if its worker is lost.
        common = client.submit(_Bundle(task, shared).itself, pure=False)
        for future in [client.submit(_Bundle.call, common, _Bundle(task, (job,)), pure=False) for job in jobs]:
            try:
                yield future.result()
            except (KilledWorker, OSError) as error:
                raise InputError(
                    f"the Dask cluster failed ({type(error).__name__}); check its workers, or run without it"
                ) from None


class _Bundle:
    """Arguments that Dask passes on as they are, without looking inside for tasks."""

    def __init__(self, task: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
        self.task, self.arguments = task, arguments

    def itself(self) -> "_Bundle":
        return self

    def call(self, job: "_Bundle") -> Any:
        return self.task(*job.arguments, *self.arguments)
