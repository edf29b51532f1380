"""Expected rewards of a chain over time, by whichever method is cheaper."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from archdep.solvers.arrays import Floats
from archdep.solvers.budget import Budget
from archdep.solvers.markov.chain import Chain
from archdep.solvers.markov.squaring import Ladder, squaring_seconds
from archdep.solvers.markov.uniformisation import OutOfStepsError, Uniformised, jump_seconds

_ALWAYS_SQUARE = 100
_NEVER_SQUARE = 5_000


class Transient:
    """`rewards` is a dense matrix with one row per state, or a sparse one of zeros and ones."""

    def __init__(self, chain: Chain, rewards: Any, budget: Budget) -> None:
        self.chain, self.rewards, self.budget = chain, rewards, budget
        self.fastest_rate = float(chain.exit_rates.max())
        self._squares = chain.size <= _ALWAYS_SQUARE

    @cached_property
    def _ladder(self) -> Ladder:
        return Ladder(self.chain, self.rewards, self.budget)

    @cached_property
    def _uniformised(self) -> Uniformised:
        return Uniformised(self.chain, self.rewards, self.budget)

    def at(self, times: Floats) -> Floats:
        """One row per time, one column per reward."""
        return self._values(times, cumulative=False)

    def up_to(self, times: Floats) -> Floats:
        return self._values(times, cumulative=True)

    def _values(self, times: Floats, cumulative: bool) -> Floats:
        if not self.fastest_rate:
            return np.outer(times if cumulative else np.ones(len(times)), self.chain.initial @ self.rewards)
        if not self._squares:
            # Whether the chain settles early shows only by trying: spend at most what squaring would.
            alternative = squaring_seconds(self.chain.size, self.fastest_rate * float(times.max()))
            max_jumps = alternative / jump_seconds(self.chain) if self.chain.size <= _NEVER_SQUARE else math.inf
            try:
                return self._uniformised.values(times, cumulative, max_jumps)
            except OutOfStepsError:
                self._squares = True
        return self._ladder.values(times, cumulative)
