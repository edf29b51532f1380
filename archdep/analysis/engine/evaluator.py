"""Solves one model after another, and keeps the answers of the sections that they have in common."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from archdep.analysis.engine.measures import Asked, Measure
from archdep.analysis.engine.methods import FORMALISMS, Methods
from archdep.analysis.engine.quality import SIMULATION
from archdep.analysis.engine.results import Result
from archdep.errors import UnsolvedError, UsageError, suggest
from archdep.formalisms.dft.model import FaultTree
from archdep.limits import DEFAULT_MAX_STATES, DEFAULT_PATIENCE, DEFAULT_PRECISION, DEFAULT_TIMEOUT
from archdep.solvers.arrays import Floats
from archdep.solvers.budget import Budget, Clock
from archdep.solvers.series import SeriesSolution
from archdep.system.model import System, failover_of
from archdep.system.sections import sections_of

METHODS = ("auto", *FORMALISMS, SIMULATION)
Progress = Callable[[str], None] | None

_MOST_ANSWERS = 50_000
_SECTIONS_SHARE = 0.4  # Of the time left. The rest is for the whole system, should a section have no exact answer.


@dataclass(frozen=True, slots=True)
class Effort:
    """How to solve a model, and how hard to try."""

    method: str = "auto"
    seed: int = 0
    max_states: int = DEFAULT_MAX_STATES
    timeout: float | None = None
    precision: float = DEFAULT_PRECISION

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            hint = suggest(self.method, METHODS, "choose from " + ", ".join(METHODS))
            raise UsageError(f"unknown method '{self.method}'; {hint}")
        if not (self.max_states > 0 and (self.timeout is None or self.timeout > 0)):
            raise UsageError("the limits on states and time must be above 0")
        if not 0 < self.precision < 1:
            raise UsageError("the precision is a relative half-width between 0 and 1, such as 0.01")

    def budget(self, progress: Progress = None, executor: Executor | None = None) -> Budget:
        clock = Clock(DEFAULT_TIMEOUT, DEFAULT_PATIENCE) if self.timeout is None else Clock(self.timeout, self.timeout)
        return Budget(self.max_states, clock, progress, executor)

    def methods(self, subject: System | FaultTree, year: float, budget: Budget) -> Methods:
        return Methods(subject, year, budget, precision=self.precision, seed=self.seed)


class Solver:
    """With `exact_only`, what has no exact answer is unavailable, and no time goes into bounds or simulation."""

    def __init__(self, effort: Effort, budget: Budget, *, exact_only: bool = False) -> None:
        self.effort, self.budget, self.exact_only = effort, budget, exact_only
        self._restarts = True
        self._numbers: dict[Hashable, int] = {}
        self._answers: dict[Hashable, tuple[str, Any]] = {}
        self._methods: dict[int, Methods] = {}  # Only of the latest system: explored chains are large.

    def results(
        self, subject: System | FaultTree, year: float, measures: Sequence[Measure], times: Sequence[float]
    ) -> list[Result]:
        """Each call has the whole time budget, except inside `sharing` and in a solver from `limited_to`."""
        whole = self.effort.methods(subject, year, self.fresh_budget())
        found: dict[Measure, list[Result]] = {}
        if isinstance(subject, System) and self.effort.method == "auto":
            found = self._by_sections(subject, whole, measures, times)
        rest = [measure for measure in measures if measure not in found]
        found |= whole.evaluate_each(rest, times, self.effort.method, exact_only=self.exact_only)
        return [result for measure in measures for result in found[measure]]

    def _by_sections(
        self, system: System, whole: Methods, measures: Sequence[Measure], times: Sequence[float]
    ) -> dict[Measure, list[Result]]:
        sections = sections_of(system)
        if len(sections) == 1:
            return {}
        if len(self._answers) > _MOST_ANSWERS:
            self._numbers, self._answers, self._methods = {}, {}, {}
        numbers = [self._numbers.setdefault(section.key, len(self._numbers)) for section in sections]
        self._methods = {
            number: self._methods.get(number) or Methods(section.system, whole.year, self.budget)
            for number, section in zip(numbers, sections, strict=True)
        }
        found, fastest_rate = {}, _fastest_rate(system)
        with self.budget.clock.share(_SECTIONS_SHARE):
            for measure in measures:
                used: set[str] = set()
                asks: tuple[list[Any], list[Any]] = ([], [])
                for number, section in zip(numbers, sections, strict=True):
                    asks[not section.bears_on_top].append(partial(self._ask, number, measure, used))
                solution = SeriesSolution(*asks, system.downtime_cost, fastest_rate)
                try:
                    span = measure.compute(Asked([solution], np.array(times, np.float64), whole.year, {}))
                except (UnsolvedError, MemoryError):
                    continue
                found[measure] = whole.results_of(measure, times, span, max(used, key=FORMALISMS.index))
        return found

    def _ask(self, section: int, measure: Measure, used: set[str], quantity: str, *times: Floats) -> Any:
        key = (section, measure.family, measure.repair, quantity, *(each.tobytes() for each in times))
        if key not in self._answers:
            self._answers[key] = self._methods[section].exactly(measure, quantity, *times)
        method, answer = self._answers[key]
        used.add(method)
        return answer

    def fresh_budget(self) -> Budget:
        if self._restarts:
            self.budget.clock.restart()
        return self.budget

    @contextmanager
    def sharing(self, fraction: float) -> Iterator[None]:
        """All solves inside share this part of the time that is left."""
        restarts, self._restarts = self._restarts, False
        try:
            with self.budget.clock.share(fraction):
                yield
        finally:
            self._restarts = restarts

    def limited_to(self, max_states: int) -> "Solver":
        """A solver whose solves all share the time that is left."""
        budget = replace(self.budget, max_states=min(max_states, self.budget.max_states))
        limited = Solver(self.effort, budget, exact_only=self.exact_only)
        limited._restarts = False
        return limited


def _fastest_rate(system: System) -> float | None:
    if not all(unit.is_plain for unit in system.units):
        return None
    rates = [u.failure_rate + u.repair_rate + sum(delay.rate for delay in u.delays) for u in system.units]
    rates += [f.switchover_rate + f.recovery_rate for block in system.blocks if (f := failover_of(block))]
    heaviest = max((getattr(b, "load_factor", 1.0) ** min(len(b.members), 50) for b in system.blocks), default=1.0)
    return sum(rates) * min(max(heaviest, 1.0), 1e30)
