"""`analyze`: the measures and weak points of a model."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from archdep.analysis.assessment.overview import Analysis, PartsCount, PartShare, WeakPoints
from archdep.analysis.engine.evaluator import Effort, Solver
from archdep.analysis.engine.measures import Measure, default_measures, named_measures
from archdep.analysis.engine.methods import Methods
from archdep.analysis.engine.results import Result
from archdep.analysis.inputs.model import Model, Origin, loaded, subject_of
from archdep.analysis.inputs.times import Time, times_of, without_unit
from archdep.analysis.safety.cut_sets import weak_points
from archdep.errors import UsageError
from archdep.formalisms.dft.model import FaultTree
from archdep.interop.cluster import cluster_at
from archdep.limits import DEFAULT_CUT_SETS, DEFAULT_MAX_STATES, DEFAULT_PRECISION
from archdep.quantities import time_unit_named
from archdep.solvers.budget import Budget
from archdep.system.model import System

if TYPE_CHECKING:
    from archdep.spec.parts.bill import Part

MAX_CUT_SETS = 100_000
_CAUSES = 5


def analyze(
    model: Model | Origin,
    *,
    metrics: str | Iterable[str] | None = None,
    times: Time | Iterable[Time] | None = None,
    method: str = "auto",
    top: str | None = None,
    cut_sets: int | None = None,
    seed: int = 0,
    max_states: int = DEFAULT_MAX_STATES,
    timeout: float | None = None,
    precision: float = DEFAULT_PRECISION,
    explain: bool = False,
    progress: Callable[[str], None] | None = None,
    scheduler: str | None = None,
    time_unit: str | None = None,
) -> Analysis:
    """Compute the given measures and nothing else, or by default the usual ones and the weak points.

    A measure that cannot be computed comes back as `unavailable` with the reason; the others are still there.
    A simulation runs on the local cores, or on the Dask cluster whose `scheduler` has this address.
    `time_unit` is that of the results; a number in `times` is in the model's, and a text then needs its unit.
    """
    model, effort = loaded(model), Effort(method, seed, max_states, timeout, precision)
    if cut_sets is not None and not 0 <= cut_sets <= MAX_CUT_SETS:
        raise UsageError(f"the number of cut sets must be from 0 to {MAX_CUT_SETS:,}")
    unit = time_unit_named(time_unit or model.time_unit)
    subject, moments, measures = subject_of(model, top), times_of(model, times), named_measures(metrics)
    if unit != model.time_unit and (bare := without_unit(times)) is not None:
        raise UsageError(f"the time '{bare}' may be in {model.time_unit}s or in {unit}s; write its unit")
    with cluster_at(scheduler) as executor:
        methods = effort.methods(subject, model.year, effort.budget(progress, executor))
        if measures:
            analysis = _measured(model, methods, measures, moments, method, cut_sets or None)
        else:
            analysis = overview(model, methods, effort, moments, cut_sets, curves=times is not None)
    if explain:
        from archdep.analysis.engine.explain import explain as parts_of

        methods.budget.clock.restart()
        analysis = replace(analysis, parts=parts_of(methods))
    return analysis.in_time_unit(unit)


def _measured(
    model: Model,
    methods: Methods,
    measures: Sequence[Measure],
    times: Sequence[float],
    method: str,
    cut_sets: int | None,
) -> Analysis:
    """With `cut_sets` None, there are no weak points."""
    found = methods.evaluate_each(measures, times, method, last=cut_sets is None)
    results = tuple(result for each in found.values() for result in each)
    return Analysis(
        name=model.name,
        time_unit=model.time_unit,
        currency=model.currency,
        results=results,
        weak_points=WeakPoints()
        if cut_sets is None
        else weak_points(methods.subject, cut_sets, max(times), methods.budget),
        sil=_sil(methods.subject, results),
    )


def overview(
    model: Model, methods: Methods, effort: Effort, times: Sequence[float], cut_sets: int | None, *, curves: bool
) -> Analysis:
    """All that `analyze` gives by default. Each further part is imported only if the model has it."""
    subject, design = methods.subject, model._design
    measures, solver, trees = default_measures(subject, curves=curves), Solver(effort, methods.budget), []
    names = list(design.event_trees) if design else []
    for name in names:
        from archdep.analysis.safety.event_trees import solve_event_tree

        with solver.sharing(1 / (1 + len(names))):
            trees.append(solve_event_tree(model, name, solver))
    analysis = _measured(
        model, methods, measures, times, effort.method, DEFAULT_CUT_SETS if cut_sets is None else cut_sets
    )
    if design is None or not isinstance(subject, System):
        return analysis
    from archdep.analysis.sensitivity.causes import causes_of

    exact = Solver(replace(effort, method="auto"), methods.budget, exact_only=True)
    analysis = replace(
        analysis,
        causes=causes_of(subject, max(times), model.year, exact, most=_CAUSES),
        event_trees=tuple(trees),
        downtime_cost=subject.downtime_cost,
        parts_counts=tuple(_parts_count(component, parts) for component, parts in design.parts.items()),
    )
    if any(unit.submodel for unit in subject.units):
        from archdep.analysis.safety.submodels import submodels_of, summarise

        inside = (summarise(name, inner, Budget()) for name, inner in submodels_of(subject).items())
        analysis = replace(analysis, submodels=tuple(inside))
    return analysis


def _parts_count(component: str, parts: Sequence["Part"]) -> PartsCount:
    total = sum(part.total for part in parts)
    shares = (
        PartShare(part.name, float(part.rate), part.quantity, float(part.factor), float(part.total / (total or 1)))
        for part in sorted(parts, key=lambda part: -part.total)
    )
    return PartsCount(component, float(total), tuple(shares))


def _sil(subject: System | FaultTree, results: Sequence[Result]) -> int | None:
    """The low-demand band of IEC 61508 that PFDavg is shown to reach, over the last time asked about. 0 is none."""
    spans = [(r.time or 0, r.span) for r in results if r.metric == "interval_unavailability" and r.span]
    if not spans or not isinstance(subject, System) or not subject.has_tests:
        return None
    return sum(max(spans)[1][1] < limit for limit in (1e-1, 1e-2, 1e-3, 1e-4))
