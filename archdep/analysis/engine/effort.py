"""How to solve a model, and how hard to try."""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass
from numbers import Integral
from typing import Literal, get_args

from archdep.errors import UsageError, suggest
from archdep.limits import DEFAULT_MAX_STATES, DEFAULT_PATIENCE, DEFAULT_PRECISION, DEFAULT_TIMEOUT
from archdep.solvers.budget import Budget, Clock

Method = Literal["rbd", "dft", "ctmc", "gspn", "simulation"]
METHODS: tuple[Method, ...] = get_args(Method)  # From the cheapest to the dearest.
Progress = Callable[[str], None] | None


@dataclass(frozen=True, slots=True)
class Effort:
    """The options of a solve, checked. A `timeout` is for the whole command; without one each question has its own."""

    method: str = "auto"
    seed: int = 0
    max_states: int = DEFAULT_MAX_STATES
    timeout: float | None = None
    precision: float = DEFAULT_PRECISION
    persistence: float = 1.0  # A factor on the patience.
    floor: float = 0.0  # The precision is relative to this, where the value is smaller.
    lenient: bool = False  # The answer is part of one that is not exact, so little work should go into making it so.

    def __post_init__(self) -> None:
        if self.method not in (choices := ("auto", *METHODS)):
            hint = suggest(str(self.method), choices, "choose from " + ", ".join(choices))
            raise UsageError(f"unknown method '{self.method}'; {hint}")
        if not isinstance(self.seed, Integral) or self.seed < 0:
            raise UsageError("the seed must be a whole number of 0 or more")
        if not (self.max_states > 0 and (self.timeout is None or self.timeout > 0)):
            raise UsageError("the limits on states and time must be above 0")
        if not 0 < self.precision < 1:
            raise UsageError("the precision is a relative half-width between 0 and 1, such as 0.01")

    @property
    def named_method(self) -> Method | None:
        return next((method for method in METHODS if method == self.method), None)

    @property
    def patience(self) -> float:
        """The nominal seconds of work that one method may spend on narrowing one interval."""
        return (self.timeout or DEFAULT_PATIENCE) * self.persistence

    def budget(self, progress: Progress = None, executor: Executor | None = None) -> Budget:
        seconds = self.timeout or DEFAULT_TIMEOUT * max(self.persistence, 1)
        return Budget(self.max_states, Clock(seconds, self.patience), progress, executor)
