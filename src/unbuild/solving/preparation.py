"""The one-time compiling of the search and of the first-order method."""

import math
import queue

from unbuild.model.errors import InputError
from unbuild.model.findings import Finding, Words
from unbuild.model.problem import Problem, arrays_of
from unbuild.model.remedies import Phrase

from .network.network import Network
from .runtime import code_cache
from .runtime.run import POLL_SECONDS, stop_event
from .runtime.task import Event, Task
from .runtime.workers import Worker, pack_work

_BETTER_FOLDER = "set NUMBA_CACHE_DIR to a folder that can be written and has room"


class _CompilingError(Exception):
    """The worker that was to compile the code could not start, or has died."""


class _NotSavedError(_CompilingError):
    """The code was compiled, but could not be written to its folder."""


def prepare() -> None:
    """Do the one-time compiling now, so that no later run loses time to it.

    The first call after installing takes up to a minute. Later calls, in any process, return at once.

    Raises
    ------
    InputError
        If the code cannot be compiled, or there is no folder in which it can be kept.

    Examples
    --------
    >>> import unbuild
    >>> unbuild.prepare()
    """
    if code_cache.is_ready():
        return
    try:
        _compile_with_fallbacks()
    except _CompilingError as error:
        message = f"the search could not be compiled ({error}); {_BETTER_FOLDER}"
        raise InputError(Finding("cannot-compile", message)) from None


def is_prepared() -> bool:
    """Tell whether the one-time compiling is done."""
    return code_cache.is_ready()


def not_compiled_warning() -> Finding:
    """Return the warning for an answer that suffered because the search was not compiled yet."""
    words: list[Words] = [
        "the search was still being compiled, so the answer may be much worse than this time limit allows; "
    ]
    if code_cache.is_stand_in():
        words.append(f"the compiled code cannot be kept, so {_BETTER_FOLDER} and ")
    remedy = Phrase(
        command="run `unbuild prepare` once, and then this again",
        python="run unbuild.prepare() once, and then this again",
        page="press Keep improving in a minute",
    )
    return Finding("not-compiled", words, remedy)


def compile_everything(task: Task) -> None:
    """Call each compiled function on a toy problem, which compiles it or loads it. This runs in a worker.

    The task then reports whether all the code could be saved.
    """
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

    formulation = StockBalance(net)
    sizes = formulation.sizes(formulation.model.lower)
    FirstOrder(formulation.model, sizes).iterate(1)

    annealer = Annealer(net, 0)
    annealer.step(1.0, 1)
    annealer.plan()

    task.report("alive", seal_cache())


def _compile_with_fallbacks() -> None:
    """Compile the code, and if it cannot be saved in its usual folder, then again in a temporary one."""
    try:
        _compile_past_damage()
    except _NotSavedError:
        if code_cache.is_stand_in():
            raise
        code_cache.use_stand_in()
        _compile_in_a_worker()


def _compile_past_damage() -> None:
    """Compile the code. A damaged file can bring the worker down, so a second try starts from an empty folder."""
    try:
        _compile_in_a_worker()
    except _NotSavedError:
        raise
    except _CompilingError:
        code_cache.discard()
        _compile_in_a_worker()


def _compile_in_a_worker() -> None:
    """Run `compile_everything` in a worker, and wait until that is done or the caller is told to stop."""
    events: queue.Queue[Event] = queue.Queue()
    try:
        worker = Worker(pack_work(compile_everything), 0, math.inf, events)
    except OSError as error:
        raise _CompilingError(f"no process could be started: {error}") from None
    try:
        event = _first_event(events)
    finally:
        worker.close()
    if event is None:
        return
    if event.kind == "failed":
        raise _CompilingError(event.content)
    is_saved = event.content
    if not is_saved:
        raise _NotSavedError("the compiled code could not be saved")


def _first_event(events: "queue.Queue[Event]") -> Event | None:
    """Wait for an event. Return None if the caller is told to stop before one comes."""
    while not stop_event().is_set():
        try:
            # Without a timeout, Windows would not take Ctrl-C.
            return events.get(timeout=POLL_SECONDS)
        except queue.Empty:
            continue
    return None
