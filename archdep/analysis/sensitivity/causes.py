"""What causes most downtime, and which single improvement removes most of it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from archdep.analysis.assessment.overview import Cause, Causes, Improvement
from archdep.analysis.engine.evaluator import Solver
from archdep.analysis.engine.measures import MEASURES
from archdep.analysis.engine.results import Result
from archdep.analysis.sensitivity.perturbation import Change, PerturbedSystem, Pin, Question, Scale, system_parts
from archdep.errors import TooLargeError, UnsolvedError
from archdep.system import changes
from archdep.system.model import System, failover_of
from archdep.system.topology import Topology, focused

_NOTICEABLE = 1e-8  # A smaller share may be the rounding of two solves.
_TIE = 1e-6
# Limits on a quick answer. They count work and not seconds, so that the answer is the same on every machine.
_QUICK_STATES = 100_000  # Over all solves of a section.
_QUICK_UNITS = 3000  # Likewise.
_QUICK_SECONDS = 10  # A last resort, for a small section whose rules are slow to translate.


def causes_of(system: System, time: float, year: float, solver: Solver, *, most: int | None = None) -> Causes:
    """With `most`, only that many causes and quickly: a large coupled section is then taken as independent.

    The share of a cause is what would go if it were gone, so shares overlap where it takes two failures.
    """
    system = focused(system)
    measure = MEASURES["unavailability" if has_steady_state(system) else "unreliability"]
    question = Question(measure, time, year, solver if most is None else solver.limited_to(_QUICK_STATES // 4))
    causes = Causes(metric=measure.name, time=time if measure.timed else None)
    try:
        is_hurried = most is not None and not PerturbedSystem(system, question).is_independent
        with solver.budget.clock.rationed(_QUICK_SECONDS if is_hurried else math.inf):
            found, best = _ranked(system_parts(system, question), most)
        return replace(causes, causes=found, improvement=best)
    except (UnsolvedError, MemoryError) as error:
        why = "run 'archdep importance' for the exact shares" if most else str(error)
    rough = PerturbedSystem(system, question, uncoupled=True)
    try:
        if rough.is_independent:
            found, best = _ranked([rough], most)
            note = f"this takes the units as independent; {why}"
            return replace(causes, causes=found, improvement=best, quality="approximate", note=note)
    except (UnsolvedError, MemoryError):
        pass  # The first reason stands.
    why = "they have no quick exact answer; 'archdep importance' gives each unit's share" if most else why
    return replace(causes, quality="unavailable", note=why)


def has_steady_state(system: System) -> bool:
    """Whether it makes sense to speak of its downtime: something is repaired, or has just an availability."""
    return system.has_repair or not all(unit.has_history for unit in system.units)


def _exact(result: Result) -> float:
    if result.value is None or result.quality != "exact":
        raise UnsolvedError(result.note or "a changed system has no exact answer")
    return result.value


def _falling_share(cause: Cause) -> float:
    return -round(cause.share, 12)


def _ranked(parts: Sequence[PerturbedSystem], most: int | None) -> tuple[tuple[Cause, ...], Improvement | None]:
    total = parts[0].rest_down + parts[0].rest_up * _exact(parts[0].usual)
    causes: list[Cause] = []
    improvements: list[Improvement] = []
    best = 0.0
    for part in sorted(parts, key=lambda part: -part.rest_up * _exact(part.usual)) if total else ():
        whole_share = part.rest_up * _exact(part.usual) / total  # No change to the part can remove more.
        may_be_listed = not most or len(causes) < most or whole_share > causes[-1].share
        if not whole_share or not (may_be_listed or whole_share > best):
            break
        section = _Section(part, whole_share, quick=most is not None)
        causes += section.causes() if may_be_listed else ()
        causes = sorted(causes, key=_falling_share)[:most] if most else causes
        for improvement in section.improvements() if whole_share > best else ():
            improvements.append(improvement)
            best = max(best, improvement.gain)
    first = next((each for each in improvements if each.gain >= best * (1 - _TIE) > _NOTICEABLE), None)
    return tuple(cause for cause in sorted(causes, key=_falling_share) if cause.share > _NOTICEABLE), first


class _Section:
    def __init__(self, part: PerturbedSystem, share: float, *, quick: bool) -> None:
        self.part, self.share, self.usual = part, share, _exact(part.usual)
        system = part.system
        coupled = not part.is_independent
        self.failovers = [block.name for block in system.blocks if failover_of(block) and coupled]
        self.crews = list(dict.fromkeys(Topology(system).crew_of.values())) if coupled else []
        solves = 3 * (len(part.components) + len(self.failovers) + len(self.crews))
        if quick and coupled:
            if solves * len(system.units) > _QUICK_UNITS:
                raise TooLargeError("the section is too large to solve again and again")
            part.question = replace(part.question, solver=part.question.solver.limited_to(_QUICK_STATES // solves))

    def _gain(self, result: Result) -> float:
        return self.share * (1 - _exact(result) / self.usual) if self.usual else 0.0

    def _gain_of(self, system: System) -> float:
        return self._gain(self.part.question.answer(system))

    def causes(self) -> Iterator[Cause]:
        part, system = self.part, self.part.system
        perfect = part.answers([Pin(names, failed=False) for names in part.components.values()])
        yield from (Cause("component", name, self._gain(r)) for name, r in zip(part.components, perfect, strict=True))
        for name in self.failovers:
            yield Cause("failover", name, self._gain_of(changes.with_failover(system, name, None)))
        for crew in self.crews:
            yield Cause(
                "crew", crew.name, self._gain_of(changes.with_repairers_added(system, crew.name, len(crew.serves)))
            )
        for kind, couplings in (("dependency", system.dependencies), ("common cause", system.common_causes)):
            for coupling in () if part.is_independent else couplings:
                yield Cause(kind, coupling.name, self._gain_of(changes.without_coupling(system, coupling.name)))

    def improvements(self) -> Iterator[Improvement]:
        """Of two that help equally the first is advised, so the one that is usually easier comes first."""
        part, system = self.part, self.part.system
        options: dict[tuple[str, str], Change] = {}
        for kind in sorted(part.kinds(), key=lambda kind: kind.figure == "mttf"):
            if kind.figure == "mttf":
                options["double the MTTF of", kind.label] = Scale(kind.names, ("mttf",), 2)
            elif kind.figure == "probability":
                odds = kind.complement / (1 + kind.complement)
                options["halve the chance of failure of", kind.label] = Scale(kind.names, ("probability",), odds)
            else:
                options["halve the time to restore", kind.label] = Scale(
                    kind.names, ("mttr", "detection", "logistics"), 0.5
                )
        answers = part.answers(list(options.values()))
        yield from (Improvement(*option, self._gain(r)) for option, r in zip(options, answers, strict=True))
        for name in self.failovers:
            quicker, surer = (
                changes.with_switchover_halved(system, name),
                changes.with_failover_misses_halved(system, name),
            )
            yield Improvement("halve the switchover time of", name, self._gain_of(quicker))
            yield Improvement("halve the uncovered failures of", name, self._gain_of(surer))
        for crew in self.crews:
            yield Improvement(
                "add a repairer to", crew.name, self._gain_of(changes.with_repairers_added(system, crew.name, 1))
            )
