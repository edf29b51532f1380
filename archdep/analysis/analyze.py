"""`analyze`: the measures and weak points of a model."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

from archdep.analysis.measures import default_measures, named_measures
from archdep.analysis.model import Model, Origin, Time, loaded, subject_of, times_of
from archdep.analysis.results import Analysis, Result, SubmodelSummary, WeakPoints
from archdep.analysis.solver import Effort, Solver
from archdep.analysis.weak_points import weak_points
from archdep.errors import UsageError
from archdep.formalisms.dft.model import FaultTree
from archdep.interop.cluster import cluster_at
from archdep.limits import DEFAULT_CUT_SETS, DEFAULT_MAX_STATES, DEFAULT_PRECISION
from archdep.quantities import time_unit_named
from archdep.solvers.budget import Budget
from archdep.system.model import System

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
    `time_unit` is that of the results; a bare number in `times` is always in the model's.
    """
    model, effort = loaded(model), Effort(method, seed, max_states, timeout, precision)
    if cut_sets is not None and not 0 <= cut_sets <= MAX_CUT_SETS:
        raise UsageError(f"the number of cut sets must be from 0 to {MAX_CUT_SETS:,}")
    unit = time_unit_named(time_unit or model.time_unit)
    subject, moments = subject_of(model, top), times_of(model, times)
    measures = named_measures(metrics) or default_measures(subject, curves=times is not None)
    wants_weak_points = bool(cut_sets) or not metrics
    with cluster_at(scheduler) as executor:
        budget = effort.budget(progress, executor)
        methods = effort.methods(subject, model.year, budget)
        found = methods.evaluate_each(measures, moments, method, last=not wants_weak_points)
    results = [result for each in found.values() for result in each]
    weak = WeakPoints()
    if wants_weak_points:
        weak = weak_points(subject, DEFAULT_CUT_SETS if cut_sets is None else cut_sets, max(moments), budget)
    causes = None
    if not metrics and isinstance(subject, System):
        from archdep.analysis.causes import causes_of

        solver = Solver(replace(effort, method="auto"), budget, exact_only=True)
        causes = causes_of(subject, max(moments), model.year, solver, most=_CAUSES)
    submodels: tuple[SubmodelSummary, ...] = ()
    if not metrics and isinstance(subject, System) and any(unit.submodel for unit in subject.units):
        from archdep.analysis.submodels import submodels_of, summarise

        submodels = tuple(summarise(name, inner, Budget()) for name, inner in submodels_of(subject).items())
    parts = None
    if explain:
        from archdep.analysis.explain import explain as parts_of

        parts = parts_of(methods)
    analysis = Analysis(
        name=model.name,
        time_unit=model.time_unit,
        currency=model.currency,
        results=tuple(results),
        weak_points=weak,
        parts=parts,
        submodels=submodels,
        causes=causes,
        sil=_sil(subject, results),
    )
    return analysis.in_time_unit(unit)


def _sil(subject: System | FaultTree, results: Sequence[Result]) -> int | None:
    """The low-demand band of IEC 61508 that PFDavg is shown to reach, over the last time asked about. 0 is none."""
    spans = [(r.time or 0, r.span) for r in results if r.metric == "interval_unavailability" and r.span]
    if not spans or not isinstance(subject, System) or not any(unit.test_interval for unit in subject.units):
        return None
    return sum(max(spans)[1][1] < limit for limit in (1e-1, 1e-2, 1e-3, 1e-4))
