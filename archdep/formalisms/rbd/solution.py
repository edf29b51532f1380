"""Solves a block diagram exactly: each block on its own, joined by decision diagrams."""

import math
from collections.abc import Callable, Hashable
from dataclasses import replace
from fractions import Fraction
from functools import cached_property, partial
from typing import assert_never

import numpy as np

from archdep.errors import Remedy, TooLargeError, UnsupportedError
from archdep.formalisms.rbd.lives import Life, periods_in, repeated
from archdep.formalisms.rbd.model import Block, BlockDiagram, Group, Mesh
from archdep.solvers import expressions as ex
from archdep.solvers.arrays import Floats, Split, over_survival
from archdep.solvers.boolean.circuit import Circuit, Input
from archdep.solvers.boolean.diagram import Flows
from archdep.solvers.budget import Budget
from archdep.solvers.expressions import Expr
from archdep.solvers.quadrature import Curve, integrals_up_to, mean_lifetime
from archdep.system.topology import closure

_MAX_PERIODS = 3000


def failure_function(diagram: BlockDiagram) -> Expr:
    """True while the top is down. Each block is a flag of its name."""
    down: dict[str, Expr] = {}
    for name, element in diagram.elements.items():
        match element:
            case Block():
                down[name] = ex.flag(name)
            case Group(members=members):
                too_few = ex.at_least(len(members) - element.needed + 1, [down[m] for m in members])
                down[name] = ex.negate(too_few) if element.inverted else too_few
            case Mesh(members=members):
                down[name] = ex.negate(ex.connects(element.graph, [ex.negate(down[m]) for m in members]))
            case _:
                assert_never(element)
    return down[diagram.top]


