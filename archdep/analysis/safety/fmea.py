"""`fmea`: a row for each failure mode, with effects from the structure and no rating that the user did not give."""

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

from archdep.analysis.engine.evaluator import Effort, Progress, Solver
from archdep.analysis.engine.measures import MEASURES
from archdep.analysis.engine.results import Result, Tabular, json_number
from archdep.analysis.inputs.model import Model, Origin, loaded, subject_of
from archdep.analysis.inputs.times import Time, time_of
from archdep.analysis.inputs.wording import Wording
from archdep.analysis.safety.effects import Effect, Effects
from archdep.analysis.sensitivity.perturbation import PerturbedSystem, Pin, Question
from archdep.errors import UnsolvedError, UsageError
from archdep.limits import DEFAULT_MAX_STATES
from archdep.spec.failure_modes import FailureMode
from archdep.system import changes
from archdep.system.lumping import symmetric_units
from archdep.system.model import System, Unit
from archdep.system.sections import sections_of
from archdep.system.topology import focused, never_restored
from archdep.version import JSON_FORMAT

# The failures of one unit in a year from which the occurrence is 2, 3, ... 10.
OCCURRENCE_SCALE = (1e-5, 1e-4, 1e-3, 0.01, 0.1, 1.0, 4.0, 12.0, 52.0)

_ROUNDING = 1e-10


@dataclass(frozen=True, slots=True, kw_only=True)
class Row:
    """`rate` is that of the mode in one unit. `criticality` is for all `units` together."""

    component: str
    units: int
    mode: str
    share: float
    rate: float | None
    cause: str
    local_effect: str
    system_effect: str
    severity: int | None
    occurrence: int | None
    detectability: int | None
    rpn: int | None
    criticality: float | None
    action: str
    note: str | None


@dataclass(frozen=True, kw_only=True, repr=False)
class Fmea(Tabular):
    """`rows` has the highest RPN first, and then those without one by criticality, which is over `time`."""

    name: str
    time_unit: str
    time: float
    occurrence_scale: tuple[float, ...]
    rows: tuple[Row, ...]

    def __iter__(self) -> Iterator[Row]:
        return iter(self.rows)

    def to_dict(self) -> dict[str, Any]:
        head = {"format": JSON_FORMAT, "name": self.name, "time_unit": self.time_unit, "time": self.time}
        rows = [asdict(row) | {"criticality": json_number(row.criticality)} for row in self]
        return head | {"occurrence_scale": list(self.occurrence_scale), "rows": rows}

    def _rows(self) -> Sequence[Sequence[str]]:
        rows = [
            (
                r.component,
                r.mode,
                str(r.rpn or ""),
                "" if r.criticality is None else f"{r.criticality:.4g}",
                r.system_effect,
            )
            for r in self
        ]
        return [("component", "mode", "RPN", "criticality", "system effect"), *rows]


def fmea(
    model: Model | Origin,
    *,
    time: Time | None = None,
    top: str | None = None,
    max_states: int = DEFAULT_MAX_STATES,
    timeout: float | None = None,
    progress: Progress = None,
) -> Fmea:
    """The FMECA worksheet of a model. `timeout` is for each solve."""
    effort = Effort(max_states=max_states, timeout=timeout)
    return worksheet(loaded(model), time, top, Solver(effort, effort.budget(progress), exact_only=True))


