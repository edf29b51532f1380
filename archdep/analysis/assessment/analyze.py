"""`analyze`: the measures and weak points of a model."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from archdep.analysis.assessment.overview import Analysis, PartsCount, PartShare
from archdep.analysis.engine.defaults import usual_measures
from archdep.analysis.engine.effort import Effort
from archdep.analysis.engine.evaluator import Evaluator
from archdep.analysis.engine.measures import Measure, named_measures
from archdep.analysis.engine.results import Result
from archdep.analysis.inputs.model import Model, Origin, content_of, loaded, subject_of
from archdep.analysis.inputs.subject import Subject, traits_of
from archdep.analysis.inputs.times import Time, Times, times_of, without_unit
from archdep.analysis.safety.cut_sets import weak_points
from archdep.analysis.safety.sil import sil_of
from archdep.errors import UsageError
from archdep.interop.cluster import cluster_at
from archdep.limits import DEFAULT_CUT_SETS, DEFAULT_MAX_STATES, DEFAULT_PRECISION
from archdep.quantities import time_unit_named
from archdep.solvers.budget import Budget
from archdep.system.model import System

if TYPE_CHECKING:
    from archdep.spec.parts.bill import Part

MAX_CUT_SETS = 100_000
_CAUSES = 5
_ASIDE = 0.04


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
        evaluator = Evaluator(effort, effort.budget(progress, executor))
        if measures:
            analysis = _measured(model, subject, evaluator.results(subject, measures, moments))
            if cut_sets:
                analysis = replace(analysis, weak_points=weak_points(subject, cut_sets, moments, evaluator))
        else:
            limit = DEFAULT_CUT_SETS if cut_sets is None else cut_sets
            analysis = overview(model, subject, evaluator, moments, limit, curves=times is not None)
    if explain:
        from archdep.analysis.engine.explain import explain as parts_of

        analysis = replace(analysis, parts=parts_of(subject, evaluator))
    return analysis.in_time_unit(unit)


def _measured(model: Model, subject: Subject, results: Sequence[Result]) -> Analysis:
    return Analysis(
        name=model.name,
        time_unit=model.time_unit,
        currency=model.currency,
        results=tuple(results),
        sil=sil_of(subject, results),
    )


def usual_results(subject: Subject, evaluator: Evaluator, measures: Sequence[Measure], times: Times) -> list[Result]:
    """Where there is repair, the measures without it are an aside, and get a small part of the usual work."""
    aside = [m for m in measures if not m.repair and traits_of(subject).has_steady_state]
    brief = evaluator.trying(replace(evaluator.effort, persistence=_ASIDE * evaluator.effort.persistence))
    with evaluator.sharing(0.8 if aside else 1):
        found = dict(evaluator.each(subject, [m for m in measures if m not in aside], times))
    found |= brief.each(subject, aside, times)
    return [result for measure in measures for result in found[measure]]


def overview(
    model: Model, subject: Subject, evaluator: Evaluator, times: Times, cut_sets: int, *, curves: bool
) -> Analysis:
    """All that `analyze` gives by default. Each further part is imported only if the model has it."""
    content, trees = content_of(model), []
    with evaluator.sharing(0.6):
        results = usual_results(subject, evaluator, usual_measures(traits_of(subject), curves=curves), times)
    for number, name in enumerate(content.event_trees):
        from archdep.analysis.safety.event_trees import solve_event_tree

        with evaluator.sharing(1 / (1 + len(content.event_trees) - number)):
            trees.append(solve_event_tree(model, name, evaluator))
    with evaluator.sharing(0.5):
        analysis = replace(
            _measured(model, subject, results), weak_points=weak_points(subject, cut_sets, times, evaluator)
        )
    if not isinstance(subject, System):
        return analysis
    from archdep.analysis.sensitivity.causes import causes_of

    if cut_sets and analysis.cut_set_count and traits_of(subject).has_steady_state:
        from archdep.analysis.safety.outages import outages_of

        singles = analysis.single_points_of_failure or ()
        with evaluator.sharing(0.4):
            analysis = replace(
                analysis, outages=outages_of(subject, cut_sets, times, evaluator, content.types, singles)
            )
    analysis = replace(
        analysis,
        causes=causes_of(subject, times.at(times.last), evaluator, content, most=_CAUSES),
        event_trees=tuple(trees),
        downtime_cost=subject.downtime_cost,
        parts_counts=tuple(_parts_count(component, parts) for component, parts in content.parts.items()),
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
