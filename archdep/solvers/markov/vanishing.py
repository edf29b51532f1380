"""Eliminates vanishing states by following their immediate steps, for many states at once. No chain ever holds one."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from archdep.errors import UnsupportedError
from archdep.solvers.arrays import Floats, Ints, sum_by
from archdep.solvers.budget import Budget
from archdep.solvers.markov.chain import Adjacency
from archdep.solvers.markov.explore import Moves
from archdep.solvers.markov.states import Packing

_MAX_STEPS = 1_000_000


class Firing(NamedTuple):
    """Enabled while each variable, given by its row, is in its range; one range must start above 0."""

    priority: int
    weight: float
    ranges: Mapping[int, tuple[int, int]]
    changes: Mapping[int, int]


class Immediates:
    """Tables padded with a last variable that is always 0, so that one array operation serves all steps."""

    def __init__(self, steps: Sequence[Firing], packing: Packing, budget: Budget) -> None:
        self.packing, self.budget = packing, budget
        spare = len(packing.places)
        self.priorities = np.array([step.priority for step in steps])
        self.weights = np.array([step.weight for step in steps])
        self.tests = _padded([[(row, *span) for row, span in step.ranges.items()] for step in steps], (spare, 0, 0))
        self.changes = _padded([list(step.changes.items()) for step in steps], (spare, 0))
        # Most steps wait for a token that is rarely there, so only those with that token need a closer look.
        awaited = [next(row for row, (low, _) in step.ranges.items() if low) for step in steps]
        self.awaited, which = np.unique(awaited, return_inverse=True)
        self.waiting = Adjacency(which, len(self.awaited))
        self.fans = np.bincount(which)
        self.dtype = np.int8 if packing.uppers.max() < 100 else np.int32

    def settle(self, moves: Moves) -> Moves:
        origins, weights = moves.origins, moves.weights
        states = np.zeros((len(self.packing.places) + 1, len(origins)), self.dtype)
        states[:-1] = self.packing.unpack(moves.keys)
        tangible: list[tuple[Ints, Floats, Ints]] = []
        for _ in range(_MAX_STEPS):
            self.budget.check_states(len(origins))
            columns, steps = self._firing(states)
            totals = sum_by(columns, self.weights[steps], len(origins))
            if not len(columns) == len(origins) == np.count_nonzero(totals) or not len(columns):
                resting = totals == 0
                tangible.append((origins[resting], weights[resting], states[:-1, resting]))
                if not len(columns):
                    return self._packed(*(np.concatenate(part, axis=-1) for part in zip(*tangible, strict=True)))
                origins, weights = origins[columns], weights[columns] * (self.weights[steps] / totals[columns])
                states, columns = np.take(states, columns, axis=1), np.arange(len(columns))
            rows, changes = self.changes[:, steps]
            states[rows, columns[:, None]] += changes.astype(self.dtype)
        raise UnsupportedError("immediate transitions fire without end")

    def _firing(self, states: Ints) -> tuple[Ints, Ints]:
        """The enabled steps of the highest priority, each with its state."""
        marked, columns = np.divmod(np.flatnonzero(states[self.awaited] != 0), max(1, states.shape[1]))
        steps, columns = self.waiting.edges_from(marked), np.repeat(columns, self.fans[marked])
        rows, lows, highs = self.tests[:, steps]
        values = states[rows, columns[:, None]]
        enabled = ((values >= lows) & (values <= highs)).all(axis=1)
        steps, columns = steps[enabled], columns[enabled]
        highest = np.zeros(states.shape[1], self.priorities.dtype)
        np.maximum.at(highest, columns, self.priorities[steps])
        first = self.priorities[steps] == highest[columns]
        return columns[first], steps[first]

    def _packed(self, origins: Ints, weights: Floats, states: Ints) -> Moves:
        if (states < 0).any() or (states > self.packing.uppers[:, None]).any():
            raise ValueError("an immediate step took a variable out of its range")
        return Moves(origins, weights, self.packing.pack(states))


def _padded(lists: Sequence[Sequence[tuple[int, ...]]], filler: tuple[int, ...]) -> Ints:
    """One table for each field of the tuples, with a row for each list."""
    width = max(1, *map(len, lists))
    return np.array([[*items, *[filler] * (width - len(items))] for items in lists]).transpose(2, 0, 1)
