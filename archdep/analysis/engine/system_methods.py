"""The methods that solve a system, or one section of it."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial
from itertools import count
from typing import TYPE_CHECKING

from archdep.analysis.engine.answers import Answer, Basis, Query
from archdep.analysis.engine.effort import Effort, Method
from archdep.analysis.engine.methods import Lowered, Methods, Route
from archdep.analysis.engine.tree_methods import lowered_tree
from archdep.errors import Remedy, TooLargeError, UnsupportedError
from archdep.limits import DEFAULT_MAX_STATES
from archdep.listing import listed
from archdep.solvers.budget import Budget
from archdep.solvers.memo import Memo
from archdep.solvers.solution import Enclosure, Quantity
from archdep.system.long_run import free_running
from archdep.system.lumping import lumped
from archdep.system.model import Crew, System, Unit
from archdep.system.topology import Topology, non_markovian

if TYPE_CHECKING:
    from archdep.analysis.engine.long_run import LongRun
    from archdep.formalisms.prism.model import Program
    from archdep.solvers.markov.bounds import Bounds
    from archdep.solvers.markov.product_form import ProductForm
    from archdep.solvers.markov.solution import ChainSolution
    from archdep.solvers.simulation.excursions import Excursions
    from archdep.solvers.simulation.process import Process
    from archdep.solvers.simulation.sampling import Sampler

_QUICK_WORK = 1.0
_FEW_SPARES = 6  # A fault tree names each spare, where a chain counts them.


def check_tree_fit(system: System, quantity: Quantity) -> None:
    if quantity in ("cost", "cost_rate"):
        raise UnsupportedError("a fault tree has no costs", remedy=Remedy.CHAIN)
    if system.has_repair:
        raise UnsupportedError("a fault tree gives only the measures without repair", remedy=Remedy.CHAIN)
    if system.can_recover and quantity not in ("survival", "mtff"):
        raise UnsupportedError("a fault tree cannot express the end of a failover outage", remedy=Remedy.CHAIN)


class SystemMethods(Methods):
    def __init__(self, system: System, budget: Budget, *, reduce: bool = True, lump: bool = True) -> None:
        super().__init__(budget, reduce=reduce)
        self._lumps = reduce and lump
        self.system, self._quick = system, replace(budget, exact_work=min(budget.exact_work, _QUICK_WORK))
        self._form: Memo[tuple[int, float] | None, ProductForm] = Memo(self._product_form)
        self._excursions: Memo[tuple[ProductForm, int], Excursions] = Memo(self._failures_drawn)
        self.long_run: Memo[Effort, LongRun] = Memo(self._long_run)
        self._bounded: Memo[tuple[Query, int, float], tuple[Answer, float]] = Memo(self._bound)

    @cached_property
    def counted(self) -> System:
        return lumped(self.system) if self._lumps else self.system

    @cached_property
    def program(self) -> "Program":
        from archdep.formalisms.prism.lowering import lower_to_prism

        return lower_to_prism(self.counted, self.budget)

    @cached_property
    def small_chains(self) -> "ChainSolution":
        from archdep.formalisms.prism.solution import solve_program

        return solve_program(self.program, self._quick, split=self.reduce)

    @cached_property
    def bounds(self) -> "Bounds":
        from archdep.solvers.markov.bounds import Bounds

        return Bounds(self.small_chains, self.program.recovery)

    @cached_property
    def _process(self) -> "Process":
        from archdep.formalisms.prism.process import lower_to_process

        return lower_to_process(self.counted, self.budget)

    def _estimator(self, sampler: "Sampler") -> Enclosure:
        from archdep.solvers.simulation.estimators import Estimator

        return Estimator(self._process, sampler)

    def _routes(self, method: Method | None, *, thorough: bool) -> Sequence[Route]:
        chains: list[Route] = ["periodic"] if self.system.has_schedules else []
        if any(unit.submodel and not unit.submodel.is_markovian for unit in self.system.units):
            chains.append("regenerative")
        if method is None and self.budget.max_states <= DEFAULT_MAX_STATES:  # Who allows more wants them used.
            chains += ["small ctmc", "ctmc"] if thorough else ["small ctmc"]
        else:
            chains.append("ctmc")
        match method:
            case None:
                return ["rbd", *chains, "dft"] if self._has_many_spares else ["rbd", "dft", *chains]
            case "ctmc":
                return chains
            case "simulation":
                return []
            case _:
                return [method]

    @cached_property
    def _has_many_spares(self) -> bool:
        return any(len(block.members) > _FEW_SPARES for block in Topology(self.system).standbys)

    def check_fit(self, route: Route, query: Query) -> None:
        if route == "dft":
            check_tree_fit(self.system, query.quantity)

    def _lowered(self, route: Route) -> Lowered:
        system, budget, reduce = self.system, self.budget, self.reduce
        match route:
            case "rbd":
                from archdep.formalisms.rbd.lowering import lower_to_rbd
                from archdep.formalisms.rbd.solution import DiagramSolution

                diagram = lower_to_rbd(system)
                return Lowered(diagram.omissions, lambda: [DiagramSolution(diagram, budget)])
            case "dft":
                from archdep.formalisms.dft.lowering import lower_to_dft

                return lowered_tree(lower_to_dft(system), budget, reduce=reduce)
            case "periodic":
                from archdep.formalisms.prism.periodic import solve_periodic

                if general := non_markovian(system, schedules=False):
                    raise UnsupportedError(f"a Markov chain leaves out {listed(general)}")
                return Lowered((), lambda: [solve_periodic(self.counted, budget)])
            case "regenerative":
                from archdep.formalisms.regenerative import LoneSubmodel

                return Lowered((), lambda: [LoneSubmodel(system, budget)])
            case "small ctmc":
                return Lowered(non_markovian(system), lambda: [self.small_chains])
            case "ctmc":
                from archdep.formalisms.prism.solution import solve_program

                return Lowered(
                    non_markovian(system),
                    lambda: [solve_program(self.program, replace(budget, exact_work=math.inf), split=reduce)],
                )
            case "gspn":
                from archdep.formalisms.gspn.lowering import lower_to_gspn
                from archdep.formalisms.gspn.solution import solve_net

                return Lowered(
                    non_markovian(system),
                    lambda: [solve_net(lower_to_gspn(self.counted, budget, fold=reduce), budget, split=reduce)],
                )

    def _enclosures(self, query: Query, effort: Effort) -> Iterator[Iterator[Answer]]:
        if non_markovian(self.system):
            return
        is_first_failure = query.quantity in ("mtff", "survival") and self.system.has_repair
        may_draw = self.reduce and is_first_failure and effort.named_method is None
        if self.reduce and query.quantity in ("long_run", "frequency") and self._shared_crews:
            yield self._mixed(query)
        if may_draw:
            yield self._from_long_run(query, effort, lambda: self._form(None))
        yield self._truncated(query, effort)
        if self.reduce and query.quantity == "long_run" and self._shared_crews:
            yield (
                Answer.between(form.long_run(), "ctmc", Basis.BOUNDED) for form in self._forms(effort) if form.unknown
            )
        if may_draw and not self._is_whole():
            yield self._from_long_run(query, effort, lambda: self._form_for_failures(effort))

    @cached_property
    def _shared_crews(self) -> list[Crew]:
        """Those that have a product form: nothing else bears on their units."""
        topology = Topology(self.counted)
        free = free_running(topology)
        crews = (coupling for coupling in topology.couplings if isinstance(coupling, Crew))
        return [c for c in crews if all(n in free and _keeps_cycling(self.counted.unit(n)) for n in c.serves)]

    @cached_property
    def _unshared(self) -> "SystemMethods":
        """The same units, with a repairer each in place of the crews that have a product form."""
        if not self._shared_crews:
            return self
        crews = tuple(crew for crew in self.counted.crews if crew not in self._shared_crews)
        return SystemMethods(replace(self.counted, crews=crews), self.budget, lump=False)

    def _product_form(self, truncation: tuple[int, float] | None) -> "ProductForm":
        """With each part that is too large truncated to this level, within this patience."""
        from archdep.solvers.markov.product_form import ProductForm, Station

        own = self._unshared
        stations = [Station(c.size, tuple(own.program.stages[n][-1] for n in c.serves)) for c in self._shared_crews]
        return ProductForm(own.small_chains, stations, truncation and partial(own.bounds.truncated, *truncation))

    def _is_whole(self) -> bool:
        try:
            return bool(self._form(None))
        except TooLargeError:
            return False

    def _forms(self, effort: Effort) -> Iterator["ProductForm"]:
        """With ever more states, until they are all there or take too much work."""
        if self._is_whole():
            yield self._form(None)
            return
        for level in count():
            yield (form := self._form((level, effort.patience)))
            if not form.unknown:
                return

    def _long_run(self, effort: Effort) -> "LongRun":
        from archdep.analysis.engine.long_run import LongRun

        if non_markovian(self.system):
            raise UnsupportedError("the system is no Markov chain")
        for form in self._forms(effort):
            if Answer.between(form.long_run(), "ctmc").doubt_above(effort.floor) <= effort.precision:
                return LongRun(self.system, self._unshared.program, form)
        raise UnsupportedError("the long run is not known closely enough")

    def _form_for_failures(self, effort: Effort) -> "ProductForm":
        for form in self._forms(effort):
            if sum(kind.escapes for kind in form.kinds) <= effort.precision / 3 * form.frequency()[0]:
                return form
        raise UnsupportedError("the rate of failures is not known closely enough")

    def _mixed(self, query: Query) -> Iterator[Answer]:
        yield Answer.between(getattr(self._form(None), query.quantity)(), "ctmc", Basis.BOUNDED)

    def _failures_drawn(self, key: tuple["ProductForm", int]) -> "Excursions":
        from archdep.solvers.simulation.excursions import Excursions

        return Excursions(*key)

    def _from_long_run(self, query: Query, effort: Effort, form: Callable[[], "ProductForm"]) -> Iterator[Answer]:
        excursions = self._excursions((form(), effort.seed))
        for level in count():
            if (estimate := excursions.level(level, effort.patience)).is_enough:
                yield Answer.between(getattr(estimate, query.quantity)(*query.arguments), "simulation", Basis.SAMPLED)

    def _truncated(self, query: Query, effort: Effort) -> Iterator[Answer]:
        """Until the bounds narrow too slowly to reach the precision within the patience."""
        history: list[tuple[float, float]] = []
        for level in count():
            answer, work = self._bounded((query, level, effort.patience))
            yield answer
            if not work:
                return
            history.append((work, float((answer.high - answer.low)[-1].max())))
            wanted = 2 * effort.precision * max(float(abs(answer.low).min(axis=0).max()), effort.floor)
            if effort.named_method is None and _is_too_slow(history, wanted, effort.patience):
                return

    def _bound(self, key: tuple[Query, int, float]) -> tuple[Answer, float]:
        query, level, patience = key
        ends, work = self.bounds.at_level(level, patience, query.quantity, *query.arguments)
        return Answer.between(ends, "ctmc", Basis.BOUNDED), work


def _keeps_cycling(unit: Unit) -> bool:
    return unit.is_plain and bool(unit.failure_rate)


def _is_too_slow(history: Sequence[tuple[float, float]], wanted: float, patience: float) -> bool:
    """From the work and the width at each level so far, taking the width to fall as a power of the work."""
    (early_work, early_width), (work, width) = history[max(len(history) - 3, 0)], history[-1]
    if work < 0.04 * patience or len(history) < 3:
        return False
    if not (wanted and 0 < width < early_width < math.inf):
        return work > 0.15 * patience
    power = math.log(early_width / width) / math.log(work / early_work)
    return math.log(width / wanted) > power * math.log(30 * patience / work)
