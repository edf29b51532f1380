"""The measures, and how each follows from what a solution provides."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from archdep.errors import UndefinedError, UnsupportedError, UsageError, suggest
from archdep.formalisms.dft.model import FaultTree
from archdep.measure_units import COMPLEMENTS, MEASURE_UNITS, TIMED_MEASURES, Unit, measure_key
from archdep.solvers.arrays import Floats, Split
from archdep.solvers.solution import Enclosure, Solution
from archdep.system.model import System

Family = Literal["long run", "frequency", "first failure", "point", "cost", "further"]


class Span:
    """Lower and upper values, one pair per time. They are equal where a solution is exact."""

    def __init__(self, values: Iterable[Floats | float]) -> None:
        table = np.array([np.atleast_1d(value) for value in values], np.float64)
        self.low: Floats = table.min(axis=0)
        self.high: Floats = table.max(axis=0)

    def over(self, divisor: "Span") -> "Span":
        """The quotient of two quantities that are not negative."""
        with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
            return Span([self.low / divisor.high, self.high / divisor.low])


@dataclass(frozen=True, slots=True)
class Asked:
    """One solution, or two or an enclosure that hold the truth between them, with what a measure needs besides."""

    solutions: Sequence[Solution] | Enclosure
    times: Floats
    year: float
    known: dict[object, Any]  # What these solutions have answered before; several measures share each answer.

    def _answers(self, quantity: Callable[..., Any], *times: Floats) -> list[Any]:
        key = (quantity.__name__, *(each.tobytes() for each in times))
        if key not in self.known:
            if isinstance(self.solutions, Sequence):
                self.known[key] = [getattr(solution, quantity.__name__)(*times) for solution in self.solutions]
            else:
                self.known[key] = self.solutions.pair(quantity.__name__, *times)
        return list(self.known[key])

    def span(self, quantity: Callable[..., Floats | float], *times: Floats) -> Span:
        """`quantity` is a method of `Solution`."""
        return Span(self._answers(quantity, *times))

    def chance(self, quantity: Callable[..., Split], *times: Floats, up: bool) -> Span:
        """Dividing by the sum removes the rounding that could lift a probability above 1."""
        return Span((both.up if up else both.down) / (both.up + both.down) for both in self._answers(quantity, *times))

    def long_run(self, *, up: bool) -> Span:
        return self.chance(Solution.long_run, up=up)

    def per_failure(self, share: Span) -> Span:
        frequency = self.span(Solution.frequency)
        if not frequency.high[0] and not (share.low[0] == 1 == self.long_run(up=True).low[0]):
            state = "has no outages, or under 1e-290 of them" if self.long_run(up=True).high[0] else "stays down"
            raise UndefinedError(f"in the long run the system {state}; see mtff")
        return share.over(frequency)

    def share_of_downtime(self) -> Span:
        started = self.times > 0
        spent = self.span(Solution.downtime, self.times).over(Span([np.where(started, self.times, 1)]))
        if not started.all():
            at_once = self.chance(Solution.at, np.zeros(1), up=False)
            spent.low[~started], spent.high[~started] = at_once.low, at_once.high
        return spent


@dataclass(frozen=True, slots=True)
class Measure:
    name: str
    family: Family
    meaning: str
    compute: Callable[[Asked], Span]
    repair: bool = True

    @property
    def unit(self) -> Unit:
        return MEASURE_UNITS[self.name]

    @property
    def timed(self) -> bool:
        return self.name in TIMED_MEASURES


def _first_failure(suffix: str, repair: bool) -> list[Measure]:
    given = "repairs going on meanwhile" if repair else "if nothing is ever repaired"

    def surviving(up: bool) -> Callable[[Asked], Span]:
        return lambda asked: asked.chance(Solution.survival, asked.times, up=up)

    def mean(asked: Asked) -> Span:
        return asked.span(Solution.mtff)

    family: Family = "first failure"
    return [
        Measure(f"mtff{suffix}", family, f"Mean time to the first system failure, {given}", mean, repair),
        Measure(
            f"reliability{suffix}",
            family,
            f"No system failure up to t, {given}",
            surviving(True),
            repair,
        ),
        Measure(
            f"unreliability{suffix}",
            family,
            f"A system failure by t, {given}",
            surviving(False),
            repair,
        ),
    ]


def _yearly(asked: Asked) -> Span:
    down = asked.long_run(up=False)
    return Span([down.low * asked.year, down.high * asked.year])


def _point(up: bool) -> Callable[[Asked], Span]:
    return lambda asked: asked.chance(Solution.at, asked.times, up=up)


def _restored(asked: Asked) -> Span:
    return asked.chance(Solution.maintainability, asked.times, up=True)


def _no_purchases(asked: Asked) -> Span:
    """A system's purchases are added up without any solver, so only a fault tree file gets here."""
    raise UnsupportedError("a fault tree has no costs")


