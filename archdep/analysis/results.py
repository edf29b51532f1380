"""What the analyses return."""

import html
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple, get_args

from archdep.errors import UnsolvedError, UsageError
from archdep.formalisms.dft.cutsets import CutSet
from archdep.measure_units import time_power
from archdep.quantities import HOURS
from archdep.system.event_tree import Branch, EventTree

Quality = Literal["exact", "bounds", "estimate", "approximate", "unavailable"]

JSON_FORMAT = 1


def worst_quality(qualities: Iterable[str]) -> Quality:
    found = set(qualities)
    worst: Quality = next(quality for quality in reversed(get_args(Quality)) if quality in found)
    return worst


def json_number(value: float | None) -> float | str | None:
    return value if value is None or math.isfinite(value) else str(value)


@dataclass(frozen=True, slots=True, kw_only=True)
class Result:
    """One measure at one time, and how far it can be trusted. Values are in the model's time unit."""

    metric: str
    time: float | None
    value: float | None
    quality: Quality
    method: str
    low: float | None = None
    high: float | None = None
    note: str | None = None

    def to_dict(self) -> dict[str, Any]:
        found = {"metric": self.metric, "time": self.time, "value": json_number(self.value), "quality": self.quality}
        if self.low is not None:
            found |= {"low": json_number(self.low), "high": json_number(self.high)}
        found["method"] = self.method
        return found if self.note is None else found | {"note": self.note}

    def rescaled(self, scale: float) -> "Result":
        """In a time unit of which `scale` make one of the present."""
        factor = scale ** time_power(self.metric)
        value, low, high = (each and each * factor for each in (self.value, self.low, self.high))
        return replace(self, time=self.time and self.time * scale, value=value, low=low, high=high)

    def brief(self) -> str:
        value = "" if self.value is None else f"{self.value:.10g}"
        return value if self.quality == "exact" else f"{value} ({self.quality})".strip()

    @property
    def span(self) -> tuple[float, float] | None:
        """Where the true value lies, or None if this result makes no such claim."""
        if self.value is None or self.quality == "approximate":
            return None
        return (self.value, self.value) if self.low is None or self.high is None else (self.low, self.high)


def unavailable(metric: str, time: float | None, method: str, why: object) -> Result:
    return Result(metric=metric, time=time, value=None, quality="unavailable", method=method, note=str(why))


class Tabular:
    """Prints as a table, in a terminal and in a notebook."""

    def _rows(self) -> Sequence[Sequence[str]]:
        """The heading, then the rows."""
        raise NotImplementedError

    def __repr__(self) -> str:
        rows = self._rows()
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)

    def _repr_html_(self) -> str:
        lines = (
            "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in row) + "</tr>"
            for number, row in enumerate(self._rows())
            for tag in ["td" if number else "th"]
        )
        return f"<table>{''.join(lines)}</table>"


@dataclass(frozen=True, kw_only=True, repr=False)
class Results(Tabular):
    name: str
    time_unit: str
    results: tuple[Result, ...]
    currency: str = ""

    def __iter__(self) -> Iterator[Result]:
        return iter(self.results)

    def result(self, metric: str, time: float | None = None, method: str | None = None) -> Result:
        """The one result of this measure; give `time` or `method` where there are several."""
        found = [r for r in self if r.metric == metric and time in (None, r.time) and method in (None, r.method)]
        if len(found) != 1:
            raise UsageError(f"there are {len(found)} results for '{metric}'; ask for it, and give its time and method")
        return found[0]

    def __getitem__(self, metric: str) -> float:
        """The value of a measure. Raises `UnsolvedError` if it is unavailable; see `result` for its quality."""
        found = self.result(metric)
        if found.value is None:
            raise UnsolvedError(f"{metric} is unavailable: {found.note}")
        return found.value

    def to_dict(self) -> dict[str, Any]:
        results = [result.to_dict() for result in self]
        return {"format": JSON_FORMAT, "name": self.name, "time_unit": self.time_unit, "results": results}

    def _rows(self) -> Sequence[Sequence[str]]:
        def cell(value: float | None) -> str:
            return "" if value is None else f"{value:.10g}"

        heading = ("metric", f"time ({self.time_unit})", "value", "quality", "method", "low", "high", "note")
        rows = [
            (r.metric, cell(r.time), cell(r.value), r.quality, r.method, cell(r.low), cell(r.high), r.note or "")
            for r in self
        ]
        used = [column for column in range(len(heading)) if any(row[column] for row in rows)]
        return [[row[column] for column in used] for row in (heading, *rows)]


@dataclass(frozen=True, slots=True, kw_only=True)
class WeakPoints:
    """`count` is None if the cut sets were not asked for or are out of reach; `note` then says which."""

    cut_sets: tuple[CutSet, ...] = ()
    count: int | None = None
    single_points: tuple[str, ...] | None = None
    time: float | None = None
    note: str | None = None


class Cause(NamedTuple):
    """`share` is the part of the downtime that would go if this never failed, or never kept a unit waiting."""

    kind: str
    name: str
    share: float


class Improvement(NamedTuple):
    """`gain` is the part of the downtime that it removes."""

    action: str
    name: str
    gain: float


