"""What one kind of block does on its own. Rows are the chances of up and of down."""

import math
from functools import cached_property

import numpy as np

from archdep.errors import Remedy, UnsupportedError
from archdep.formalisms import lifetimes
from archdep.formalisms.rbd.model import Block
from archdep.solvers.arrays import Floats
from archdep.solvers.budget import Budget
from archdep.solvers.markov.chain import Chain
from archdep.solvers.markov.transient import Transient
from archdep.system.distributions import Fixed, Weibull

_FAR_FUTURE = 2.0**50  # Periods.


def periods_in(times: Floats, period: float) -> tuple[Floats, Floats]:
    """The number of whole periods, and the time since the last. A rounded multiple counts as reached."""
    whole = np.floor(times / period * (1 + 1e-14))
    return whole, np.maximum(times - whole * period, 0)


class Life:
    def __init__(self, block: Block, budget: Budget) -> None:
        self.block, self.budget = block, budget
        self.fastest_rate = block.failure_rate + sum(block.restore_rates)
        self.landmarks = lifetimes.landmarks(block.lifetime) if block.lifetime else []
        self.period = block.replace_every or block.test_interval
        self.is_restored = bool(block.restore_rates or self.period)
        only_replaced = block.replace_every and not block.test_interval
        only_tested = block.test_interval and not block.replace_every and block.lifetime is None
        # Whether it is as good as new at each multiple of its period, and never restored in between.
        self.is_renewed = not block.restore_rates and bool(only_replaced or only_tested)

    def _needs_exponential(self, what: str) -> None:
        block = self.block
        if block.lifetime or block.repair_time or (block.replace_every and not self.is_renewed):
            raise UnsupportedError(
                f"a block diagram has no formula for {what} with these distributions", remedy=Remedy.SIMULATION
            )

    def unrepaired(self, times: Floats) -> Floats:
        down, up = self.block.failed_at_start
        if self.block.lifetime is not None:
            return lifetimes.chances(self.block.lifetime, times)
        exponent = -self.block.failure_rate * times
        return np.stack([up * np.exp(exponent), down - up * np.expm1(exponent)])

    def unrepaired_density(self, times: Floats) -> Floats:
        lifetime = self.block.lifetime
        if isinstance(lifetime, Fixed) or (isinstance(lifetime, Weibull) and lifetime.shape < 1 and not times.all()):
            raise UnsupportedError(f"this {lifetime.kind} lifetime has no finite failure rate here")
        return lifetimes.density(lifetime, times) if lifetime else self.block.failure_rate * self.unrepaired(times)[0]

    def unbroken(self, times: Floats) -> Floats:
        """No failure at all so far. A test changes nothing before a failure; a replacement restarts the wear."""
        if not self.block.replace_every:
            return self.unrepaired(times)
        whole, since = periods_in(times, self.block.replace_every)
        return repeated(self.unrepaired(np.array([self.block.replace_every])), whole, self.unrepaired(since))

    def long_run(self) -> Floats:
        """Needs only the means: the block alternates between independent up and down times."""
        block = self.block
        if not block.restore_rates:
            return np.array([[0.0], [1.0]]) if block.failure_rate else self.unrepaired(np.zeros(1))
        if isinstance(block.lifetime, Fixed) and isinstance(block.repair_time, Fixed) and len(block.restore_rates) == 1:
            raise UnsupportedError(
                "a unit whose life and repair are both fixed keeps in step with others", remedy=Remedy.SIMULATION
            )
        odds = block.failure_rate * sum(1 / rate for rate in block.restore_rates)
        return np.array([[1 / (1 + odds)], [odds / (1 + odds)]])

    def at(self, times: Floats, *, settled: bool = False) -> Floats:
        """With `settled`, at these times after a multiple of the period in the far future."""
        if self.is_renewed:
            return self.unrepaired(periods_in(times, self.period)[1])
        if settled and not self.period:
            return np.repeat(self.long_run(), len(times), axis=1)
        if not self.is_restored:
            return self.unrepaired(times)
        self._needs_exponential("the state at a time")
        if self.period:
            return self._tested(times, settled)
        if len(self.block.restore_rates) > 1:
            return self._stages.at(times).T
        exponent = -self.fastest_rate * times
        return self.unrepaired(np.zeros(1)) * np.exp(exponent) - self.long_run() * np.expm1(exponent)

    def failing(self, times: Floats, *, settled: bool = False) -> Floats:
        """The rate at which it goes down at each time."""
        if self.is_renewed or not (self.is_restored or settled):
            return self.unrepaired_density(periods_in(times, self.period)[1] if self.period else times)
        return np.asarray(self.block.failure_rate * self.at(times, settled=settled)[0])

    def _tested(self, times: Floats, settled: bool) -> Floats:
        """States: up, failed unseen, then the stages of restoring. A test moves the second to the third."""
        rates = np.array([self.block.failure_rate, *self.block.restore_rates])
        size = len(rates) + 1
        sources, targets = np.array([0, *range(2, size)]), np.array([1, *range(3, size), 0])
        starts = [Transient(Chain(sources, targets, rates, start), np.eye(size), self.budget) for start in np.eye(size)]
        cycle = np.array([start.at(np.array([self.period]))[0] for start in starts])
        cycle[:, 2], cycle[:, 1] = cycle[:, 2] + cycle[:, 1], 0
        whole, since = periods_in(times, self.period)
        if settled:
            whole = whole + _FAR_FUTURE
        weights = np.tile(np.eye(size)[0], (len(times), 1))
        while whole.any():
            weights, whole = np.where((whole % 2 == 1)[:, None], weights @ cycle, weights), whole // 2
            cycle = cycle @ cycle
            cycle /= cycle.sum(axis=1, keepdims=True)
        states = sum(weights[:, [number]] * start.at(since) for number, start in enumerate(starts))
        return np.array([np.asarray(states)[:, 0], np.asarray(states)[:, 1:].sum(axis=1)])

    def cost(self, times: Floats) -> Floats:
        costs, stages = self.block.costs, self._stages.chain.size
        if not costs.running and not costs.repair:
            return np.zeros(len(times))
        self._needs_exponential("the cost up to a time")
        self._needs_no_schedule()
        rates = np.zeros((stages, 1))
        rates[0], rates[-1] = costs.running, costs.repair * sum(self.block.restore_rates[-1:])
        return Transient(self._stages.chain, rates, self.budget).up_to(times)[:, 0]

    def cost_rate(self) -> float:
        costs = self.block.costs
        if not costs.running and not costs.repair:
            return 0.0
        self._needs_no_schedule()
        return (costs.running + costs.repair * self.block.failure_rate) * float(self.long_run()[0, 0])

    def _needs_no_schedule(self) -> None:
        if self.period:
            raise UnsupportedError(
                "a block diagram has no formula for costs with tests or replacements", remedy=Remedy.SIMULATION
            )

    @cached_property
    def _stages(self) -> Transient:
        rates = np.array([self.block.failure_rate, *(self.block.restore_rates or [0.0])])
        states = np.arange(len(rates))
        initial = np.zeros(len(rates))
        initial[1], initial[0] = self.block.failed_at_start
        chain = Chain(states[rates > 0], np.roll(states, -1)[rates > 0], rates[rates > 0], initial)
        return Transient(chain, np.eye(2)[np.minimum(states, 1)], self.budget)


def repeated(one_period: Floats, whole: Floats, rest: Floats) -> Floats:
    """Surviving `whole` independent periods and then the rest."""
    up, down = one_period[:, 0]
    exponent = whole * (math.log1p(-down) if down < 0.5 else math.log(max(up, 1e-320)))
    return np.array([np.exp(exponent) * rest[0], np.exp(exponent) * rest[1] - np.expm1(exponent)])
