"""A small chain in which some steps happen on a schedule. Between two of them it is an ordinary one.

The matrix for the schedules' common period is a product of non-negative matrices, and a late time is reached by
squaring it. Nothing is subtracted.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cache, cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from archdep.errors import TooLargeError
from archdep.solvers import expressions as ex
from archdep.solvers.arrays import Floats, Ints
from archdep.solvers.budget import Budget
from archdep.solvers.expressions import Expr
from archdep.solvers.markov.chain import Chain
from archdep.solvers.markov.commands import GuardedDynamics, GuardedModel
from archdep.solvers.markov.explore import explore
from archdep.solvers.markov.squaring import Ladder
from archdep.solvers.quadrature import Moments
from archdep.solvers.timetable import ROUNDING, Schedule, common_period

MAX_STATES, MAX_TICKS = 1500, 3000
_SMALL_STATES, _SMALL_TICKS = 100, 20_000  # A small chain can afford more ticks in its period.
_MOST_SQUARINGS = 400
_EXPLORED_STATES = 30  # Times those that are kept: each state that ends a passage is found before all are merged.


class Tick(NamedTuple):
    """At each multiple of the period, the command fires if it is enabled. Its weights are then shares."""

    period: float
    command: str
    cost: float = 0.0


class PeriodicChain:
    """The states in which `stop` holds are merged into a last one. Without any tick, `period` is just a step."""

    def __init__(
        self, model: GuardedModel, ticks: Sequence[Tick], period: float, budget: Budget, stop: Expr = ex.FALSE
    ) -> None:
        self.budget = budget
        self.dynamics = GuardedDynamics(model, budget, stop)
        most = min(budget.max_states, MAX_STATES * (1 if stop is ex.FALSE else _EXPLORED_STATES))
        space = explore(self.dynamics, replace(budget, max_states=most))
        stopped = self.dynamics.observe([stop], space.keys, np.bool_)[:, 0]
        self.keys, self.size = space.keys[~stopped], int((~stopped).sum()) + (stop is not ex.FALSE)
        if self.size > MAX_STATES:
            raise TooLargeError(f"with tests or replacements, a part may have at most {MAX_STATES:,} states")
        self._numbers = {key.tobytes(): number for number, key in enumerate(self.keys)}
        self.initial = np.append(space.chain.initial[~stopped], space.chain.initial[stopped].sum())[: self.size]
        names = {command.name for command in model.commands}
        self.ticks = [tick for tick in ticks if tick.command in names]
        affordable = _SMALL_TICKS if self.size <= _SMALL_STATES else MAX_TICKS
        self.period, counts = common_period([t.period for t in self.ticks], affordable) if self.ticks else (period, [])
        due: dict[Fraction, list[Tick]] = defaultdict(list, {Fraction(1): []})
        for tick, count in zip(self.ticks, counts, strict=True):
            for number in range(1, count + 1):
                due[Fraction(number, count)].append(tick)
        self._due = sorted(due.items())
        self._starts = np.array([0, *(float(share) for share, _ in self._due[:-1])])  # Of the stretches, in periods.
        self._lengths = [float(b - a) * self.period for a, b in pairwise([Fraction(0), *sorted(due)])]
        self._read_moves()
        self._stretch = cache(self._stretch_matrices)

    def _read_moves(self) -> None:
        rates = np.zeros((self.size, self.size))
        shares = {tick.command: np.zeros_like(rates) for tick in self.ticks}
        for command, moves in self.dynamics.firings(self.keys) if len(self.keys) else ():
            targets = [self._numbers.get(key.tobytes(), self.size - 1) for key in moves.keys]
            np.add.at(shares.get(command.name, rates), (moves.origins, np.array(targets, np.int64)), moves.weights)
        self._fires = {name: matrix.sum(axis=1) > 0 for name, matrix in shares.items()}
        self._jumps = {name: _stochastic(matrix + np.diag(~self._fires[name])) for name, matrix in shares.items()}
        np.fill_diagonal(rates, 0)
        sources, targets_ = np.nonzero(rates)
        self.chain = Chain(sources, targets_, rates[sources, targets_], self.initial)
        self._ladder = Ladder(self.chain, np.eye(self.size), self.budget) if len(sources) else None

    def _after(self, rows: Floats, times: Floats, *, cumulative: bool = False) -> Floats:
        """Each distribution after its own time with no tick, or the time spent in each state meanwhile."""
        if self._ladder is None:
            return rows * times[:, None] if cumulative else rows
        return self._ladder.values(times, cumulative, rows)

    def _stretch_matrices(self, length: float, cumulative: bool) -> Floats:
        return self._after(np.eye(self.size), np.full(self.size, length), cumulative=cumulative)

    def _through(self, rows: Floats, number: int) -> tuple[Floats, Floats]:
        """Over the stretch before the ticks of this number and through them, with what they cost."""
        self.budget.check("following the tests and replacements")
        rows, cost = rows @ self._stretch(self._lengths[number], False), np.zeros(len(rows))
        for tick in self._due[number][1]:
            cost += tick.cost * (rows @ self._fires[tick.command])
            rows = rows @ self._jumps[tick.command]
        return rows, cost

    @cached_property
    def _cycle(self) -> list[Floats]:
        """The matrices for 1, 2, 4, ... periods, as far as they have been needed."""
        rows = np.eye(self.size)
        for number in range(len(self._due)):
            rows = self._through(rows, number)[0]
        return [_stochastic(rows)]

    def _power(self, rung: int) -> Floats:
        while len(self._cycle) <= rung:
            self.budget.check(f"squaring the matrix of {self.size:,} states")
            self._cycle.append(_stochastic(self._cycle[-1] @ self._cycle[-1]))
        return self._cycle[rung]

    @cached_property
    def _rungs(self) -> int:
        """After this many squarings, further ones change nothing."""
        for rung in range(1, _MOST_SQUARINGS):
            if np.allclose(self._power(rung), self._power(rung - 1), rtol=1e-13, atol=1e-300):
                return rung
        raise TooLargeError("the system takes too many periods to settle")

    @cached_property
    def settled(self) -> Floats:
        """The distribution at a multiple of the period in the far future."""
        return np.asarray(self.initial @ self._power(self._rungs))

    def _split(self, times: Floats) -> tuple[Floats, Ints, Floats]:
        """The whole periods, the number of the stretch, and the time within it. A rounded tick counts as reached."""
        shares = times / self.period * (1 + ROUNDING)
        whole = np.floor(shares)
        stretch = np.searchsorted(self._starts, shares - whole, side="right") - 1
        within = times - (whole + self._starts[stretch]) * self.period
        return whole, stretch, np.where(within > ROUNDING * times, within, 0.0)

    def at(self, moments: Moments, *, settled: bool = False) -> Floats:
        """One distribution for each time."""
        anchors, anchor_of = np.unique(moments.anchors, return_inverse=True)
        whole, stretch, within = self._split(anchors)
        periods, which = np.unique(whole * (not settled), return_inverse=True)
        rows = np.tile(self.settled if settled else self.initial, (len(periods), 1))
        for rung in range(math.frexp(periods[-1])[1]):
            takes = np.floor(np.ldexp(periods, -rung)) % 2 == 1
            rows[takes] = rows[takes] @ self._power(rung)
        starts = np.empty((len(anchors), self.size))
        for number in range(int(stretch.max()) + 1):
            rows = self._through(rows, number - 1)[0] if number else rows
            starts[stretch == number] = rows[which[stretch == number]]
        return self._after(starts[anchor_of], within[anchor_of] + moments.offsets)

    def _earned(self, rewards: Floats, priced: bool) -> Floats:
        """For each state at the start of a period, the rewards per time and the costs of the ticks over it."""
        rows, total = np.eye(self.size), np.zeros(self.size)
        for number in range(len(self._due)):
            total += rows @ (self._stretch(self._lengths[number], True) @ rewards)
            rows, cost = self._through(rows, number)
            total += cost * priced
        return total

    def reward_rate(self, rewards: Floats, *, priced: bool) -> float:
        return float(self.settled @ self._earned(rewards, priced)) / self.period

    def reward_up_to(self, time: float, rewards: Floats, *, priced: bool) -> float:
        (whole,), (stretch,), within = self._split(np.array([time]))
        row, total, earned = self.initial[None], 0.0, self._earned(rewards, priced)
        for rung in range(math.frexp(whole)[1]):
            if math.floor(math.ldexp(whole, -rung)) % 2:
                total, row = total + float(row[0] @ earned), row @ self._power(rung)
            earned = earned + self._power(rung) @ earned
        for number in range(stretch):
            total += float(row[0] @ self._stretch(self._lengths[number], True) @ rewards)
            row, cost = self._through(row, number)
            total += float(cost[0]) * priced
        return total + float(self._after(row, within, cumulative=True)[0] @ rewards)

    def mean_time_to_stop(self) -> float:
        if self.settled[:-1].any():
            return math.inf
        lived = self._earned(np.append(np.ones(self.size - 1), 0), priced=False)
        for rung in range(self._rungs):
            lived = lived + self._power(rung) @ lived
        return float(self.initial @ lived)

    @property
    def schedules(self) -> list[Schedule]:
        """Without any tick, the one that never comes round."""
        return [Schedule((tick.period,)) for tick in self.ticks] or [Schedule()]

    def values_of(self, roots: Sequence[Expr], dtype: type[np.generic]) -> Floats:
        return self.dynamics.observe(roots, self.keys, dtype)


def _stochastic(matrix: Floats) -> Floats:
    return np.asarray(matrix / matrix.sum(axis=1, keepdims=True))