class DiagramSolution:
    def __init__(self, diagram: BlockDiagram, budget: Budget) -> None:
        self.diagram, self.budget = diagram, budget
        kinds: dict[Block, Life] = {}
        self.lives: dict[str, Life] = {}
        for name, block in diagram.elements.items():
            if isinstance(block, Block):
                kind = replace(block, name="")
                self.lives[name] = kinds.get(kind) or kinds.setdefault(kind, Life(kind, budget))
        used = closure([diagram.top], lambda name: getattr(diagram.elements[name], "members", ()))
        self._kinds = list(dict.fromkeys(self.lives[name] for name in used if name in self.lives))
        self._in_series = all(
            isinstance(e, Block) or (isinstance(e, Group) and e.needed == len(e.members))
            for e in map(diagram.elements.get, used)
        )
        self._periods = sorted({life.period for life in self._kinds} - {0.0})

    @cached_property
    def circuit(self) -> Circuit:
        inputs = [Input(life, (ex.flag(name),)) for name, life in self.lives.items()]
        return Circuit(failure_function(self.diagram), inputs, self.budget)

    def _joined(self, chances: Callable[[Life, Floats], Floats], times: Floats) -> Split:
        return self.circuit.chances({life: chances(life, times) for life in self._kinds}, len(times))

    def _intensity(
        self, chances: Callable[[Life, Floats], Floats], failing: Callable[[Life, Floats], Floats], times: Floats
    ) -> Floats:
        """The rate of system failures at each time. The structure is coherent, so only failures of blocks count."""
        each = {life: (chances(life, times), failing(life, times)) for life in self._kinds}
        rates = np.empty(len(times))
        for column in range(len(times)):
            flows: dict[Hashable, Flows] = {life: Flows.toggling(rate[column]) for life, (_, rate) in each.items()}
            rates[column] = self.circuit.frequency(
                {life: state[:, [column]] for life, (state, _) in each.items()}, flows
            )
        return rates

    def _integrals(self, curve: Curve, times: Floats) -> Floats:
        """Panels end at every test and replacement, and at the landmarks of the lifetimes after each."""
        end, marks = float(times.max()), [mark for life in self._kinds for mark in life.landmarks]
        if sum(end / period for period in self._periods) > _MAX_PERIODS:
            raise TooLargeError(f"the time spans more than {_MAX_PERIODS:,} tests or replacements")
        for life in self._kinds:
            # A quick repair is over long before the first node of a panel that spans the period.
            offsets = [0.0, *life.landmarks, *(8.0**n / rate for rate in life.block.restore_rates for n in range(3))]
            starts = np.arange(0, end, life.period).tolist() if life.period else list[float]()
            marks += [start + offset for start in starts for offset in offsets if offset < life.period]
        return integrals_up_to(curve, times, sum(life.fastest_rate for life in self.lives.values()), marks)

    def _averaged(self, curve: Curve) -> float:
        """The long-run mean of a curve over the common period of all tests and replacements."""
        if not self._periods:
            return float(curve(np.zeros(1))[0])
        ratios = [Fraction(period / self._periods[0]).limit_denominator(10**6) for period in self._periods]
        pairs = zip(ratios, self._periods, strict=True)
        if not all(math.isclose(ratio * self._periods[0], period, rel_tol=1e-13) for ratio, period in pairs):
            raise TooLargeError("the tests and replacements have no common period, and so drift apart")
        common = self._periods[0] * math.lcm(*(ratio.numerator for ratio in ratios))
        return float(self._integrals(curve, np.array([common]))[0]) / common

    def long_run(self) -> Split:
        settled = partial(self._joined, partial(Life.at, settled=True))
        if not self._periods:
            return settled(np.zeros(1))
        return Split(
            np.array([self._averaged(lambda t: settled(t).up)]), np.array([self._averaged(lambda t: settled(t).down)])
        )

    def frequency(self) -> float:
        return self._averaged(
            partial(self._intensity, partial(Life.at, settled=True), partial(Life.failing, settled=True))
        )

    def at(self, times: Floats) -> Split:
        return self._joined(Life.at, times)

    def downtime(self, times: Floats) -> Floats:
        return self._integrals(lambda points: self.at(points).down, times)

    def failures(self, times: Floats) -> Floats:
        return self._integrals(partial(self._intensity, Life.at, Life.failing), times)

    @property
    def _renewal(self) -> float:
        """The period after which every block is as good as new, if there is one."""
        memoryless = (
            self._in_series and life.block.lifetime is None and not life.block.failed_at_start.yes
            for life in self._kinds
        )
        renewed = all(life.is_renewed or plain for life, plain in zip(self._kinds, memoryless, strict=True))
        return self._periods[0] if len(self._periods) == 1 and renewed else 0.0

    def survival(self, times: Floats) -> Split:
        if period := self._renewal:
            whole, since = periods_in(times, period)
            first = np.array(self._joined(Life.unrepaired, np.array([period])))
            return Split(*repeated(first, whole, np.array(self._joined(Life.unrepaired, since))))
        if not self._in_series and any(life.is_restored for life in self._kinds):
            raise UnsupportedError(
                "a block diagram cannot follow the repair of redundant blocks up to the first system failure",
                remedy=Remedy.CHAIN,
            )
        return self._joined(Life.unbroken, times)

    def hazard(self, times: Floats) -> Floats:
        if period := self._renewal:
            times = periods_in(times, period)[1]
        elif any(life.block.replace_every for life in self._kinds):
            raise UnsupportedError("a block diagram has no formula for the hazard rate with these replacements")
        return over_survival(self._intensity(Life.unrepaired, Life.unrepaired_density, times), self.survival(times).up)

    def mtff(self) -> float:
        if period := self._renewal:
            lived = self._integrals(lambda t: self._joined(Life.unrepaired, t).up, np.array([period]))[0]
            failed = self.survival(np.array([period])).down[0]
            return float(lived / failed) if failed else math.inf
        if any(life.block.replace_every for life in self._kinds):
            raise UnsupportedError(
                "a block diagram has no formula for the MTFF with these replacements", remedy=Remedy.SIMULATION
            )
        rates = [life.block.failure_rate for life in self.lives.values() if life.block.failure_rate]
        marks = [mark for life in self._kinds for mark in life.landmarks]
        longest = max([sum(1 / rate for rate in rates), *marks, 0.0]) or 1.0
        if self.survival(np.array([1e4 * longest])).up[0] > 0:  # All that can fail has failed.
            return math.inf
        return mean_lifetime(lambda times: self.survival(times).up, sum(rates), longest, marks=marks) if rates else 0.0

    def maintainability(self, times: Floats) -> Split:
        raise UnsupportedError("a block diagram does not give the lengths of outages", remedy=Remedy.CHAIN)

    def _check_costs(self) -> None:
        if self.diagram.cost_omissions:
            raise UnsupportedError(
                f"a block diagram cannot express {self.diagram.cost_omissions[0]}", remedy=Remedy.CHAIN
            )

    def cost(self, times: Floats) -> Floats:
        self._check_costs()
        each = {life: life.cost(times) for life in set(self.lives.values())}
        total = sum((each[life] for life in self.lives.values()), np.zeros(len(times)))
        return total + self.diagram.downtime_cost * self.downtime(times) if self.diagram.downtime_cost else total

    def cost_rate(self) -> float:
        self._check_costs()
        total = sum(life.cost_rate() for life in self.lives.values())
        return total + self.diagram.downtime_cost * float(self.long_run().down[0])
