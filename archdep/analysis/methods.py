"""Which method answers which measure, and the solvers behind them, each built once."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from archdep.analysis.measures import Asked, Measure, Span
from archdep.analysis.results import Result, unavailable
from archdep.errors import TooLargeError, UnsolvedError, UnsupportedError
from archdep.formalisms.dft.model import FaultTree
from archdep.limits import DEFAULT_PRECISION
from archdep.solvers.arrays import SMALLEST
from archdep.solvers.budget import Budget
from archdep.solvers.memo import Memo
from archdep.solvers.solution import Solution
from archdep.system.model import System
from archdep.system.pooling import pooled
from archdep.system.topology import Topology, focused

if TYPE_CHECKING:
    from archdep.formalisms.prism.model import Program
    from archdep.solvers.markov.solution import ChainSolution

FORMALISMS = ("rbd", "dft", "ctmc", "gspn")
_FEW_SPARES = 6  # A fault tree names each spare, where a chain counts them.
_BOUNDS = "truncated ctmc"
_SAME = 1e-9
_EXACT_SHARE = 0.75


class View(NamedTuple):
    """The form of the system that a measure is about."""

    repair: bool
    costs: bool  # Then all units count, not just those that bear on the top.


@dataclass(frozen=True, slots=True)
class Lowered:
    """A formalism's model of one view. It is solved only when asked, since `auto` first looks at its losses."""

    losses: tuple[str, ...]
    solve: Callable[[], Sequence[Solution]]