@dataclass(frozen=True, slots=True, kw_only=True)
class Causes:
    """Of the downtime or, if nothing is repaired, of the unreliability at `time`."""

    metric: str
    time: float | None
    causes: tuple[Cause, ...] = ()
    improvement: Improvement | None = None
    quality: Quality = "exact"
    note: str | None = None

    def to_dict(self) -> dict[str, Any]:
        return {
            "metric": self.metric,
            "time": self.time,
            "quality": self.quality,
            "shares": [cause._asdict() for cause in self.causes],
            "best_improvement": self.improvement and self.improvement._asdict(),
            "note": self.note,
        }


class EventTreeResult(NamedTuple):
    """`sequences` has a frequency for each branch of `tree`. They have a time if they are means over the mission."""

    tree: EventTree
    sequences: tuple[Result, ...]
    outcomes: Mapping[str, Result]

    def rescaled(self, scale: float) -> "EventTreeResult":
        return EventTreeResult(
            replace(self.tree, frequency=self.tree.frequency / scale),
            tuple(result.rescaled(scale) for result in self.sequences),
            {name: result.rescaled(scale) for name, result in self.outcomes.items()},
        )

    def to_dict(self) -> dict[str, Any]:
        def states(branch: Branch) -> dict[str, str]:
            met = zip(self.tree.barriers, branch.failed, strict=True)
            return {barrier.name: "fails" if failed else "works" for barrier, failed in met if failed is not None}

        branches = zip(self.tree.branches, self.sequences, strict=True)
        return {
            "name": self.tree.name,
            "frequency": self.tree.frequency,
            "outcomes": [{"outcome": name, **result.to_dict()} for name, result in self.outcomes.items()],
            "sequences": [{"barriers": states(b), "outcome": b.outcome, **result.to_dict()} for b, result in branches],
        }


class PartShare(NamedTuple):
    """`rate` is that of one part before its `factor`, and `share` that of all of them in the component's rate."""

    name: str
    rate: float
    quantity: int
    factor: float
    share: float


class PartsCount(NamedTuple):
    """`parts` has the largest share first."""

    component: str
    failure_rate: float
    parts: tuple[PartShare, ...]

    def rescaled(self, scale: float) -> "PartsCount":
        return PartsCount(
            self.component, self.failure_rate / scale, tuple(p._replace(rate=p.rate / scale) for p in self.parts)
        )


class PartSummary(NamedTuple):
    """One independent part, and how many equal ones were solved with it. `states` is None if there are too many."""

    purpose: str
    members: tuple[str, ...]
    units: int
    copies: int
    method: str
    states: int | None
    coupled_by: tuple[str, ...]


class SubmodelSummary(NamedTuple):
    """Long-run values of a `markov` or `petri` component on its own. Throughputs are per time."""

    component: str
    quality: Quality
    states: dict[str, float]
    mean_tokens: dict[str, float]
    throughputs: dict[str, float]


@dataclass(frozen=True, kw_only=True, repr=False)
class Analysis(Results):
    weak_points: WeakPoints = WeakPoints()
    parts: tuple[PartSummary, ...] | None = None
    submodels: tuple[SubmodelSummary, ...] = ()
    sil: int | None = None
    causes: Causes | None = None
    downtime_cost: float = 0.0  # Per time down; the costs include it.
    event_trees: tuple[EventTreeResult, ...] = ()
    parts_counts: tuple[PartsCount, ...] = ()

    def in_time_unit(self, unit: str) -> "Analysis":
        scale, weak, causes = float(HOURS[self.time_unit] / HOURS[unit]), self.weak_points, self.causes
        return replace(
            self,
            time_unit=unit,
            results=tuple(result.rescaled(scale) for result in self),
            weak_points=replace(weak, time=weak.time and weak.time * scale),
            causes=causes and replace(causes, time=causes.time and causes.time * scale),
            downtime_cost=self.downtime_cost / scale,
            event_trees=tuple(tree.rescaled(scale) for tree in self.event_trees),
            parts_counts=tuple(count.rescaled(scale) for count in self.parts_counts),
            submodels=tuple(
                inner._replace(throughputs={name: rate / scale for name, rate in inner.throughputs.items()})
                for inner in self.submodels
            ),
        )

    @property
    def cut_sets(self) -> tuple[CutSet, ...]:
        return self.weak_points.cut_sets

    @property
    def cut_set_count(self) -> int | None:
        return self.weak_points.count

    @property
    def single_points_of_failure(self) -> tuple[str, ...] | None:
        return self.weak_points.single_points

    def to_dict(self) -> dict[str, Any]:
        weak = self.weak_points
        found = super().to_dict()
        found["cut_sets"] = [{"members": list(cut.members), "probability": cut.probability} for cut in weak.cut_sets]
        found["cut_set_count"] = weak.count
        found["single_points_of_failure"] = None if weak.single_points is None else list(weak.single_points)
        if self.causes is not None:
            found["causes"] = self.causes.to_dict()
        if self.event_trees:
            found["event_trees"] = [tree.to_dict() for tree in self.event_trees]
        if self.parts_counts:
            found["parts_counts"] = [c._asdict() | {"parts": [p._asdict() for p in c.parts]} for c in self.parts_counts]
        if self.submodels:
            found["submodels"] = [submodel._asdict() for submodel in self.submodels]
        if self.sil is not None:
            found["sil"] = self.sil
        if self.parts is not None:
            found["parts"] = [part._asdict() for part in self.parts]
        return found if weak.note is None else found | {"cut_set_note": weak.note}
