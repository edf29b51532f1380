"""Solves a guarded model with scheduled commands part by part, as `ChainSolution` does one without."""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from archdep.errors import UnsupportedError
from archdep.solvers import expressions as ex
from archdep.solvers.arrays import Floats, Split, distinct_rows, over_survival, sum_by
from archdep.solvers.boolean.circuit import Circuit, Input
from archdep.solvers.expressions import Expr
from archdep.solvers.markov.periodic import PeriodicChain, Tick
from archdep.solvers.markov.solution import ChainSolution
from archdep.solvers.markov.solved import Outcomes
from archdep.solvers.markov.witness import course_of, course_rewards
from archdep.solvers.memo import Memo
from archdep.solvers.quadrature import Moments, Witness, time_scales
from archdep.solvers.scheduled import MAX_DEAR_STRETCHES, Integrand
from archdep.solvers.series import in_series
from archdep.solvers.timetable import Schedule


class PeriodicSolution:
    """`shape` has the model with the scheduled commands among its timed ones, and serves to split it."""

    def __init__(self, shape: ChainSolution, ticks: Sequence[Tick]) -> None:
        self.shape, self.ticks, self.budget = shape, ticks, shape.budget
        self._chains: Memo[tuple[tuple[int, ...], Expr], PeriodicChain] = Memo(
            lambda key: PeriodicChain(shape.parts.joint(key[0]), ticks, ticks[0].period, self.budget, key[1])
        )

    def _chain(self, roots: Sequence[Expr], stop: Expr = ex.FALSE) -> PeriodicChain:
        return self._chains((tuple(sorted(self.shape.parts.read_by(roots))), stop))

    @cached_property
    def _joined(self) -> tuple[Circuit, dict[Outcomes, PeriodicChain]]:
        inputs, chains = [], {}
        for atoms in self.shape.atom_groups:
            chain = self._chain(atoms)
            outcomes = Outcomes(chain.chain, chain.values_of(atoms, np.bool_).astype(np.bool_), self.budget)
            chains[outcomes] = chain
            inputs.append(Input(outcomes, tuple(atoms), outcomes.patterns))
        return Circuit(ex.negate(self.shape.separated[0]), inputs, self.budget), chains

    def _state(self, moments: Moments, *, settled: bool = False) -> Split:
        circuit, chains = self._joined
        chances: dict[Hashable, Floats] = {
            outcomes: (chain.at(moments, settled=settled) @ np.eye(outcomes.count)[outcomes.of_state]).T
            for outcomes, chain in chains.items()
        }
        return circuit.chances(chances, len(moments.anchors))

    def at(self, times: Floats) -> Split:
        return self._state(Moments.of(times))

    def _intensity(self, moments: Moments, *, settled: bool = False) -> Floats:
        """The rate of system failures at each time. A test or a replacement brings nothing down."""
        circuit, chains = self._joined
        states = {outcomes: chain.at(moments, settled=settled) for outcomes, chain in chains.items()}
        if len(chains) == 1:  # The rate is then linear in the chances of the states.
            ((outcomes, rows),) = states.items()
            chain = outcomes.chain
            down = circuit.chances({outcomes: np.eye(outcomes.count)}, outcomes.count).down[outcomes.of_state]
            falling = chain.rates * (down[chain.targets] > down[chain.sources])
            return rows @ sum_by(chain.sources, falling, chain.size)
        # Once the chains have settled, each period brings the same rows again.
        first, which = distinct_rows(np.hstack([np.zeros((len(moments.anchors), 0)), *states.values()]))
        rates = np.zeros(len(first))
        for number, row in enumerate(first):
            self.budget.check("finding the rate of failures")
            rates[number] = circuit.frequency(
                {outcomes: outcomes.chances(rows[row]) for outcomes, rows in states.items()},
                {outcomes: outcomes.flows(rows[row]) for outcomes, rows in states.items()},
                balanced=False,
            )
        return rates[which]

    def _integrand(self, curve: Callable[[Moments], Floats], horizon: float = math.inf) -> Integrand:
        """Up to the horizon, or settled if there is none. Each chain is a witness."""
        settled = horizon == math.inf
        chains = {outcomes: chain for outcomes, chain in self._joined[1].items() if chain.ticks or not settled}
        rates: dict[Schedule, float] = defaultdict(float)
        for chain in chains.values():
            for schedule in chain.schedules:
                rates[schedule] += float(chain.chain.exit_rates.max())
        marks = {schedule: time_scales(rate, schedule.period or horizon) for schedule, rate in rates.items()}
        return Integrand(curve, marks, [_witness(*each, settled) for each in chains.items()], self.budget)

    def long_run(self) -> Split:
        up = self._integrand(lambda moments: self._state(moments, settled=True).up)
        down = replace(up, curve=lambda moments: self._state(moments, settled=True).down)
        return Split(np.array([up.mean()]), np.array([down.mean()]))

    def frequency(self) -> float:
        return replace(self._integrand(partial(self._intensity, settled=True)), most=MAX_DEAR_STRETCHES).mean()

    def downtime(self, times: Floats) -> Floats:
        return self._integrand(lambda moments: self._state(moments).down, times.max()).up_to(times)

    def failures(self, times: Floats) -> Floats:
        return replace(self._integrand(self._intensity, times.max()), most=MAX_DEAR_STRETCHES).up_to(times)

    def _passage(self, condition: Expr) -> PeriodicChain:
        return self._chain([condition], ex.negate(condition))

    def survival(self, times: Floats) -> Split:
        states = (self._passage(condition).at(Moments.of(times)) for condition in self.shape.in_series)
        never = Split(np.ones(len(times)), np.zeros(len(times)))
        return in_series([never, *(Split(rows[:, :-1].sum(axis=1), rows[:, -1]) for rows in states)])

    def mtff(self) -> float:
        return np.inf if self.shape.up is ex.TRUE else self._passage(self.shape.up).mean_time_to_stop()

    def hazard(self, times: Floats) -> Floats:
        total = np.zeros(len(times))
        for passage in map(self._passage, self.shape.in_series):
            rows = passage.at(Moments.of(times))
            total += over_survival(rows @ passage.chain.rates_into_last(), rows[:, :-1].sum(axis=1))
        return total

    def maintainability(self, times: Floats) -> Split:
        raise UnsupportedError("the lengths of outages are not computed with tests or replacements")

    @cached_property
    def _costs(self) -> list[tuple[PeriodicChain, Floats, bool]]:
        """Each with its costs per time, and whether those of its ticks count."""
        found = []
        for term in self.shape.cost_groups:
            chain = self._chain([term])
            found.append((chain, chain.values_of([term], np.float64)[:, 0], False))
        priced = {tick.command for tick in self.ticks if tick.cost}
        for part, commands in enumerate(self.shape.parts.commands):
            if any(command.name in priced for command in commands):
                chain = self._chains(((part,), ex.FALSE))
                found.append((chain, np.zeros(chain.size), True))
        return found

    def cost(self, times: Floats) -> Floats:
        price = self.shape.downtime_cost
        own = [
            sum(c.reward_up_to(time, rates, priced=priced) for c, rates, priced in self._costs)
            for time in times.tolist()
        ]
        return np.array(own, np.float64) + (price * self.downtime(times) if price else 0)

    def cost_rate(self) -> float:
        price = self.shape.downtime_cost
        own = sum(chain.reward_rate(rates, priced=priced) for chain, rates, priced in self._costs)
        return own + (price * float(self.long_run().down[0]) if price else 0.0)


def _witness(outcomes: Outcomes, chain: PeriodicChain, settled: bool) -> Witness:
    rewards = course_rewards(outcomes)
    return lambda moments: course_of(chain.at(moments, settled=settled) @ rewards)
