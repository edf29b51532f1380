"""Solves a block diagram exactly: each block in closed form, joined by decision diagrams."""

import math
from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import cached_property
from typing import assert_never

import numpy as np

from archdep.errors import UnsupportedError
from archdep.formalisms.rbd.model import Block, BlockDiagram, Group, Mesh
from archdep.solvers import expressions as ex
from archdep.solvers.arrays import Floats, Split
from archdep.solvers.boolean.circuit import Circuit, Input
from archdep.solvers.boolean.diagram import Flows
from archdep.solvers.budget import Budget
from archdep.solvers.expressions import Expr
from archdep.solvers.markov.chain import Chain
from archdep.solvers.markov.transient import Transient
from archdep.solvers.quadrature import integrals_up_to, mean_lifetime
from archdep.system.topology import closure


class _Life:
    """What one kind of block does on its own. Rows are the chances of up and of down."""

    def __init__(self, block: Block, budget: Budget) -> None:
        self.block, self.budget = block, budget
        self.fastest_rate = block.failure_rate + sum(block.restore_rates)

    def unrepaired(self, times: Floats) -> Floats:
        (down, up), exponent = self.block.failed_at_start, -self.block.failure_rate * times
        return np.stack([up * np.exp(exponent), down - up * np.expm1(exponent)])

    def long_run(self) -> Floats:
        block = self.block
        if not block.restore_rates:
            return np.array([[0.0], [1.0]]) if block.failure_rate else self.unrepaired(np.zeros(1))
        odds = block.failure_rate * sum(1 / rate for rate in block.restore_rates)
        return np.array([[1.0], [odds]]) / (1 + odds)

    def frequency(self) -> float:
        return self.block.failure_rate * float(self.long_run()[0, 0])

    def at(self, times: Floats) -> Floats:
        if not self.block.restore_rates:
            return self.unrepaired(times)
        if len(self.block.restore_rates) > 1:
            return self._stages.at(times).T
        exponent = -self.fastest_rate * times
        return self.unrepaired(np.zeros(1)) * np.exp(exponent) - self.long_run() * np.expm1(exponent)

    def cost(self, times: Floats) -> Floats:
        costs, stages = self.block.costs, self._stages.chain.size
        rates = np.zeros((stages, 1))
        rates[0], rates[-1] = costs.running, costs.repair * sum(self.block.restore_rates[-1:])
        return Transient(self._stages.chain, rates, self.budget).up_to(times)[:, 0]

    def cost_rate(self) -> float:
        return self.block.costs.running * float(self.long_run()[0, 0]) + self.block.costs.repair * self.frequency()

    @cached_property
    def _stages(self) -> Transient:
        rates = np.array([self.block.failure_rate, *(self.block.restore_rates or [0.0])])
        states = np.arange(len(rates))
        initial = np.zeros(len(rates))
        initial[1], initial[0] = self.block.failed_at_start
        chain = Chain(states[rates > 0], np.roll(states, -1)[rates > 0], rates[rates > 0], initial)
        return Transient(chain, np.eye(2)[np.minimum(states, 1)], self.budget)


class DiagramSolution:
    def __init__(self, diagram: BlockDiagram, budget: Budget) -> None:
        self.diagram, self.budget = diagram, budget
        kinds: dict[Block, _Life] = {}
        self.lives = {
            name: kinds.setdefault(kind := replace(block, name=""), _Life(kind, budget))
            for name, block in diagram.elements.items()
            if isinstance(block, Block)
        }
        used = closure([diagram.top], lambda name: getattr(diagram.elements[name], "members", ()))
        self._used = [diagram.elements[name] for name in used]
        self._kinds = list(dict.fromkeys(self.lives[name] for name in used if name in self.lives))

    @cached_property
    def circuit(self) -> Circuit:
        down: dict[str, Expr] = {}
        for name, element in self.diagram.elements.items():
            match element:
                case Block():
                    down[name] = ex.flag(name)
                case Group(members=members):
                    down[name] = ex.at_least(len(members) - element.needed + 1, [down[m] for m in members])
                case Mesh(members=members):
                    down[name] = ex.negate(ex.connects(element.graph, [ex.negate(down[m]) for m in members]))
                case _:
                    assert_never(element)
        inputs = [Input(life, (down[name],)) for name, life in self.lives.items()]
        return Circuit(down[self.diagram.top], inputs, self.budget)

    def _each(self, chances: Callable[[_Life], Floats]) -> dict[Hashable, Floats]:
        return {life: chances(life) for life in self._kinds}

    def long_run(self) -> Split:
        return self.circuit.chances(self._each(_Life.long_run))

    def frequency(self) -> float:
        flows: dict[Hashable, Flows] = {life: Flows.toggling(life.frequency()) for life in self._kinds}
        return self.circuit.frequency(self._each(_Life.long_run), flows)

    def at(self, times: Floats) -> Split:
        return self.circuit.chances(self._each(lambda life: life.at(times)), len(times))

    def _fastest_rate(self) -> float:
        return sum(life.fastest_rate for life in self.lives.values())

    def downtime(self, times: Floats) -> Floats:
        return integrals_up_to(lambda points: self.at(points).down, times, self._fastest_rate())

    def survival(self, times: Floats) -> Split:
        in_series = all(
            isinstance(e, Block) or (isinstance(e, Group) and e.needed == len(e.members)) for e in self._used
        )
        if not in_series and any(life.block.restore_rates for life in self._kinds):
            raise UnsupportedError(
                "a block diagram cannot follow the repair of redundant blocks up to the first system failure; "
                "use --method ctmc, or the measure without repair"
            )
        return self.circuit.chances(self._each(lambda life: life.unrepaired(times)), len(times))

    def mtff(self) -> float:
        rates = [life.block.failure_rate for life in self.lives.values() if life.block.failure_rate]
        if self.survival(np.array([1e4 / min(rates, default=1.0)])).up[0] > 0:  # All that can fail has failed.
            return math.inf
        if not rates:
            return 0.0
        return mean_lifetime(lambda times: self.survival(times).up, sum(rates), sum(1 / rate for rate in rates))

    def _check_costs(self) -> None:
        if self.diagram.cost_losses:
            raise UnsupportedError(f"a block diagram cannot express {self.diagram.cost_losses[0]}; use --method ctmc")

    def cost(self, times: Floats) -> Floats:
        self._check_costs()
        each = {life: life.cost(times) for life in set(self.lives.values())}
        total = sum((each[life] for life in self.lives.values()), np.zeros(len(times)))
        return total + self.diagram.downtime_cost * self.downtime(times) if self.diagram.downtime_cost else total

    def cost_rate(self) -> float:
        self._check_costs()
        total = sum(life.cost_rate() for life in self.lives.values())
        return total + self.diagram.downtime_cost * float(self.long_run().down[0])
