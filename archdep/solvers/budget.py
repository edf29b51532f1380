"""Limits on a solve, so that a model that is too large gets a message and never a hang."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace

from archdep.errors import TooLargeError

DEFAULT_MAX_STATES = 5_000_000


@dataclass(frozen=True, slots=True)
class Budget:
    max_states: int = DEFAULT_MAX_STATES
    deadline: float = math.inf  # On the clock of `time.monotonic`.
    progress: Callable[[str], None] | None = None

    @property
    def seconds_left(self) -> float:
        return self.deadline - time.monotonic()

    def lasting(self, seconds: float) -> "Budget":
        return replace(self, deadline=min(self.deadline, time.monotonic() + seconds))

    def check(self, doing: str) -> None:
        """Call this often from long work."""
        if self.progress is not None:
            self.progress(doing)
        if time.monotonic() > self.deadline:
            raise TooLargeError(f"time ran out while {doing}; raise --timeout")

    def check_states(self, count: int) -> None:
        if count > self.max_states:
            raise TooLargeError(f"it takes more than {self.max_states:,} states; raise --max-states")
        self.check(f"exploring states ({count:,} so far)")
