"""`compare`: every measure by every formalism and outside checker, and whether they agree."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import combinations
from typing import Any

from archdep.analysis.engine.evaluator import Effort
from archdep.analysis.engine.measures import MEASURES, Measure, failure_metrics, named_measures
from archdep.analysis.engine.methods import FORMALISMS, Methods
from archdep.analysis.engine.quality import SIMULATION, widest
from archdep.analysis.engine.results import Result, Results
from archdep.analysis.exchange.export import PROPERTIES
from archdep.analysis.exchange.outside import TOOL_TOLERANCE, OutsideColumn
from archdep.analysis.inputs.model import Model, Origin, loaded, subject_of
from archdep.analysis.inputs.times import Time, times_of
from archdep.errors import UsageError, suggest
from archdep.formalisms.dft.model import FaultTree
from archdep.limits import DEFAULT_MAX_STATES, DEFAULT_TIMEOUT
from archdep.solvers.budget import Budget, Clock
from archdep.system.model import System

OWN_TOLERANCE = 2e-8  # Each of two results may be off by 1e-8.


_ESTIMATE_PRECISION = 0.03
_ESTIMATE_SECONDS = 2.0

_COLUMNS = {"storm": ("storm-dft", "storm-prism", "storm-gspn"), "prism": ("prism",)}


@dataclass(frozen=True, slots=True)
class Verdict:
    """One row. `agree` is None if fewer than two results claim to hold the true value."""

    metric: str
    time: float | None
    agree: bool | None
    difference: float | None  # The largest relative difference between two results.


@dataclass(frozen=True, kw_only=True, repr=False)
class Comparison(Results):
    verdicts: tuple[Verdict, ...]
    silent: tuple[str, ...]  # The columns of outside tools that were asked and answered nothing.

    @property
    def disagreements(self) -> tuple[Verdict, ...]:
        return tuple(verdict for verdict in self.verdicts if verdict.agree is False)

    @property
    def agree(self) -> bool:
        """Something was compared, nothing differs, and every tool that was asked for has answered."""
        return any(verdict.agree for verdict in self.verdicts) and not self.disagreements and not self.silent

    def to_dict(self) -> dict[str, Any]:
        rows = [
            {"metric": v.metric, "time": v.time, "agree": v.agree, "difference": v.difference} for v in self.verdicts
        ]
        return super().to_dict() | {"agree": self.agree, "verdicts": rows, "silent": list(self.silent)}


def compare(
    model: Model | Origin,
    *,
    tools: str | Iterable[str] = (),
    metrics: str | Iterable[str] | None = None,
    times: Time | Iterable[Time] | None = None,
    top: str | None = None,
    seed: int = 0,
    max_states: int = DEFAULT_MAX_STATES,
    timeout: float | None = None,
    progress: Callable[[str], None] | None = None,
) -> Comparison:
    """Solve the model in each formalism, and its exports with the `tools` (storm, prism), each within `timeout`."""
    model = loaded(model)
    tools = [tools] if isinstance(tools, str) else list(dict.fromkeys(tools))
    for tool in tools:
        if tool not in _COLUMNS:
            raise UsageError(f"unknown tool '{tool}'; {suggest(tool, _COLUMNS, 'choose storm or prism')}")
    subject, moments = subject_of(model, top), times_of(model, times)
    measures = named_measures(metrics) or _default_measures(subject)

    def fresh_methods() -> Methods:
        return Methods(subject, model.year, Effort(max_states=max_states, timeout=timeout).budget(progress))

    is_tree = isinstance(subject, FaultTree)

    # The simulation is only a further opinion here, so it gets seconds and not the whole timeout.
    def briefly() -> Methods:
        seconds = _ESTIMATE_SECONDS * max(1, (timeout or 0) / DEFAULT_TIMEOUT)
        clock = Clock(min(timeout or DEFAULT_TIMEOUT, 3 * seconds), seconds)
        return Methods(
            subject, model.year, Budget(max_states, clock, progress), precision=_ESTIMATE_PRECISION, seed=seed
        )

    results = list(across_formalisms(model, fresh_methods, measures, moments, briefly))
    columns = [column for tool in tools for column in (_COLUMNS[tool][:1] if is_tree else _COLUMNS[tool])]
    outside = [OutsideColumn(model, fresh_methods(), column, measures, moments) for column in columns]
    jobs = [job for column in outside for job in column.jobs]
    if progress is not None and jobs:
        progress("waiting for " + " and ".join(tools))
    with ThreadPoolExecutor(2) as pool:
        answers = pool.map(lambda job: job.run(job.files, job.questions, timeout or DEFAULT_TIMEOUT), jobs)
        answers = iter(list(answers))
    silent = []
    for column in outside:
        found = list(column.results([next(answers) for _ in column.jobs]))
        if (column.jobs or column.failed) and all(result.value is None for result in found):
            silent.append(column.name)
        results += found
    return _compared(model, results, silent)


def across_formalisms(
    model: Model,
    fresh: Callable[[], Methods],
    measures: Sequence[Measure],
    times: Sequence[float],
    simulating: Callable[[], Methods] | None = None,
) -> Comparison:
    """Each formalism gets methods of its own, and so shares no work and no time with another."""
    columns = dict.fromkeys(["dft"] if model.is_fault_tree else FORMALISMS, fresh) | {SIMULATION: simulating or fresh}
    found = (methods().evaluate_each(measures, times, name).values() for name, methods in columns.items())
    return _compared(model, [result for column in found for results in column for result in results], [])


def _compared(model: Model, results: Sequence[Result], silent: Sequence[str]) -> Comparison:
    rows = defaultdict(list)
    for result in results:
        rows[result.metric, result.time].append(result)
    return Comparison(
        name=model.name,
        time_unit=model.time_unit,
        currency=model.currency,
        results=tuple(result for row in rows.values() for result in row),
        verdicts=tuple(_verdict(row) for row in rows.values()),
        silent=tuple(silent),
    )


def _default_measures(subject: System | FaultTree) -> list[Measure]:
    if isinstance(subject, FaultTree):
        return named_measures(failure_metrics(subject))
    names = [*PROPERTIES, "mtff_no_repair", "unreliability_no_repair"]
    return [m for m in MEASURES.values() if m.name in names and (subject.has_costs or m.family != "cost")]


def _claimed(result: Result, span: tuple[float, float]) -> tuple[float, float]:
    """One 99% interval in a hundred misses, and a table has dozens. Twice as wide, one in millions does."""
    if result.quality != "estimate":
        return span
    low, high = span
    margin = (high - low) / 2 if math.isfinite(high) else 0.0
    return low - margin, high + margin


def is_vague(result: Result) -> bool:
    """An estimate whose ends are over a factor of two apart can refute a value, but not confirm it."""
    return result.quality == "estimate" and widest([result]) > 0.5


def _verdict(row: Sequence[Result]) -> Verdict:
    """Two results agree if the ranges that they claim come within the tolerance of each other."""
    claims = [(result, _claimed(result, span)) for result in row if (span := result.span) is not None]
    agree, largest = None, None
    for (one, first), (other, second) in combinations(claims, 2):
        low, high = min(first[1], second[1]), max(first[0], second[0])
        gap = 0.0 if high <= low else 1.0 if math.isinf(high - low) else (high - low) / max(abs(low), abs(high))
        if math.inf in (*first, *second) and SIMULATION in (one.method, other.method):
            continue  # No simulation can rule out a rare path that never fails, and with it an infinite mean.
        if gap <= TOOL_TOLERANCE and (is_vague(one) or is_vague(other)):
            continue
        own = one.method in FORMALISMS and other.method in FORMALISMS
        agree = agree is not False and gap <= (OWN_TOLERANCE if own else TOOL_TOLERANCE)
        largest = max(largest or 0.0, gap)
    return Verdict(row[0].metric, row[0].time, agree, largest)
