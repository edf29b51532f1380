"""What `analyze` returns: the measures, and what it says beside them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from archdep.analysis.engine.results import Quality, Result, Results
from archdep.formalisms.dft.cutsets import CutSet
from archdep.quantities import HOURS
from archdep.system.event_tree import Branch, EventTree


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