def worksheet(model: Model, time: Time | None, top: str | None, solver: Solver) -> Fmea:
    system, moment, design = subject_of(model, top), time_of(model, time), model._design
    if design is None or not isinstance(system, System):
        raise UsageError("a fault tree file has no components; 'archdep import' makes a YAML model of it")
    scale = design.occurrence_scale or tuple(rate / model.year for rate in OCCURRENCE_SCALE)
    question = Question(MEASURES["unreliability"], moment, model.year, solver)
    criticalities = dict(_criticalities(system, question))
    effects = _effects(Effects(system, Wording(model.time_unit, model.currency, 4), design.event_trees.values()))
    rows = []
    for component, names in PerturbedSystem(system, question).components.items():
        whole_rate, found = _failure_rate(system, system.unit(names[0]), question), criticalities.get(component, 0.0)
        for mode in design.failure_modes.get(component) or [FailureMode("fails")]:
            rate = whole_rate and whole_rate * mode.share
            occurrence = mode.occurrence or (None if rate is None else 1 + bisect_right(scale, rate * (1 + 1e-12)))
            rows.append(
                Row(
                    component=component,
                    units=len(names),
                    mode=mode.name,
                    share=mode.share,
                    rate=rate,
                    cause=mode.cause,
                    local_effect=effects[component].local,
                    system_effect=effects[component].system,
                    severity=mode.severity,
                    occurrence=occurrence,
                    detectability=mode.detectability,
                    rpn=math.prod(rating or 0 for rating in (mode.severity, occurrence, mode.detectability)) or None,
                    criticality=None if isinstance(found, str) else mode.share and found * mode.share,
                    action=mode.action,
                    note=f"no criticality: {found}" if isinstance(found, str) else None,
                )
            )
    rows.sort(
        key=lambda row: (
            -(row.rpn or 0),
            -float(f"{row.criticality or 0:.9g}"),
            not row.system_effect.startswith("System"),
        )
    )
    return Fmea(name=model.name, time_unit=model.time_unit, time=moment, occurrence_scale=scale, rows=tuple(rows))


def _failure_rate(system: System, unit: Unit, question: Question) -> float | None:
    """For a lifetime or a submodel, one over its mean time up. None for a unit that has only a probability."""
    if unit.submodel is None:
        return unit.failure_rate if unit.failure_rate or not unit.failed_at_start.yes else None
    alone = replace(
        system, nodes={unit.name: replace(unit, needs=())}, top=unit.name, crews=(), dependencies=(), common_causes=()
    )
    mean = question.answer(alone, MEASURES["mut"]).value or question.answer(alone, MEASURES["mtff"]).value
    return 1 / mean if mean else None


def _effects(effects: Effects) -> dict[str, Effect]:
    """Where the units of a component differ in their effect, each text says whom it is about."""
    texts = defaultdict(list)
    for units in symmetric_units(effects.system):
        for component, first in {unit.component: unit for unit in reversed(units)}.items():
            texts[component].append((first.name, effects.of(first.name)))

    def joined(found: list[tuple[str, str]]) -> str:
        firsts = {text: name for name, text in reversed(found)}
        return (
            found[0][1] if len(firsts) == 1 else ". ".join(f"{name}: {text}" for text, name in reversed(firsts.items()))
        )

    return {
        component: Effect(*(joined([(name, effect[side]) for name, effect in found]) for side in (0, 1)))
        for component, found in texts.items()
    }


def _criticalities(system: System, question: Question) -> Iterator[tuple[str, float | str]]:
    """For each component, the system failures that would not happen without its own, or why that is not known.

    They add up over sections in series, so only the component's own section is solved.
    """
    for section in sections_of(focused(system), whole_components=True):
        may_start_failed = any(unit.failed_at_start.yes for unit in section.system.units)
        is_steady = section.system.has_repair and not may_start_failed and not never_restored(section.system)
        part = PerturbedSystem(section.system, replace(question, measure=MEASURES["mut"]) if is_steady else question)
        try:
            usual = _failures(part, None, part.usual)
            pins = [Pin(names, failed=False) for names in part.components.values()]
            perfect = [_failures(part, pin, answer) for pin, answer in zip(pins, part.answers(pins), strict=True)]
        except UnsolvedError as error:
            yield from ((component, str(error)) for component in part.components)
            continue
        for (component, names), without in zip(part.components.items(), perfect, strict=True):
            is_lost = math.isinf(without) or abs(usual - without) < _ROUNDING * usual
            can_fail = changes.figures_of(unit := part.system.unit(names[0])) or unit.submodel
            if is_lost:
                yield component, "it is lost in the rounding of the other failures" if can_fail else 0.0
            else:
                yield component, usual - without


def _failures(part: PerturbedSystem, pin: Pin | None, answer: Result) -> float:
    """The expected number in the time, while the system is up."""
    if answer.value is None or answer.quality != "exact":
        raise UnsolvedError(answer.note or "there is no exact answer")
    if answer.metric == "mut":
        return part.question.time / answer.value if answer.value else math.inf
    if answer.value < 0.5:
        return -math.log1p(-answer.value)
    surviving = part.question.answer(part.system if pin is None else part.changed(pin), MEASURES["reliability"]).value
    return -math.log(surviving) if surviving else math.inf
