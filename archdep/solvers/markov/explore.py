"""Breadth-first search of a state space, a whole frontier at a time."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from archdep.errors import TooLargeError
from archdep.solvers.arrays import Floats, Ints, sum_by
from archdep.solvers.budget import Budget
from archdep.solvers.markov.chain import Chain
from archdep.solvers.markov.states import Keys, Packing, StateIndex

_TRANSITIONS_PER_STATE = 25  # With the budget of states, this bounds the memory.


class Moves(NamedTuple):
    """Successors of a batch of states: from which of them, at what rate or probability, and to where."""

    origins: Ints
    weights: Floats
    keys: Keys

    @staticmethod
    def joined(parts: "list[Moves]", words: int) -> "Moves":
        if not parts:
            return Moves(np.empty(0, np.int64), np.empty(0), np.empty((0, words), np.int64))
        return parts[0] if len(parts) == 1 else Moves(*map(np.concatenate, zip(*parts, strict=True)))


class Dynamics(Protocol):
    packing: Packing
    batch_size: int

    def start(self) -> Moves:
        """The initial states and their probabilities."""

    def moves(self, keys: Keys) -> Moves: ...


@dataclass(frozen=True, eq=False)
class StateSpace:
    keys: Keys
    chain: Chain


def explore(dynamics: Dynamics, budget: Budget) -> StateSpace:
    """All reachable states, numbered in breadth-first order."""
    index = StateIndex(dynamics.packing)
    start = dynamics.start()
    first = index.number(start.keys)
    sources, targets, rates = [], [], []
    done = transitions = 0
    while done < index.size:
        budget.check_states(index.size)
        batch = index.keys[done : done + dynamics.batch_size]
        moves = dynamics.moves(batch)
        origins, reached, weights = (moves.origins + done).astype(np.int32), index.number(moves.keys), moves.weights
        if (loops := origins == reached).any():
            origins, reached, weights = origins[~loops], reached[~loops], weights[~loops]
        sources.append(origins)
        targets.append(reached)
        rates.append(weights)
        done += len(batch)
        transitions += len(weights)
        if transitions > _TRANSITIONS_PER_STATE * max(budget.max_states, 10_000):
            raise TooLargeError(f"it takes more than {transitions:,} transitions; raise --max-states")
    initial = sum_by(first, start.weights, index.size)
    chain = Chain(np.concatenate(sources), np.concatenate(targets), np.concatenate(rates), initial)
    return StateSpace(index.keys.copy(), chain)
