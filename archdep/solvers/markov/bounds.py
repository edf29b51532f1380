"""Bounds that provably hold, for models with a part that is too large to solve whole.

Such a part is truncated to its most probable states. Whatever probability those cannot account for is unknown, and
counts as up for one bound and as down for the other. The truncation is widened until the bounds are close enough.
"""

import math
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from archdep.errors import TooLargeError, UnsolvedError, UnsupportedError
from archdep.solvers import expressions as ex
from archdep.solvers.arrays import Floats, Split
from archdep.solvers.boolean.circuit import Circuit, Input
from archdep.solvers.boolean.diagram import Flows
from archdep.solvers.boolean.threshold import threshold_chances
from archdep.solvers.expressions import Expr
from archdep.solvers.markov.chain import Chain
from archdep.solvers.markov.recovery import Recovery, ReturnTime
from archdep.solvers.markov.solution import ChainSolution
from archdep.solvers.markov.solved import Explored, Outcomes, indicators
from archdep.solvers.markov.transient import Transient
from archdep.solvers.markov.truncation import Cycle, Frontier, Truncated
from archdep.solvers.quadrature import integrals_up_to

Pair = tuple[Any, Any]  # The answers of the best and of the worst case.


@dataclass(eq=False)
class _Large:
    """A joint model that is too large, and its latest truncation."""

    frontier: Frontier
    return_time: ReturnTime | None
    latest: Truncated = field(init=False)
    cycles: dict[Truncated, Cycle] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.latest = self.frontier.widened()

    def returns(self) -> ReturnTime:
        if self.return_time is None:
            raise UnsupportedError("bounds on this need every unit of the large part to be repaired")
        return self.return_time

    @property
    def cycle(self) -> Cycle:
        if self.latest not in self.cycles:
            self.cycles = {self.latest: self.latest.cycle(self.returns())}
        return self.cycles[self.latest]


class _Known(NamedTuple):
    """The outcomes of an input given that its state is a known one, and the chance that it is not."""

    chances: Floats
    unknown: Floats


