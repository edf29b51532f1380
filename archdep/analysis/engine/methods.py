"""Which method answers which measure, and the solvers behind them, each built once."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import groupby
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from archdep.analysis.engine.measures import MEASURES, Asked, Measure, Span
from archdep.analysis.engine.quality import SIMULATION, TRUNCATED, labelled, widest, with_cost_rounding
from archdep.analysis.engine.results import Result, reason_of, unavailable
from archdep.errors import TooLargeError, UndefinedError, UnsolvedError, UnsupportedError
from archdep.formalisms.dft.model import FaultTree
from archdep.limits import DEFAULT_PRECISION
from archdep.listing import listed
from archdep.solvers.arrays import SMALLEST, Floats
from archdep.solvers.budget import Budget
from archdep.solvers.memo import Memo
from archdep.solvers.solution import Enclosure, Solution
from archdep.system.lumping import lumped
from archdep.system.model import System
from archdep.system.topology import Topology, focused, non_markovian

if TYPE_CHECKING:
    from archdep.formalisms.prism.model import Program
    from archdep.solvers.markov.solution import ChainSolution

FORMALISMS = ("rbd", "dft", "ctmc", "gspn")
_FEW_SPARES = 6  # A fault tree names each spare, where a chain counts them.
_PERIODIC = "periodic ctmc"
_EXACT_SHARE = 0.75
_GROUP_SHARE = 0.6  # Of the time left, for one group of measures while others wait.
_EFFORT = {"long run": 0, "frequency": 0, "first failure": 1, "cost": 2, "point": 3, "further": 4}


class View(NamedTuple):
    """The form of the system that a measure is about."""

    repair: bool
    costs: bool  # Then all units count, not just those that bear on the top.


@dataclass(frozen=True, slots=True)
class Lowered:
    """A formalism's model of one view. It is solved only when asked, since `auto` first looks at its omissions."""

    omissions: tuple[str, ...]
    solve: Callable[[], Sequence[Solution] | Enclosure]