MEASURES = {
    measure.name: measure
    for measure in (
        Measure("availability", "long run", "Long-run share of time up", lambda a: a.long_run(up=True)),
        Measure("unavailability", "long run", "Long-run share of time down", lambda a: a.long_run(up=False)),
        Measure("downtime_per_year", "long run", "Long-run time down in a year", _yearly),
        Measure(
            "failure_frequency",
            "frequency",
            "Long-run system failures per time",
            lambda a: a.span(Solution.frequency),
        ),
        Measure("mut", "frequency", "Mean up time between outages", lambda a: a.per_failure(a.long_run(up=True))),
        Measure("mdt", "frequency", "Mean length of an outage", lambda a: a.per_failure(a.long_run(up=False))),
        Measure("mtbf", "frequency", "Mean time between failures: mut + mdt", lambda a: a.per_failure(Span([1.0]))),
        *_first_failure("", repair=True),
        *_first_failure("_no_repair", repair=False),
        Measure("point_availability", "point", "Up at t", _point(True)),
        Measure("point_unavailability", "point", "Down at t", _point(False)),
        Measure(
            "interval_unavailability",
            "point",
            "Mean share of the time up to t spent down",
            Asked.share_of_downtime,
        ),
        Measure(
            "maintainability",
            "further",
            "Long-run share of outages that end within t",
            _restored,
        ),
        Measure(
            "hazard_rate",
            "further",
            "Rate of the first system failure at t, given none before",
            lambda a: a.span(Solution.hazard, a.times),
        ),
        Measure(
            "expected_failures",
            "further",
            "Expected number of system failures up to t",
            lambda a: a.span(Solution.failures, a.times),
        ),
        Measure(
            "cost",
            "cost",
            "Expected operating cost up to t",
            lambda a: a.span(Solution.cost, a.times),
        ),
        Measure(
            "cost_rate",
            "cost",
            "Long-run operating cost per time",
            lambda a: a.span(Solution.cost_rate),
        ),
        Measure("cost_purchase", "cost", "Sum of the purchases", _no_purchases),
    )
}


HIGHER_IS_BETTER = {*COMPLEMENTS, "mut", "mtbf", "mtff", "mtff_no_repair", "maintainability"}


def failure_metrics(subject: System | FaultTree) -> list[str]:
    """A tree of plain probabilities has no time to failure."""
    return ["unreliability"] if isinstance(subject, FaultTree) and not subject.has_rates else ["mtff", "unreliability"]


def default_measures(subject: System | FaultTree, *, curves: bool) -> list[Measure]:
    if isinstance(subject, FaultTree):
        return [MEASURES[name] for name in ("mtff", "reliability", "unreliability")[not subject.has_rates :]]
    skipped = {"further"} if curves or subject.has_tests else {"further", "point"}
    if not subject.has_costs:
        skipped.add("cost")
    return [measure for measure in MEASURES.values() if measure.family not in skipped]


def named_measures(metrics: str | Iterable[str] | None) -> list[Measure]:
    names = [metrics] if isinstance(metrics, str) else metrics or ()
    return list(dict.fromkeys(measure_named(part) for name in names for part in name.split(",")))


def measure_named(name: str) -> Measure:
    key = measure_key(name)
    if key not in MEASURES:
        hint = (
            "did you mean 'mtff'?"
            if key in ("mttf", "mttdl")
            else suggest(key, MEASURES, f"choose from {', '.join(MEASURES)}")
        )
        raise UsageError(f"unknown measure '{name}'; {hint}")
    return MEASURES[key]
