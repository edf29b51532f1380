"""`check`: whether a model's requirements are shown to hold."""

import math
import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from archdep.analysis.analyze import analyze
from archdep.analysis.model import Model, Origin, loaded
from archdep.analysis.results import JSON_FORMAT, Result, Tabular, json_number
from archdep.errors import UsageError
from archdep.limits import DEFAULT_MAX_STATES, DEFAULT_PRECISION
from archdep.spec.requirements import SINGLE_POINTS, Requirement

Status = Literal["holds", "fails", "too close to call", "unknown"]

_COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge, "==": operator.eq}
_ROUNDING = 1e-12  # An exact value this close to its limit counts as on it.


@dataclass(frozen=True, slots=True)
class Outcome:
    """`margin` is the room left before the limit, in the measure's unit and at the worse end of any interval."""

    requirement: str
    of: str | None
    limit: float
    status: Status
    margin: float | None
    result: Result

    def to_dict(self) -> dict[str, Any]:
        head = {"requirement": self.requirement, "of": self.of, "status": self.status, "limit": self.limit}
        return head | {"margin": json_number(self.margin), **self.result.to_dict()}


@dataclass(frozen=True, repr=False)
class Check(Tabular):
    name: str
    time_unit: str
    currency: str
    outcomes: tuple[Outcome, ...]

    @property
    def passed(self) -> bool:
        return all(outcome.status == "holds" for outcome in self.outcomes)

    def to_dict(self) -> dict[str, Any]:
        head = {"format": JSON_FORMAT, "name": self.name, "time_unit": self.time_unit, "passed": self.passed}
        return head | {"requirements": [outcome.to_dict() for outcome in self.outcomes]}

    def _rows(self) -> Sequence[Sequence[str]]:
        return [
            ("requirement", "value", "status"),
            *((o.requirement, str(o.result.value), o.status) for o in self.outcomes),
        ]


def check(
    model: Model | Origin,
    *,
    method: str = "auto",
    seed: int = 0,
    max_states: int = DEFAULT_MAX_STATES,
    timeout: float | None = None,
    precision: float = DEFAULT_PRECISION,
    progress: Callable[[str], None] | None = None,
) -> Check:
    """Test each requirement. A model without any raises `UsageError`: a gate that checks nothing must not pass."""
    model = loaded(model)
    if model._design is None or not model._design.requirements:
        raise UsageError(
            f"{model.path or 'the model'} has no requirements; add one, as in 'requirements: [availability >= 99.9%]'"
        )

    def value_of(requirement: Requirement) -> Result:
        counting = requirement.metric == SINGLE_POINTS
        analysis = analyze(
            model,
            metrics="cost_purchase" if counting else requirement.metric,
            times=requirement.time,
            top=requirement.of,
            cut_sets=1 if counting else None,
            method=method,
            seed=seed,
            max_states=max_states,
            timeout=timeout,
            precision=precision,
            progress=progress,
        )
        if not counting:
            return analysis.results[0]
        points = analysis.single_points_of_failure or ()
        return Result(
            metric=SINGLE_POINTS,
            time=None,
            value=len(points),
            quality="exact",
            method="dft",
            note=", ".join(points) or None,
        )

    outcomes = (_judged(requirement, value_of(requirement)) for requirement in model._design.requirements)
    return Check(model.name, model.time_unit, model.currency, tuple(outcomes))


def _judged(requirement: Requirement, result: Result) -> Outcome:
    limit, span = requirement.limit, result.span
    if span is None:
        return Outcome(requirement.text, requirement.of, limit, "unknown", None, result)
    # Close to 1, what counts is the distance from 1: nine nines are not ten.
    slack = _ROUNDING * min(abs(limit), abs(1 - limit)) + 2 * math.ulp(limit) * (limit not in (0, 1))
    ends = [limit if result.quality == "exact" and abs(end - limit) <= slack else end for end in span]
    held = [_COMPARISONS[requirement.operator](end, limit) for end in ends]
    margins = {"<": limit - ends[1], ">": ends[0] - limit, "=": 0.0 - abs(ends[0] - limit)}
    status: Status = "holds" if all(held) else "too close to call" if any(held) else "fails"
    return Outcome(requirement.text, requirement.of, limit, status, margins[requirement.operator[0]], result)
