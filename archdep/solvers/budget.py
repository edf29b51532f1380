"""Limits on a solve, so that a model that is too large gets a message and never a hang."""

import math
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from dataclasses import dataclass, field

from archdep.errors import TooLargeError
from archdep.limits import DEFAULT_MAX_STATES


class Clock:
    """The deadline of the work in hand. Budgets share it, so a cached solver obeys the limit of each later call."""

    def __init__(self, seconds: float = math.inf, patience: float = math.inf) -> None:
        """After `patience`, an answer that is there but less precise than asked is no longer improved."""
        self._allowed = seconds, min(seconds, patience)
        self.restart()

    def now(self) -> float:
        return time.monotonic()

    def is_over(self, work: float) -> bool:
        """`work` is the nominal seconds of the step that comes next."""
        return self.now() > self.deadline

    def restart(self) -> None:
        self.deadline, self._content_at = (self.now() + seconds for seconds in self._allowed)

    def __reduce__(self) -> tuple[object, ...]:
        """Another machine has another clock, so what is sent is the time left."""
        return Clock, (self.seconds_left, self.patience_left)

    @property
    def patience_left(self) -> float:
        return min(self._content_at, self.deadline) - self.now()

    @contextmanager
    def share(self, fraction: float) -> Iterator[None]:
        """Allow only this part of the time and the patience that are left."""
        outer = self._content_at
        self._content_at = self.now() + fraction * self.patience_left
        try:
            with self.limited(fraction * self.seconds_left):
                yield
        finally:
            self._content_at = outer

    @property
    def seconds_left(self) -> float:
        return self.deadline - self.now()

    @contextmanager
    def limited(self, seconds: float) -> Iterator[None]:
        outer = self.deadline
        self.deadline = min(outer, self.now() + seconds)
        try:
            yield
        finally:
            self.deadline = outer


class WorkClock(Clock):
    """Runs by the nominal work that is reported to it, so that a solve stops at the same point on every machine.

    It serves one thread. After `real_seconds` it is over whatever the work, and `overran` says so.
    """

    def __init__(self, seconds: float, patience: float, real_seconds: float) -> None:
        self._work, self._real_deadline, self.overran = 0.0, time.monotonic() + real_seconds, False
        super().__init__(seconds, patience)

    def now(self) -> float:
        return self._work

    def is_over(self, work: float) -> bool:
        self._work += work
        self.overran |= time.monotonic() > self._real_deadline
        return self.overran or self._work > self.deadline


@dataclass(frozen=True, slots=True)
class Budget:
    max_states: int = DEFAULT_MAX_STATES
    clock: Clock = field(default_factory=Clock)
    progress: Callable[[str], None] | None = None
    executor: Executor | None = None  # Runs the batches of a simulation, in place of local threads.

    def __reduce__(self) -> tuple[object, ...]:
        return Budget, (self.max_states, self.clock)

    def check(self, doing: str, work: float = 0.0) -> None:
        """Call this often from long work."""
        if self.progress is not None:
            self.progress(doing)
        if self.clock.is_over(work):
            raise TooLargeError(f"time ran out while {doing}; raise --timeout")

    def check_states(self, count: int) -> None:
        if count > self.max_states:
            raise TooLargeError(f"it takes more than {self.max_states:,} states; raise --max-states")
        self.check(f"exploring states ({count:,} so far)")