class Methods:
    """Evaluates measures of one system or fault tree. With `reduce` off, nothing is counted or split."""

    def __init__(
        self,
        subject: System | FaultTree,
        year: float,
        budget: Budget,
        *,
        reduce: bool = True,
        precision: float = DEFAULT_PRECISION,
        seed: int = 0,
    ) -> None:
        self.precision, self.seed = precision, seed
        self._has_repair = isinstance(subject, System) and subject.has_repair
        self.subject, self.year, self.budget, self.reduce = subject, year, budget, reduce
        self._has_bare_availability = isinstance(subject, System) and not all(u.has_history for u in subject.units)
        self._has_submodel = isinstance(subject, System) and any(unit.submodel for unit in subject.units)
        self.system = Memo(self._system)
        self.program, self.chains = Memo(self._program), Memo(self._chains)
        self.lowered = Memo(self._lowered)
        self.solutions: Memo[tuple[str, View], Sequence[Solution] | Enclosure] = Memo(
            lambda key: self.lowered(key).solve()
        )
        self._answers: dict[tuple[str, View], dict[object, object]] = {}

    def view_of(self, measure: Measure) -> View:
        return View(measure.repair and self._has_repair, measure.family == "cost")

    def _system(self, view: View) -> System:
        assert isinstance(self.subject, System)
        system = self.subject if view.repair else self.subject.without_repair()
        return system if view.costs else focused(system)

    def _counted(self, view: View) -> System:
        return lumped(self.system(view)) if self.reduce else self.system(view)

    def _program(self, view: View) -> "Program":
        from archdep.formalisms.prism.lowering import lower_to_prism

        return lower_to_prism(self._counted(view), self.budget)

    def _chains(self, view: View) -> "ChainSolution":
        from archdep.formalisms.prism.solution import solve_program

        return solve_program(self.program(view), self.budget, split=self.reduce)

    def _estimator(self, view: View) -> Enclosure:
        from archdep.formalisms.dft.simulation import TreeEstimator
        from archdep.formalisms.prism.process import lower_to_process
        from archdep.solvers.simulation.estimators import Estimator
        from archdep.solvers.simulation.sampling import Sampler

        sampler = Sampler(self.budget, self.seed, self.precision)
        if isinstance(self.subject, FaultTree):
            return TreeEstimator(self.subject, sampler)
        return Estimator(lower_to_process(self._counted(view), self.budget), sampler)

    def _lowered(self, key: tuple[str, View]) -> Lowered:
        """Each formalism is imported when first used: start-up is most of a small run."""
        method, view = key
        budget, reduce = self.budget, self.reduce
        if method == SIMULATION:
            return Lowered((), lambda: self._estimator(view))
        if method == "dft":
            from archdep.formalisms.dft.fragment import Reductions
            from archdep.formalisms.dft.lowering import lower_to_dft
            from archdep.formalisms.dft.solution import TreeEngine

            tree = self.subject if isinstance(self.subject, FaultTree) else lower_to_dft(self.system(view))
            reductions = Reductions(reduce, reduce, reduce, reduce)
            return Lowered(tree.omissions, lambda: TreeEngine(tree, budget, reductions).solutions())
        if isinstance(self.subject, FaultTree):
            raise UnsupportedError(
                "a fault tree file is solved as a fault tree; 'archdep import' makes a YAML model of it"
            )
        system = self.system(view)
        if method == "rbd":
            from archdep.formalisms.rbd.lowering import lower_to_rbd
            from archdep.formalisms.rbd.solution import DiagramSolution

            diagram = lower_to_rbd(system)
            return Lowered(diagram.omissions, lambda: [DiagramSolution(diagram, budget)])
        if method == _PERIODIC:
            from archdep.formalisms.prism.periodic import solve_periodic

            if general := non_markovian(system, schedules=False):
                raise UnsupportedError(f"a Markov chain leaves out {listed(general)}")
            return Lowered((), lambda: [solve_periodic(self._counted(view), budget)])
        omissions = non_markovian(system)
        if method == "ctmc":
            return Lowered(omissions, lambda: [self.chains(view)])
        if method == TRUNCATED:
            from archdep.solvers.markov.bounds import Bounds

            return Lowered(omissions, lambda: Bounds(self.chains(view), self.program(view).recovery, self.precision))
        from archdep.formalisms.gspn.lowering import lower_to_gspn
        from archdep.formalisms.gspn.solution import solve_net

        return Lowered(
            omissions,
            lambda: [solve_net(lower_to_gspn(self._counted(view), budget, fold=reduce), budget, split=reduce)],
        )

    def check_meaning(self, measure: Measure) -> None:
        """A bare availability says nothing of when a component fails, or for how long."""
        if isinstance(self.subject, FaultTree) or measure.name == "cost_purchase":
            return
        if not measure.repair and self._has_submodel:
            inner = [f"'{unit.component}'" for unit in self.system(View(True, False)).units if unit.submodel]
            if inner:
                raise UnsupportedError(f"which transitions of {listed(inner)} are repairs is not known")
        if not self._has_bare_availability:
            return
        system = self.system(self.view_of(measure))
        bare = [unit for unit in system.units if not unit.has_history]
        if bare and measure.family not in ("frequency", "first failure", "further"):
            watched = Topology(system).history_dependent()
            bare = [unit for unit in bare if unit.name in watched]
        if bare:
            names = listed([f"'{name}'" for name in dict.fromkeys(unit.component for unit in bare)])
            raise UnsupportedError(
                f"this needs a failure history, and only an availability is given for {names}; add 'mttr'"
            )

    def check_fit(self, method: str, measure: Measure) -> None:
        if method != "dft" or isinstance(self.subject, FaultTree):
            return
        if measure.family == "cost":
            raise UnsupportedError("a fault tree has no costs; use --method ctmc")
        system = self.system(view := self.view_of(measure))
        if view.repair:
            raise UnsupportedError("a fault tree has no repair; use --method ctmc, or the measures without repair")
        if system.can_recover and measure.family != "first failure":
            raise UnsupportedError("a fault tree cannot express the end of a failover outage; use --method ctmc")

    def _preferred(self, measure: Measure) -> Iterator[str]:
        """The methods that `auto` tries, cheapest first."""
        if isinstance(self.subject, FaultTree):
            yield "dft"
            return
        standbys = Topology(self.system(self.view_of(measure))).standbys
        many_spares = any(len(block.members) > _FEW_SPARES for block in standbys)
        chains = self._chain_methods(measure)
        yield from ("rbd", *chains, "dft") if many_spares else ("rbd", "dft", *chains)

    def _chain_methods(self, measure: Measure) -> list[str]:
        has_schedules = isinstance(self.subject, System) and self.system(self.view_of(measure)).has_schedules
        return [_PERIODIC, "ctmc"] if has_schedules else ["ctmc"]

    def _candidates(self, measure: Measure, method: str) -> list[str]:
        if method == "auto":
            return list(self._preferred(measure))
        return self._chain_methods(measure) if method == "ctmc" else [method]

    def exactly(self, measure: Measure, quantity: str, *times: Floats) -> tuple[str, Any]:
        """The cheapest method that has this quantity of `Solution` exactly, and its answer."""
        self.check_meaning(measure)
        for method in self._preferred(measure):
            with suppress(UnsolvedError):
                self.check_fit(method, measure)
                key = (method, self.view_of(measure))
                solutions = () if self.lowered(key).omissions else self.solutions(key)
                if isinstance(solutions, Sequence) and len(solutions) == 1:
                    return method.split()[-1], getattr(solutions[0], quantity)(*times)
        raise UnsupportedError("no method is exact here")

    def evaluate_each(
        self,
        measures: Sequence[Measure],
        times: Sequence[float],
        method: str,
        *,
        last: bool = True,
        exact_only: bool = False,
    ) -> dict[Measure, list[Result]]:
        """Measures that share their work form a group, and no group may use up the time of those after it."""

        def group_of(measure: Measure) -> tuple[int, bool]:
            return _EFFORT[measure.family], measure.repair

        # A simulated MTFF can take all the time that there is, so it comes after the others of its group.
        in_order = sorted(measures, key=lambda measure: (group_of(measure), measure.name.startswith("mtff")))
        groups = [list(group) for _, group in groupby(in_order, group_of)]
        found: dict[Measure, list[Result]] = {}
        for group in groups:
            with self.budget.clock.share(1 if last and group is groups[-1] else _GROUP_SHARE):
                found |= {measure: self.evaluate(measure, times, method, exact_only=exact_only) for measure in group}
        return {measure: found[measure] for measure in measures}

    def results_of(
        self, measure: Measure, times: Sequence[float], span: Span, method: str, omissions: Sequence[str] = ()
    ) -> list[Result]:
        moments: Sequence[float | None] = times if measure.timed else [None]
        cells = zip(moments, span.low, span.high, strict=True)
        return [self._remarked(measure, labelled(measure, *cell, method, omissions)) for cell in cells]

    def evaluate(
        self, measure: Measure, times: Sequence[float], method: str, *, exact_only: bool = False
    ) -> list[Result]:
        """`auto` takes the first exact answer, else bounds, else an estimate if that is narrower."""
        moments: Sequence[float | None] = times if measure.timed else [None]
        exact = self._candidates(measure, method)
        reasons: dict[str, UnsolvedError] = {}

        def attempt(candidate: str, share: float) -> list[Result]:
            try:
                with self.budget.clock.share(share):
                    span, omissions = self._span(measure, times, candidate, exact_only=method == "auto")
                return self.results_of(measure, times, span, candidate, omissions)
            except MemoryError:
                reasons[candidate] = TooLargeError("memory ran out; lower --max-states")
            except UnsolvedError as error:
                reasons[candidate] = error
            return []

        try:
            self.check_meaning(measure)
        except UnsolvedError as error:
            return [unavailable(measure.name, moment, exact[-1], error) for moment in moments]
        for candidate in exact:
            if found := attempt(candidate, _EXACT_SHARE if candidate == "ctmc" or method == "auto" else 1):
                return found
        if isinstance(reasons.get("ctmc"), TooLargeError) and not exact_only:
            found = attempt(TRUNCATED, _EXACT_SHARE if method == "auto" else 1)
        hopeless = exact_only or any(isinstance(reason, UndefinedError) for reason in reasons.values())
        if method == "auto" and not hopeless and (not found or widest(found) > 2 * self.precision):
            found = min(found, attempt(SIMULATION, 1), key=widest)
        blamed = next(
            (name for name in exact if isinstance(reasons[name], UndefinedError)),
            "ctmc" if "ctmc" in reasons else exact[0],
        )
        told = _PERIODIC if blamed == "ctmc" and _PERIODIC in reasons else blamed
        why = "; ".join(
            dict.fromkeys(reason_of(reasons[name]) for name in (told, TRUNCATED, SIMULATION) if name in reasons)
        )
        return found or [unavailable(measure.name, moment, blamed.split()[-1], why) for moment in moments]

    def _remarked(self, measure: Measure, result: Result) -> Result:
        tree = self.subject
        if isinstance(tree, FaultTree) and measure.family == "first failure" and tree.has_negation and tree.has_rates:
            return replace(result, note="the tree has negation: this is about the top event at that time, not up to it")
        if result.quality != "exact" or result.value is None or isinstance(tree, FaultTree):
            return result
        is_endless = measure.name in ("mut", "mtbf") and math.isinf(result.value)  # Or the frequency has underflowed.
        if is_endless and self.evaluate(MEASURES["mtff"], [], result.method)[0].value != math.inf:
            note = "too large for floating-point numbers"
            return replace(result, value=1 / SMALLEST, quality="bounds", low=1 / SMALLEST, high=math.inf, note=note)
        return with_cost_rounding(result, tree) if measure.name in ("cost", "cost_rate") else result

    def _span(
        self, measure: Measure, times: Sequence[float], method: str, exact_only: bool
    ) -> tuple[Span, tuple[str, ...]]:
        if measure.name == "cost_purchase" and isinstance(self.subject, System):
            return Span([math.fsum(unit.costs.purchase for unit in self.subject.units)]), ()
        self.check_fit(method, measure)
        key = (method, self.view_of(measure))
        omissions = self.lowered(key).omissions
        if omissions and exact_only:
            raise UnsupportedError(f"{method.split()[-1]} leaves out {listed(omissions)}")
        asked = Asked(self.solutions(key), np.array(times, np.float64), self.year, self._answers.setdefault(key, {}))
        return measure.compute(asked), omissions
