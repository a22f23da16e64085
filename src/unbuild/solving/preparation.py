"""The one-time compiling of the search and of the first-order method."""

import math
import queue

from unbuild.model.errors import InputError
from unbuild.model.problem import Problem, arrays_of
from unbuild.model.remedies import Phrase

from .network.network import Network
from .runtime import code_cache
from .runtime.deadline import stop_event
from .runtime.task import Event, Task
from .runtime.tuning import POLL_SECONDS
from .runtime.workers import Worker, packed

_NOT_SAVED = "the compiled code could not be saved"
_BETTER_FOLDER = "set NUMBA_CACHE_DIR to a folder that can be written and has room"


def prepare() -> None:
    """Do the one-time compiling now, if it is not done yet, so that no later run loses time to it."""
    if code_cache.is_ready():
        return
    failure = _compile_in_a_worker()
    if failure and failure != _NOT_SAVED:  # a damaged file can bring the process down
        code_cache.discard()
        failure = _compile_in_a_worker()
    if failure == _NOT_SAVED and not code_cache.is_stand_in():
        code_cache.use_stand_in()
        failure = _compile_in_a_worker()
    if failure:
        raise InputError(f"the search could not be compiled ({failure}); {_BETTER_FOLDER}")


def is_prepared() -> bool:
    return code_cache.is_ready()


def unprepared_warning() -> str:
    remedy = Phrase(
        "run `unbuild prepare` once, and then this again",
        "run unbuild.prepare() once, and then this again",
        page="press Keep improving in a minute",
    )
    return (
        "the search was still being compiled, so the answer may be much worse than this time limit allows; "
        + (f"the compiled code cannot be kept, so {_BETTER_FOLDER} and " if code_cache.is_stand_in() else "")
        + str(remedy)
    )


def compile_everything(task: Task) -> None:
    """In a worker: calls each compiled function on a toy problem, which compiles it or loads it."""
    from .formulation.first_order.pdhg import FirstOrder
    from .formulation.stock_balance import StockBalance
    from .plans.search.annealer import Annealer
    from .runtime.compiling import seal_cache

    toy = Problem.from_tables(
        items=[{"item": "A"}, {"item": "B"}],
        bom=[{"parent": "A", "child": "B", "yield": 1}],
        demand=[{"item": "B", "period": 2, "quantity": 1}],
    )
    net = Network.of(arrays_of(toy))
    formulation, annealer = StockBalance(net), Annealer(net, 0)
    FirstOrder(formulation.model, formulation.sizes(formulation.model.lower)).iterate(1)
    annealer.step(1.0, 1)
    annealer.plan()
    task.report("alive", seal_cache())


def _compile_in_a_worker() -> str | None:
    """Returns what went wrong, if anything did."""
    events: queue.Queue[Event] = queue.Queue()
    try:
        worker = Worker(packed(compile_everything), 0, math.inf, events)
    except OSError as error:
        return f"no process could be started: {error}"
    try:
        while not stop_event().is_set():
            try:
                event = events.get(timeout=POLL_SECONDS)  # without a timeout, Windows would not take Ctrl-C
            except queue.Empty:
                continue
            if event.kind == "failed":
                return str(event.content)
            return None if event.content else _NOT_SAVED
        return None
    finally:
        worker.close()
