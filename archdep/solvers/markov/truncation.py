"""The most probable states of a chain that is too large, and what can be proved from them alone."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from archdep.errors import TooLargeError
from archdep.solvers import expressions as ex
from archdep.solvers.arrays import Floats, Ints, sum_by
from archdep.solvers.budget import Budget
from archdep.solvers.expressions import Expr
from archdep.solvers.markov.chain import Chain
from archdep.solvers.markov.commands import GuardedDynamics, GuardedModel
from archdep.solvers.markov.recovery import ReturnTime
from archdep.solvers.markov.states import Keys, StateIndex
from archdep.solvers.markov.steady import limiting_distribution

_FIRST_THRESHOLD = 1e-4
_TIGHTENING = 8.0
_GROWTH = 1.5


class Frontier:
    """Explores in order of the estimated chance to visit a state in one excursion from the start.

    The estimate only guides the search. What is proved rests on the explored states and transitions alone.
    """

    def __init__(self, model: GuardedModel, budget: Budget, stop: Expr = ex.FALSE) -> None:
        self.budget, self.stop = budget, stop
        self.dynamics = GuardedDynamics(model, budget, stop)
        self.index = StateIndex(self.dynamics.packing)
        start = self.dynamics.start()
        first = self.index.number(start.keys)
        self.initial = sum_by(first, start.weights, self.index.size)
        self.chance = self.initial.copy()
        self.expanded = np.zeros(self.index.size, np.bool_)
        self.edges: list[tuple[Ints, Ints, Floats]] = []
        self.threshold = _FIRST_THRESHOLD * _TIGHTENING

    def widened(self) -> "Truncated":
        """Explore markedly more than before. Raises `TooLargeError` if there is no more room or no more to explore."""
        wanted = _GROWTH * self.expanded.sum() + 1
        if self.expanded.all():
            raise TooLargeError("all states are explored")
        while self.expanded.sum() < wanted and not self.expanded.all():
            self.threshold = min(self.threshold / _TIGHTENING, float(self.chance[~self.expanded].max()))
            while len(due := np.flatnonzero((self.chance >= self.threshold) & ~self.expanded)):
                for at in range(0, len(due), self.dynamics.batch_size):
                    self._expand(due[at : at + self.dynamics.batch_size])
        return Truncated(self)

    def _expand(self, states: Ints) -> None:
        self.budget.check_states(self.index.size)
        self.budget.check("exploring the likeliest states", 2e-5 * len(states))
        moves = self.dynamics.moves(self.index.keys[states])
        sources, targets = states[moves.origins].astype(np.int32), self.index.number(moves.keys)
        new = self.index.size - len(self.chance)
        self.chance = np.append(self.chance, np.zeros(new))
        self.expanded = np.append(self.expanded, np.zeros(new, np.bool_))
        shares = moves.weights / sum_by(moves.origins, moves.weights, len(states))[moves.origins]
        np.add.at(self.chance, targets, self.chance[sources] * shares)
        self.expanded[states] = True
        self.edges.append((sources[sources != targets], targets[sources != targets], moves.weights[sources != targets]))


class Cycle(NamedTuple):
    """One excursion from the initial state, followed until it returns or leaves the explored states."""

    times: Floats  # In each explored state.
    escapes: float  # The chance of leaving.
    unknown_time: float  # At least the mean time from leaving until the return.


class Truncated:
    """The explored states, then one absorbing state for `stop`, then one for all that is unexplored."""

    def __init__(self, frontier: Frontier) -> None:
        self.dynamics, self.budget = frontier.dynamics, frontier.budget
        keys = frontier.index.keys
        stopped = self.dynamics.observe([frontier.stop], keys, np.bool_)[:, 0]
        known = frontier.expanded & ~stopped
        self.keys: Keys = keys[known]
        self.size = len(self.keys)
        numbers = np.where(known, np.cumsum(known) - 1, np.where(stopped, self.size, self.size + 1)).astype(np.int32)
        sources, targets, rates = (np.concatenate(column) for column in zip(*frontier.edges, strict=True))
        leaves = numbers[targets] == self.size + 1
        self._exits = numbers[sources[leaves]], targets[leaves], rates[leaves]
        self._all_keys = keys
        initial = sum_by(numbers[: len(frontier.initial)], frontier.initial, self.size + 2)
        inner = numbers[targets] < self.size
        ends = [sum_by(numbers[sources[way]], rates[way], self.size) for way in (~inner & ~leaves, leaves)]
        self.chain = Chain(
            np.concatenate([numbers[sources[inner]], *(np.flatnonzero(rate) for rate in ends)]).astype(np.int32),
            np.concatenate(
                [numbers[targets[inner]], *(np.full(np.count_nonzero(r), self.size + n) for n, r in enumerate(ends))]
            ).astype(np.int32),
            np.concatenate([rates[inner], *(rate[rate > 0] for rate in ends)]),
            initial,
        )

    def _beyond(self, times: Floats, return_time: ReturnTime) -> tuple[float, float]:
        sources, targets, rates = self._exits
        flows = sum_by(targets, times[sources] * rates, len(self._all_keys))
        reached = np.flatnonzero(flows)
        bounds = return_time.bound(self.dynamics.observe(return_time.observed, self._all_keys[reached], np.float64))
        return float(flows.sum()), float(flows[reached] @ bounds)

    def cycle(self, return_time: ReturnTime) -> Cycle:
        """State 0 must be the one with everything up."""
        chain = self.chain
        targets = np.where(chain.targets == 0, self.size, chain.targets)
        times = limiting_distribution(
            Chain(chain.sources, targets, chain.rates, np.eye(1, chain.size)[0]), self.budget
        ).passing
        return Cycle(times[: self.size], *self._beyond(times, return_time))

    @cached_property
    def _passage(self) -> tuple[Floats, float, bool]:
        outcome = limiting_distribution(self.chain, self.budget)
        return outcome.passing, float(outcome.final[self.size]), bool(outcome.recurrent[: self.size].any())

    def mean_time_to_stop(self, return_time: ReturnTime) -> tuple[float, float]:
        """At worst an unexplored state stops at once. At best it finds its way back to the start without stopping."""
        times, stops, stays = self._passage
        if stays:
            return np.inf, np.inf
        lived = float(times.sum())
        if not stops:
            return lived, np.inf
        return lived, (lived + self._beyond(times, return_time)[1]) / stops
