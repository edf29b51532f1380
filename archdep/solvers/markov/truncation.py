"""The most probable states of a chain that is too large, and what can be proved from them alone."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from archdep.errors import Remedy, TooLargeError, UnsupportedError
from archdep.solvers import expressions as ex
from archdep.solvers.arrays import Floats, Ints, sum_by
from archdep.solvers.budget import Budget
from archdep.solvers.expressions import Expr
from archdep.solvers.markov.chain import Chain
from archdep.solvers.markov.commands import GuardedDynamics, GuardedModel
from archdep.solvers.markov.recovery import ReturnTime
from archdep.solvers.markov.states import Keys, StateIndex
from archdep.solvers.markov.steady import limiting_distribution

_FIRST_THRESHOLD = 1e-3
_TIGHTENING = 4.0
_GROWTH = 2.0


class Frontier:
    """Explores in order of the estimated chance to visit a state in one excursion from the start.

    The estimate only guides the search. What is proved rests on the explored states and transitions alone. The
    levels depend on nothing but the model, so a question gets the same bounds whatever was asked before it.
    """

    def __init__(self, model: GuardedModel, returns: ReturnTime | None, budget: Budget, stop: Expr = ex.FALSE) -> None:
        self.returns, self.budget, self.stop = returns, budget, stop
        self.dynamics = GuardedDynamics(model, budget, stop)
        self.index = StateIndex(self.dynamics.packing)
        start = self.dynamics.start()
        first = self.index.number(start.keys)
        self.initial = sum_by(first, start.weights, self.index.size)
        self.chance = self.initial.copy()
        self.expanded = np.zeros(self.index.size, np.bool_)
        self.edges: list[tuple[Ints, Ints, Floats]] = []
        self.work = 0.0
        self._threshold = _FIRST_THRESHOLD
        self._levels: list[Truncated] = []

    def level(self, number: int, patience: float) -> "Truncated":
        """Each has markedly more states than the last. Raises `TooLargeError` if it takes more work than that."""
        while len(self._levels) <= number and not (self._levels and self._levels[-1].is_whole):
            self._widen(patience)
        found = self._levels[min(number, len(self._levels) - 1)]
        if number and found.work > patience:
            raise _too_much()
        return found

    def _widen(self, patience: float) -> None:
        wanted = _GROWTH * self._levels[-1].explored if self._levels else 1
        while not self.expanded.all():
            while len(due := np.flatnonzero((self.chance >= self._threshold) & ~self.expanded)):
                if self._levels and self.work + len(due) * self.dynamics.work_per_state > patience:
                    raise _too_much()
                self._expand(due)
            if self.expanded.sum() >= wanted or self.expanded.all():
                break
            self._threshold = min(self._threshold / _TIGHTENING, float(self.chance[~self.expanded].max()))
        self._levels.append(Truncated(self))

    def _expand(self, due: Ints) -> None:
        self.budget.check_states(self.index.size)
        found = []
        for at in range(0, len(due), self.dynamics.batch_size):
            states = due[at : at + self.dynamics.batch_size]
            self.budget.check(f"exploring the likeliest states ({self.index.size:,} so far)")
            moves = self.dynamics.moves(self.index.keys[states])
            shares = moves.weights / sum_by(moves.origins, moves.weights, len(states))[moves.origins]
            found.append((states[moves.origins].astype(np.int32), self.index.number(moves.keys), moves.weights, shares))
        sources, targets, rates, shares = map(np.concatenate, zip(*found, strict=True))
        new = self.index.size - len(self.chance)
        arriving = sum_by(targets, self.chance[sources] * shares, self.index.size)
        self.chance = np.append(self.chance, np.zeros(new)) + arriving
        self.expanded = np.append(self.expanded, np.zeros(new, np.bool_))
        self.expanded[due] = True
        moving = sources != targets
        self.edges.append((sources[moving], targets[moving], rates[moving]))
        self.work += len(due) * self.dynamics.work_per_state + self.dynamics.work_per_batch + 2e-7 * len(rates)


def _too_much() -> TooLargeError:
    return TooLargeError("narrower bounds take too much work", remedy=Remedy.MORE_TIME)


class Cycle(NamedTuple):
    """One excursion from the initial state, followed until it returns, stops or leaves the explored states."""

    times: Floats  # In each explored state.
    stops: float  # The chance of stopping.
    escapes: float  # The chance of leaving.
    unknown_time: float  # At least the mean time from leaving until the return.


class Truncated:
    """The explored states, then one absorbing state for `stop`, then one for all that is unexplored."""

    def __init__(self, frontier: Frontier) -> None:
        self.dynamics, self.budget, self.returns = frontier.dynamics, frontier.budget, frontier.returns
        self.work, self.explored = frontier.work, int(frontier.expanded.sum())
        self.is_whole = self.explored == frontier.index.size
        keys = frontier.index.keys
        stopped = np.zeros(len(keys), np.bool_)
        if frontier.stop is not ex.FALSE:
            stopped = self.dynamics.observe([frontier.stop], keys, np.bool_)[:, 0]
        known = frontier.expanded & ~stopped
        self.keys: Keys = keys[known]
        self.size = len(self.keys)
        numbers = np.where(known, np.cumsum(known) - 1, np.where(stopped, self.size, self.size + 1)).astype(np.int32)
        sources, targets, rates = (np.concatenate(column) for column in zip(*frontier.edges, strict=True))
        sources, reached = numbers[sources], numbers[targets]
        leaves, inner = reached == self.size + 1, reached < self.size
        self.owed = np.zeros(self.size)  # For each state, its rates of leaving times the bounds on coming back.
        if self.returns is not None and leaves.any():
            beyond = np.flatnonzero(numbers == self.size + 1)
            bounds = np.zeros(len(keys))
            bounds[beyond] = self.returns.bound(self.dynamics.observe(self.returns.observed, keys[beyond], np.float64))
            self.owed = sum_by(sources[leaves], rates[leaves] * bounds[targets[leaves]], self.size)
        self._ends = [sum_by(sources[way], rates[way], self.size) for way in (~inner & ~leaves, leaves)]
        ending = [np.flatnonzero(rate) for rate in self._ends]
        self.chain = Chain(
            np.concatenate([sources[inner], *ending]).astype(np.int32),
            np.concatenate([reached[inner], *(np.full(len(e), self.size + n) for n, e in enumerate(ending))]).astype(
                np.int32
            ),
            np.concatenate([rates[inner], *(rate[rate > 0] for rate in self._ends)]),
            sum_by(numbers[: len(frontier.initial)], frontier.initial, self.size + 2),
        )

    def _until_return(self, start: Floats) -> Floats:
        """The mean time in each explored state until the excursion is over. State 0 has everything up."""
        chain = self.chain
        targets = np.where(chain.targets == 0, self.size, chain.targets)
        cut = Chain(chain.sources, targets, chain.rates, np.append(start, [0, 0]))
        return limiting_distribution(cut, self.budget).passing[: self.size]

    @cached_property
    def cycle(self) -> Cycle:
        if self.returns is None:
            raise UnsupportedError("bounds on this need every unit of the large part to be repaired")
        times = self._until_return(np.eye(1, self.size)[0])
        visited = times > 0
        return Cycle(times, *(float(times[visited] @ rates[visited]) for rates in (*self._ends, self.owed)))

    def mean_time_to_stop(self) -> tuple[float, float]:
        """At worst an unexplored state stops at once. At best it finds its way back to the start without stopping."""
        if not self.size:
            return 0.0, 0.0
        times, stops, escapes, unknown_time = self.cycle
        lived = float(times.sum())
        return lived / (stops + escapes) if stops + escapes else np.inf, (
            lived + unknown_time
        ) / stops if stops else np.inf

    @cached_property
    def _aged(self) -> tuple[Floats, Floats]:
        """The times of an excursion, weighted by its age and by half the square of that."""
        once = self._until_return(np.append(0, self.cycle.times[1:]))
        return once, self._until_return(once)

    def peak(self, rewards: Floats, most: float) -> float:
        """The most that a reward which is 0 at the start can be expected to be at any time."""
        times, _, _, unknown_time = self.cycle
        return min(most, (float(times @ rewards) + (most and most * unknown_time)) / float(times[0]))

    def earned(self, rewards: Floats, most: float, until: Floats) -> tuple[Floats, Floats, bool]:
        """Bounds on a reward from 0 to `most` summed up to each time, and whether the times are long enough for them.

        It is 0 with everything up, and excursions start from there at a constant rate. So the sum is that rate times
        the time with everything up times the reward of one excursion, less what the last one has not yet earned.
        By Wald's identity that time is at least its long-run share.
        """
        times, _, _, unknown_time = self.cycle
        (once, twice), rate, longest = self._aged, 1 / float(times[0]), float(times.sum()) + unknown_time
        away = float(times[1:].sum())
        at_home = until - np.maximum(away * until / longest - rate * float(once.sum()), 0)
        lag, late = float(once @ rewards), float(twice @ rewards) / (2 * np.maximum(until, 1e-300))
        low = np.maximum(float(times @ rewards) * until / longest - rate * lag, 0)
        least_at_home = max(1 - rate * (away + unknown_time), 0)
        whole = (float(times @ rewards) + (most and most * unknown_time)) * at_home
        high = np.minimum(rate * (whole - least_at_home * np.maximum(lag - late, 0)), most * until)
        slack = rate * (np.minimum(late, lag) + rate * away * lag)
        return low, high, bool((slack <= 2e-3 * low).all())
