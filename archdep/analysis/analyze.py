"""`analyze`: the measures and weak points of a model."""

from collections.abc import Callable, Iterable, Sequence
from itertools import groupby

from archdep.analysis.measures import MEASURES, Measure, measure_named
from archdep.analysis.methods import FORMALISMS, SIMULATION, Methods
from archdep.analysis.model import Model, Origin, Time, loaded, subject_of, times_of
from archdep.analysis.results import Analysis, Result, SubmodelSummary, WeakPoints
from archdep.analysis.weak_points import weak_points
from archdep.errors import UsageError, suggest
from archdep.formalisms.dft.model import FaultTree
from archdep.limits import DEFAULT_CUT_SETS, DEFAULT_MAX_STATES, DEFAULT_PATIENCE, DEFAULT_PRECISION, DEFAULT_TIMEOUT
from archdep.solvers.budget import Budget, Clock
from archdep.system.model import System

METHODS = ("auto", *FORMALISMS, SIMULATION)
MAX_CUT_SETS = 100_000
_SHARE = 0.6  # Of the time left, for one group of measures while others wait.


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
) -> Analysis:
    """Compute the given measures and nothing else, or by default the usual ones and the weak points.

    A measure that cannot be computed comes back as `unavailable` with the reason; the others are still there.
    """
    model = loaded(model)
    if method not in METHODS:
        raise UsageError(f"unknown method '{method}'; {suggest(method, METHODS, 'choose from ' + ', '.join(METHODS))}")
    if cut_sets is not None and not 0 <= cut_sets <= MAX_CUT_SETS:
        raise UsageError(f"the number of cut sets must be from 0 to {MAX_CUT_SETS:,}")
    subject, moments = subject_of(model, top), times_of(model, times)
    budget = budget_of(max_states, timeout, progress)
    measures = named_measures(metrics) or _default_measures(subject, curves=times is not None)
    wants_weak_points = bool(cut_sets) or not metrics
    methods = Methods(subject, model.year, budget, precision=checked_precision(precision), seed=seed)
    results = evaluate_all(methods, measures, moments, method, last=not wants_weak_points)
    weak = WeakPoints()
    if wants_weak_points:
        weak = weak_points(subject, DEFAULT_CUT_SETS if cut_sets is None else cut_sets, max(moments), budget)
    submodels: tuple[SubmodelSummary, ...] = ()
    if not metrics and isinstance(subject, System) and any(unit.submodel for unit in subject.units):
        from archdep.analysis.submodels import submodels_of, summarise

        submodels = tuple(summarise(name, inner, Budget()) for name, inner in submodels_of(subject).items())
    parts = None
    if explain:
        from archdep.analysis.explain import explain as parts_of

        parts = parts_of(methods)
    return Analysis(
        name=model.name,
        time_unit=model.time_unit,
        currency=model.currency,
        results=tuple(results),
        weak_points=weak,
        parts=parts,
        submodels=submodels,
        sil=_sil(subject, results),
    )


def _sil(subject: System | FaultTree, results: Sequence[Result]) -> int | None:
    """The low-demand band of IEC 61508 that PFDavg is shown to reach, over the last time asked about. 0 is none."""
    spans = [(r.time or 0, r.span) for r in results if r.metric == "interval_unavailability" and r.span]
    if not spans or not isinstance(subject, System) or not any(unit.test_interval for unit in subject.units):
        return None
    return sum(max(spans)[1][1] < limit for limit in (1e-1, 1e-2, 1e-3, 1e-4))


def budget_of(max_states: int, timeout: float | None, progress: Callable[[str], None] | None) -> Budget:
    if not (max_states > 0 and (timeout is None or timeout > 0)):
        raise UsageError("the limits on states and time must be above 0")
    return Budget(max_states, Clock(DEFAULT_TIMEOUT, DEFAULT_PATIENCE) if timeout is None else Clock(timeout), progress)


def checked_precision(precision: float) -> float:
    if not 0 < precision < 1:
        raise UsageError("the precision is a relative half-width between 0 and 1, such as 0.01")
    return precision


def named_measures(metrics: str | Iterable[str] | None) -> list[Measure]:
    names = [metrics] if isinstance(metrics, str) else metrics or ()
    return list(dict.fromkeys(measure_named(part) for name in names for part in name.split(",")))


def _default_measures(subject: System | FaultTree, curves: bool) -> list[Measure]:
    if isinstance(subject, FaultTree):
        return [MEASURES[name] for name in ("mtff", "reliability", "unreliability")[not subject.has_rates :]]
    tested = any(unit.test_interval for unit in subject.units)
    skipped = {"further"} if curves or tested else {"further", "point"}
    if not subject.has_costs:
        skipped.add("cost")
    return [measure for measure in MEASURES.values() if measure.family not in skipped]


def evaluate_all(
    methods: Methods, measures: Sequence[Measure], times: Sequence[float], method: str, *, last: bool = True
) -> list[Result]:
    """Measures that share their work form a group, and no group may use up the time of those after it."""

    def group_of(measure: Measure) -> tuple[int, bool]:
        effort = {"long run": 0, "frequency": 0, "first failure": 1, "cost": 2, "point": 3, "further": 4}
        return effort[measure.family], measure.repair

    groups = [list(group) for _, group in groupby(sorted(measures, key=group_of), group_of)]
    clock = methods.budget.clock
    found: dict[Measure, list[Result]] = {}
    for group in groups:
        with clock.share(1 if last and group is groups[-1] else _SHARE):
            found |= {measure: methods.evaluate(measure, times, method) for measure in group}
    return [result for measure in measures for result in found[measure]]