class Bounds:
    """`precision` is the half-width to aim at, relative to the value. Widening also ends with the budget."""

    def __init__(self, exact: ChainSolution, recovery: Callable[[], Recovery], precision: float) -> None:
        self.exact, self.parts, self.budget, self.precision = exact, exact.parts, exact.budget, precision
        self._recovery = recovery
        self.large: dict[Hashable, _Large] = {}
        self._used: dict[_Large, None] = {}
        self._exact_parts: dict[Outcomes, Explored] = {}

    @cached_property
    def recovery(self) -> Recovery:
        return self._recovery()

    def _truncated(self, roots: list[Expr], stop: Expr = ex.FALSE) -> _Large:
        parts = self.parts.read_by(roots)
        key = (frozenset(parts), stop)
        if key not in self.large:
            model = self.parts.joint(parts)
            variables = [variable for variable, _ in model.initial]
            returns = not model.start and self.recovery.lasting.isdisjoint(variables)
            self.large[key] = _Large(
                Frontier(model, self.budget, stop), ReturnTime(self.recovery, variables) if returns else None
            )
        self._used[self.large[key]] = None
        return self.large[key]

    def pair(self, name: str, *times: Floats) -> Pair:
        if not hasattr(self, f"_{name}"):
            raise UnsupportedError("there are no bounds on this measure")
        return self._tightened(lambda: getattr(self, f"_{name}")(*times))

    def _tightened(self, compute: Callable[[], Pair]) -> Pair:
        self._used = {}
        found = compute()
        with self.budget.clock.rationed(self.budget.clock.patience_left):
            while self._used and not self._is_tight(*found):
                try:
                    widening = [large for large in self._used if not large.frontier.expanded.all()]
                    for large in widening:
                        large.latest = large.frontier.widened()
                    found = compute()
                except UnsolvedError:
                    break
                if not widening:
                    break
        return found

    def _is_tight(self, best: Any, worst: Any) -> bool:
        if isinstance(best, Split):  # The smaller side is the one that people read.
            best, worst = (np.where(best.down < best.up, side.down, side.up) for side in (best, worst))
        close = partial(np.isclose, rtol=2 * self.precision, atol=0)
        return bool(np.all(close(best, worst) & close(worst, best)))

    # The state at a time, or in the long run.

    def _inputs(self) -> Iterator[tuple[Input, Outcomes, _Large | None]]:
        for atoms in self.exact.atom_groups:
            large = None
            try:
                part, outcomes = self.exact.outcomes(self.parts.question(atoms))
                self._exact_parts[outcomes] = part
            except TooLargeError:
                large = self._truncated(atoms)
                known, chain = large.latest, large.latest.chain
                inner = chain.targets < known.size
                within = Chain(chain.sources[inner], chain.targets[inner], chain.rates[inner], chain.initial[:-2])
                outcomes = Outcomes(within, known.dynamics.observe(atoms, known.keys, np.bool_), self.budget)
            yield Input(outcomes, tuple(atoms), outcomes.patterns), outcomes, large

    def _joined(self) -> tuple[Circuit, dict[Outcomes, _Large | None]]:
        inputs = list(self._inputs())
        circuit = Circuit(ex.negate(self.exact.separated[0]), [each for each, _, _ in inputs], self.budget)
        return circuit, {outcomes: large for _, outcomes, large in inputs}

    def _final(self, outcomes: Outcomes, large: _Large | None) -> tuple[Floats, float]:
        """The long-run distribution over the known states, and the most that the others can weigh."""
        if large is None:
            return self._exact_parts[outcomes].final, 0.0
        times, _, unknown_time = large.cycle
        return times / times.sum(), 1 / (1 + float(times.sum()) / unknown_time) if unknown_time else 0.0

    @staticmethod
    def _enclosed(circuit: Circuit, known: dict[Hashable, _Known], count: int) -> tuple[Split, Split]:
        given = circuit.chances({kind: each.chances for kind, each in known.items()}, count)
        sure, unsure = threshold_chances(
            1, [(np.array([1 - each.unknown, each.unknown]), 1) for each in known.values()]
        )
        return Split(given.up * sure + unsure, given.down * sure), Split(given.up * sure, given.down * sure + unsure)

    def _long_run(self) -> Pair:
        circuit, kinds = self._joined()
        finals = {outcomes: self._final(outcomes, large) for outcomes, large in kinds.items()}
        return self._enclosed(
            circuit, {o: _Known(o.chances(final), np.array([rest])) for o, (final, rest) in finals.items()}, 1
        )

    def _frequency(self) -> Pair:
        """Beyond the known states, and on leaving them, any failure of a unit may be one of the system."""
        if self.recovery.lasting & {v for v in self.parts.values if v.is_bool}:
            raise UnsupportedError("bounds on the failure frequency do not cover spares that are handed on")
        circuit, kinds = self._joined()
        finals = {outcomes: self._final(outcomes, large) for outcomes, large in kinds.items()}
        flows: dict[Hashable, Flows] = {outcomes: outcomes.flows(final) for outcomes, (final, _) in finals.items()}
        given = circuit.frequency({o: o.chances(final) for o, (final, _) in finals.items()}, flows)
        unknown = [rest for _, rest in finals.values()]
        leaving = sum(large.cycle.escapes / float(large.cycle.times.sum()) for large in kinds.values() if large)
        least = given * math.prod(1 - rest for rest in unknown)
        return least, given + leaving + sum(unknown) * self.recovery.failure_rate

    def _curve(self) -> Callable[[Floats], tuple[Split, Split]]:
        circuit, kinds = self._joined()
        curves = {o: o.transient if large is None else _with_unknown(large.latest, o) for o, large in kinds.items()}

        def at(times: Floats) -> tuple[Split, Split]:
            known: dict[Hashable, _Known] = {}
            for outcomes, large in kinds.items():
                chances = curves[outcomes].at(times).T
                if large is None:
                    known[outcomes] = _Known(chances, np.zeros(len(times)))
                else:
                    given = chances[:-1] + 1e-300 * (chances[:-1].sum(axis=0) == 0)
                    known[outcomes] = _Known(given / given.sum(axis=0), chances[-1])
            return self._enclosed(circuit, known, len(times))

        return at

    def _at(self, times: Floats) -> Pair:
        return self._curve()(times)

    def _downtime(self, times: Floats) -> Pair:
        curve = self._curve()
        fastest = self.recovery.failure_rate + sum(
            1 / b.work.high * b.stages.high**2 for b in self.recovery.backlogs.values()
        )
        best = integrals_up_to(lambda points: curve(points)[0].down, times, fastest)
        worst = integrals_up_to(lambda points: curve(points)[1].down, times, fastest)
        return best, worst

    # The first failure.

    def _survival(self, times: Floats) -> Pair:
        best, worst = [], []
        for condition in self.exact.in_series:
            try:
                up, down = self.exact.passage(self.parts.question([condition])).transient.at(times).T
                unknown = np.zeros(len(times))
            except TooLargeError:
                known = self._truncated([condition], ex.negate(condition)).latest
                places = np.repeat(np.eye(3), [known.size, 1, 1], axis=0)
                up, down, unknown = Transient(known.chain, places, self.budget).at(times).T
            best.append((np.array([up + unknown, down]), 1))
            worst.append((np.array([up, down + unknown]), 1))
        return Split(*threshold_chances(1, best)), Split(*threshold_chances(1, worst))

    def _mtff(self) -> Pair:
        large = self._truncated([self.exact.up], ex.negate(self.exact.up))
        return large.latest.mean_time_to_stop(large.returns())[::-1]

    # Costs. In an unknown state each term lies within the range of its expression.

    def _costs(self, exact: Callable[[Any, Floats], Any], bounded: Callable[[_Large, Floats], tuple[Any, Any]]) -> Pair:
        low = high = 0.0
        for term in self.exact.cost_groups:
            try:
                least = most = exact(*self.exact.cost_rates(self.parts.question([term])))
            except TooLargeError:
                large = self._truncated([term])
                known, unknown = bounded(
                    large, large.latest.dynamics.observe([term], large.latest.keys, np.float64)[:, 0]
                )
                least, most = known + unknown * term.low, known + unknown * term.high
            low, high = low + least, high + most
        return low, high

    def _cost_rate(self) -> Pair:
        def bounded(large: _Large, rates: Floats) -> tuple[float, float]:
            times, _, unknown_time = large.cycle
            total = float(times.sum()) + unknown_time
            return float(times @ rates) / total, 1 - float(times.sum()) / total

        costs = self._costs(lambda part, rates: float(part.final @ rates[:, 0]), bounded)
        return self._with_downtime(costs, lambda: [float(side.down[0]) for side in self._long_run()])

    def _cost(self, times: Floats) -> Pair:
        def bounded(large: _Large, rates: Floats) -> tuple[Floats, Floats]:
            rewards = np.zeros((large.latest.size + 2, 2))
            rewards[:-2, 0], rewards[-1, 1] = rates, 1
            known, unknown = Transient(large.latest.chain, rewards, self.budget).up_to(times).T
            return known, unknown

        costs = self._costs(lambda part, rates: Transient(part.chain, rates, self.budget).up_to(times)[:, 0], bounded)
        return self._with_downtime((costs[0] + 0 * times, costs[1] + 0 * times), lambda: self._downtime(times))

    def _with_downtime(self, costs: Pair, down: Callable[[], Any]) -> Pair:
        price = self.exact.downtime_cost
        if not price:
            return costs
        least, most = down() if price > 0 else reversed(down())
        return costs[0] + price * least, costs[1] + price * most


def _with_unknown(known: Truncated, outcomes: Outcomes) -> Transient:
    """The chances of the outcomes, and last that of having left the known states."""
    classes = np.append(outcomes.of_state, [outcomes.count] * 2)
    return Transient(known.chain, indicators(classes, outcomes.count + 1), known.budget)
