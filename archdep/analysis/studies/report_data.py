"""Everything that a report shows, computed with limits on work and not on time, so that it comes out the same."""

from dataclasses import dataclass, field, replace
from functools import cached_property

from archdep.analysis.assessment.analyze import overview
from archdep.analysis.assessment.check import Outcome, outcomes_of
from archdep.analysis.assessment.overview import Analysis
from archdep.analysis.engine.evaluator import Effort, Progress, Solver
from archdep.analysis.engine.measures import MEASURES, failure_metrics, named_measures
from archdep.analysis.engine.results import Result
from archdep.analysis.exchange.compare import Comparison, across_formalisms
from archdep.analysis.inputs.model import Model, subject_of
from archdep.analysis.safety.fmea import Fmea, worksheet
from archdep.analysis.sensitivity.causes import has_steady_state
from archdep.analysis.sensitivity.importance import Importance, importance_by
from archdep.analysis.studies.diff import Diff, held_against_first
from archdep.errors import ModelError, UsageError
from archdep.formalisms.dft.model import FaultTree
from archdep.solvers.budget import Budget, Clock
from archdep.system.model import System

PRECISION = 0.02

_PATIENCE, _LIMIT = 3.0, 10.0  # Nominal seconds of simulation for one step.
_REAL_SECONDS = 180.0  # For one step, should nothing else end it.
_SIDE_STATES = 50_000  # For the steps that solve the model many times.
_LEADING_SECTIONS = 8
_MOST_VARIANTS = 20


@dataclass
class ReportData:
    """Each part is computed when it is first read. `patience` scales the work on bounds and estimates."""

    model: Model
    time: float
    top: str | None
    effort: Effort
    patience: float
    progress: Progress
    _clocks: list[Clock] = field(default_factory=list)

    @cached_property
    def subject(self) -> System | FaultTree:
        return subject_of(self.model, self.top)

    @property
    def ran_out_of_time(self) -> bool:
        return any(clock.overruns for clock in self._clocks)

    def budget(self, share: float = 1.0, *, aside: bool = False) -> Budget:
        scale = self.patience * share
        self._clocks.append(Clock(_REAL_SECONDS * max(self.patience, 1), _PATIENCE * scale))
        most = min(self.effort.max_states, _SIDE_STATES) if aside else self.effort.max_states
        return Budget(most, self._clocks[-1], self.progress)

    @cached_property
    def analysis(self) -> Analysis:
        methods = self.effort.methods(self.subject, self.model.year, self.budget())
        return overview(self.model, methods, self.effort, [self.time], 10, curves=False)

    @cached_property
    def outcomes(self) -> tuple[Outcome, ...]:
        return outcomes_of(self.model, Solver(self.effort, self.budget()))

    @cached_property
    def curves(self) -> list[Result]:
        subject, names = self.subject, ["reliability"]
        if isinstance(subject, System) and has_steady_state(subject):
            names.append("point_availability")
        # Between two tests the chance of being down rises and drops again, which takes more points to show.
        steps = 240 if isinstance(subject, System) and subject.has_schedules else 60
        results: list[Result] = []
        for name in names:
            count = steps if name == "point_availability" else 30
            times = [self.time * step / count for step in range(1, count + 1)]
            methods = self.effort.methods(subject, self.model.year, self.budget())
            early = [times[0] / 2**power for power in range(6, 0, -1)]  # Availability settles within a few repairs.
            found = methods.evaluate(MEASURES[name], [0.0, *early, *times], "auto", exact_only=True)
            results += found if found[0].value is not None else methods.evaluate(MEASURES[name], times[1::2], "auto")
        return results

    @cached_property
    def importance(self) -> Importance:
        solver = Solver(self.effort, self.budget(aside=True), exact_only=True)
        return importance_by(solver, self.model, None, self.time, self.top, leading=_LEADING_SECTIONS)

    @cached_property
    def variants(self) -> tuple[Diff | None, list[str]]:
        """With the reasons for which some are left out."""
        designs, notes = [(self.model.variant or "base", self.model)], []
        for name in [name for name in self.model.variants if name != self.model.variant]:
            try:
                changed = self.model.changed(variant=name)
                subject_of(changed, self.top)
                designs.append((name, changed))
            except (ModelError, UsageError):
                notes.append(f"The variant {name} is left out, since it is not valid with these settings.")
        notes += [f"Only the first {_MOST_VARIANTS} designs are shown."] * (len(designs) > _MOST_VARIANTS)
        solver = Solver(self.effort, self.budget(0.3))
        found = (
            held_against_first(designs[:_MOST_VARIANTS], solver, None, [self.time], self.top) if designs[1:] else None
        )
        return found, notes

    @cached_property
    def comparison(self) -> Comparison:
        subject = self.subject
        names = failure_metrics(subject)
        if isinstance(subject, System) and has_steady_state(subject):
            names = ["unavailability", *names, "unreliability_no_repair"]
        if isinstance(subject, System) and subject.has_tests:
            names.append("interval_unavailability")
        effort = replace(self.effort, precision=0.05)
        return across_formalisms(
            self.model,
            lambda: effort.methods(subject, self.model.year, self.budget(0.2, aside=True)),
            named_measures(names),
            [self.time],
        )

    @cached_property
    def fmea(self) -> Fmea:
        return worksheet(self.model, self.time, self.top, Solver(self.effort, self.budget(aside=True), exact_only=True))
