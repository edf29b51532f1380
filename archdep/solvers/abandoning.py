"""Work that cannot look at the clock runs in a thread, which its caller can leave behind."""

import math
import threading
from collections.abc import Callable, Hashable
from concurrent.futures import Future, wait
from contextvars import copy_context
from copy import copy
from dataclasses import replace
from typing import Any, TypeVar

from archdep.errors import OutOfTimeError
from archdep.solvers.budget import Budget

T = TypeVar("T")

POLL_SECONDS = 0.05

_RUNNING: set[Future[Any]] = set()
_LEFT_BEHIND: dict[Hashable, Future[Any]] = {}


def in_background(work: Callable[[], T]) -> Future[T]:
    """Unlike those of an executor, its thread does not keep the process from ending."""
    future: Future[T] = Future()

    _RUNNING.add(future)
    future.add_done_callback(_RUNNING.discard)

    def run() -> None:
        try:
            future.set_result(work())
        except BaseException as error:
            future.set_exception(error)

    try:
        threading.Thread(target=copy_context().run, args=(run,), daemon=True).start()
    except RuntimeError:  # A limit on memory or processes leaves no room for a thread.
        run()
    return future


def is_any_running() -> bool:
    return any(not future.done() for future in list(_RUNNING))


def within_deadline(work: Callable[[Budget], T], budget: Budget, key: Hashable) -> T:
    """For native code that releases the interpreter's lock. Work that is left behind ends at its next check.

    Until then, work with the same `key` waits for it, and does not take up a further core.
    """
    if (earlier := _LEFT_BEHIND.get(key)) is not None:
        _wait_for(earlier, budget)
    clock = copy(budget.clock)
    future = in_background(lambda: work(replace(budget, clock=clock)))
    try:
        _wait_for(future, budget)
    except BaseException:
        clock.deadline, _LEFT_BEHIND[key] = -math.inf, future
        future.add_done_callback(lambda _: _LEFT_BEHIND.pop(key, None))
        raise
    try:
        return future.result()
    except OutOfTimeError:
        budget.clock.overruns += 1
        raise
    finally:
        del future  # An error would hold it in a cycle, and with it the memory of the work.


def _wait_for(future: Future[Any], budget: Budget) -> None:
    while not wait([future], POLL_SECONDS).done:
        budget.check("waiting for a long step")