def left_out(losses: Sequence[str]) -> str:
    return ", ".join(losses[:3]) + (f" and {len(losses) - 3} more" if len(losses) > 3 else "")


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
    ) -> None:
        self.precision = precision
        self._has_repair = isinstance(subject, System) and subject.has_repair
        self.subject, self.year, self.budget, self.reduce = subject, year, budget, reduce
        self._has_bare_availability = isinstance(subject, System) and not all(u.has_history for u in subject.units)
        self.system = Memo(self._system)
        self.program, self.chains = Memo(self._program), Memo(self._chains)
        self.lowered = Memo(self._lowered)
        self.solutions: Memo[tuple[str, View], Sequence[Solution]] = Memo(lambda key: self.lowered(key).solve())
        self._answers: dict[tuple[str, View], dict[object, object]] = {}

    def view_of(self, measure: Measure) -> View:
        return View(measure.repair and self._has_repair, measure.family == "cost")

    def _system(self, view: View) -> System:
        assert isinstance(self.subject, System)
        system = self.subject if view.repair else self.subject.without_repair()
        return system if view.costs else focused(system)

    def _counted(self, view: View) -> System:
        return pooled(self.system(view)) if self.reduce else self.system(view)

    def _program(self, view: View) -> "Program":
        from archdep.formalisms.prism.lowering import lower_to_prism

        return lower_to_prism(self._counted(view), self.budget)

    def _chains(self, view: View) -> "ChainSolution":
        from archdep.formalisms.prism.solution import solve_program

        return solve_program(self.program(view), self.budget, split=self.reduce)

    def _lowered(self, key: tuple[str, View]) -> Lowered:
        """Each formalism is imported when first used: start-up is most of a small run."""
        method, view = key
        budget, reduce = self.budget, self.reduce
        if method == "dft":
            from archdep.formalisms.dft.fragment import Reductions
            from archdep.formalisms.dft.lowering import lower_to_dft
            from archdep.formalisms.dft.solution import TreeEngine

            tree = self.subject if isinstance(self.subject, FaultTree) else lower_to_dft(self.system(view))
            reductions = Reductions(reduce, reduce, reduce, reduce)
            return Lowered(tree.losses, lambda: TreeEngine(tree, budget, reductions).solutions())
        if isinstance(self.subject, FaultTree):
            raise UnsupportedError(
                "a fault tree file is solved as a fault tree; 'archdep import' makes a YAML model of it"
            )
        system = self.system(view)
        if method == "rbd":
            from archdep.formalisms.rbd.lowering import lower_to_rbd
            from archdep.formalisms.rbd.solution import DiagramSolution

            diagram = lower_to_rbd(system)
            return Lowered(diagram.losses, lambda: [DiagramSolution(diagram, budget)])
        if method == "ctmc":
            return Lowered((), lambda: [self.chains(view)])
        if method == _BOUNDS:
            from archdep.solvers.markov.bounds import Bounds, Side

            bounds = Bounds(self.chains(view), self.program(view).recovery, self.precision)
            return Lowered((), lambda: [Side(bounds, 0), Side(bounds, 1)])
        from archdep.formalisms.gspn.lowering import lower_to_gspn
        from archdep.formalisms.gspn.solution import solve_net

        return Lowered(
            (), lambda: [solve_net(lower_to_gspn(self._counted(view), budget, fold=reduce), budget, split=reduce)]
        )

    def check_meaning(self, measure: Measure) -> None:
        """A bare availability says nothing of when a component fails, or for how long."""
        if isinstance(self.subject, FaultTree) or measure.name == "cost_purchase":
            return
        if not self._has_bare_availability:
            return
        system = self.system(self.view_of(measure))
        bare = [unit for unit in system.units if not unit.has_history]
        if bare and measure.family not in ("frequency", "first failure"):
            watched = Topology(system).history_dependent()
            bare = [unit for unit in bare if unit.name in watched]
        if bare:
            names = left_out([f"'{name}'" for name in dict.fromkeys(unit.component for unit in bare)])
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
        yield from ("rbd", "ctmc", "dft") if many_spares else ("rbd", "dft", "ctmc")

    def evaluate(self, measure: Measure, times: Sequence[float], method: str) -> list[Result]:
        moments: Sequence[float | None] = times if measure.timed else [None]
        candidates = list(self._preferred(measure)) if method == "auto" else [method]
        reasons: dict[str, UnsolvedError] = {}
        for candidate in candidates:
            fallback = candidate == "ctmc"  # Exact work must leave time for bounds.
            try:
                self.check_meaning(measure)
                with self.budget.clock.share(_EXACT_SHARE if fallback else 1):
                    span, losses = self._span(measure, times, candidate, exact_only=method == "auto")
                cells = zip(moments, span.low, span.high, strict=True)
                return [self._remarked(measure, _result(measure, *cell, candidate, losses)) for cell in cells]
            except MemoryError:
                reasons[candidate] = TooLargeError("memory ran out; lower --max-states")
            except UnsolvedError as error:
                reasons[candidate] = error
            if fallback and isinstance(reasons[candidate], TooLargeError):
                candidates.append(_BOUNDS)
        blamed = "ctmc" if "ctmc" in reasons else candidates[0]
        why = "; ".join(dict.fromkeys(str(reasons[name]) for name in (blamed, _BOUNDS) if name in reasons))
        return [unavailable(measure.name, moment, blamed, why) for moment in moments]

    def _remarked(self, measure: Measure, result: Result) -> Result:
        tree = self.subject
        if isinstance(tree, FaultTree) and measure.family == "first failure" and tree.has_negation and tree.has_rates:
            return replace(result, note="the tree has negation: this is about the top event at that time, not up to it")
        return result

    def _span(
        self, measure: Measure, times: Sequence[float], method: str, exact_only: bool
    ) -> tuple[Span, tuple[str, ...]]:
        if measure.name == "cost_purchase" and isinstance(self.subject, System):
            return Span([math.fsum(unit.costs.purchase for unit in self.subject.units)]), ()
        self.check_fit(method, measure)
        key = (method, self.view_of(measure))
        losses = self.lowered(key).losses
        if losses and exact_only:
            raise UnsupportedError(f"it leaves out {left_out(losses)}")
        asked = Asked(self.solutions(key), np.array(times, np.float64), self.year, self._answers.setdefault(key, {}))
        return measure.compute(asked), losses


def _result(
    measure: Measure, time: float | None, low: float, high: float, method: str, losses: Sequence[str]
) -> Result:
    low, high, name = float(low), float(high), measure.name
    truncated, method = method == _BOUNDS, method.removeprefix("truncated ")
    if math.isnan(low) or math.isnan(high):
        return unavailable(name, time, method, "the rates are beyond the range of floating-point numbers")
    middle = low if math.isinf(high) else (low + high) / 2
    if losses:
        note = f"leaves out {left_out(losses)}; --method ctmc is exact"
        return Result(metric=name, time=time, value=middle, quality="approximate", method=method, note=note)
    if 0 < abs(high) < SMALLEST and abs(low) < SMALLEST:
        note = "too small for floating-point numbers"
        return Result(
            metric=name, time=time, value=0.0, quality="bounds", method=method, low=0.0, high=SMALLEST, note=note
        )
    if math.isclose(low, high, rel_tol=_SAME):
        return Result(metric=name, time=time, value=middle, quality="exact", method=method)
    note = "the order of simultaneous failures is open, and changes the answer"
    if truncated:
        low, high = low - _SAME * abs(low), high + _SAME * abs(high)  # For the rounding in the solvers.
        note = "a part is too large to solve whole, so only its likeliest states were explored; see --explain"
    return Result(metric=name, time=time, value=middle, quality="bounds", method=method, low=low, high=high, note=note)
