"""Runs independent calls of one function, on this machine's cores by joblib or on a Dask cluster.

This is for simulations and comparisons. The solver's own workers are in `workers.py` and `solving/process_pool.py`.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, TypeVar

from unbuild.model.errors import InputError, quote
from unbuild.model.findings import Finding
from unbuild.model.remedies import Wording, current_wording, worded_by

from .cores import available_cores

T = TypeVar("T")

CONNECT_SECONDS = 10
"""A scheduler that has not answered by then is taken not to be there."""

WORKER_WAIT_SECONDS = 30
"""A cluster that was only just started needs longer than that for its first worker."""


def run_jobs(
    function: Callable[..., T],
    jobs: Sequence[Any],
    *shared: Any,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Iterator[T]:
    """Call `function(job, *shared)` for each job, and yield the results in the order of the jobs.

    With a `scheduler`, the calls run on that Dask cluster. Otherwise they run in `workers` processes here.
    """
    function = partial(_call_in_wording, current_wording(), function)
    cores = min(workers or available_cores(), len(jobs))
    if scheduler:
        yield from _run_on_cluster(function, jobs, shared, scheduler)
    elif cores <= 1:
        for job in jobs:
            yield function(job, *shared)
    else:
        from joblib import Parallel, delayed

        pool = Parallel(n_jobs=cores, return_as="generator", max_nbytes=None)
        yield from pool(delayed(function)(job, *shared) for job in jobs)


def _call_in_wording(wording: Wording, function: Callable[..., T], *arguments: Any) -> T:
    """Call a function so that its messages have the caller's wording, even in another process."""
    with worded_by(wording):
        return function(*arguments)


def _run_on_cluster(
    function: Callable[..., T], jobs: Sequence[Any], shared: tuple[Any, ...], scheduler: str
) -> Iterator[T]:
    """Do what `run_jobs` does, on the cluster of this scheduler."""
    client = _connect(scheduler)
    from distributed import KilledWorker

    with client:
        _wait_for_a_worker(client, scheduler)
        # The shared data is submitted, and not scattered, so that the scheduler can make it again if a worker is lost.
        common = client.submit(_SharedArguments(function, shared).itself, pure=False)
        futures = [client.submit(_JobArgument(job).call, common, pure=False) for job in jobs]
        for future in futures:
            try:
                yield future.result()
            except (KilledWorker, OSError) as error:
                message = f"the Dask cluster failed ({type(error).__name__}); check its workers, or run without it"
                raise InputError(Finding("cluster-failed", message)) from None


def _connect(scheduler: str) -> Any:
    """Return a Dask client for the scheduler at this address."""
    try:
        from distributed import Client
    except ImportError:
        message = 'a scheduler needs Dask; install it with: pip install "dask[distributed]>=2024.8"'
        raise InputError(Finding("dask-missing", message)) from None
    try:
        return Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError):
        message = (
            f"no Dask scheduler answers at {quote(scheduler)}; start one with `dask scheduler`, or check the address"
        )
        raise InputError(Finding("no-scheduler", message)) from None


def _wait_for_a_worker(client: Any, scheduler: str) -> None:
    try:
        client.wait_for_workers(1, timeout=WORKER_WAIT_SECONDS)
    except TimeoutError:
        message = f"the Dask scheduler has no workers; start some with `dask worker {scheduler}`"
        raise InputError(Finding("no-cluster-workers", message)) from None


# Dask searches tuples, lists and dataclasses for tasks to run. It passes these two classes on as they are.


class _SharedArguments:
    """The function, and the arguments that all its calls have in common."""

    def __init__(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
        self.function = function
        self.arguments = arguments

    def itself(self) -> "_SharedArguments":
        return self


class _JobArgument:
    """The argument of a single call."""

    def __init__(self, job: Any) -> None:
        self.job = job

    def call(self, shared: _SharedArguments) -> Any:
        return shared.function(self.job, *shared.arguments)
