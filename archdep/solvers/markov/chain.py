"""A continuous-time Markov chain as arrays."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from archdep.solvers.arrays import Bools, Floats, Ints, ranges, sum_by

if TYPE_CHECKING:
    from scipy.sparse import csr_array


@dataclass(frozen=True, eq=False)
class Chain:
    """Transitions have positive rates and are no self-loops; two may join the same states."""

    sources: Ints
    targets: Ints
    rates: Floats
    initial: Floats

    @property
    def size(self) -> int:
        return len(self.initial)

    @cached_property
    def exit_rates(self) -> Floats:
        return sum_by(self.sources, self.rates, self.size)

    @cached_property
    def inflows(self) -> "csr_array[np.float64]":
        """The rates with one row per target, so that `inflows @ distribution` is the flow into each state."""
        from scipy.sparse import csr_array

        return csr_array((self.rates, (self.targets, self.sources)), shape=(self.size, self.size))

    def rates_into_last(self) -> Floats:
        """From each state. After `absorbing`, these are the rates of absorption."""
        ends = self.targets == self.size - 1
        return sum_by(self.sources[ends], self.rates[ends], self.size)

    def reachable(self) -> "Chain":
        """The same states, with only the transitions that the start leads to."""
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import breadth_first_order

        first = np.flatnonzero(self.initial)
        edges = np.append(self.sources, np.full(len(first), self.size)), np.append(self.targets, first)
        graph = csr_array((np.ones(len(edges[0])), edges), shape=(self.size + 1,) * 2)
        reached = np.zeros(self.size + 1, np.bool_)
        reached[breadth_first_order(graph, self.size, return_predecessors=False)] = True
        kept = reached[self.sources]
        return Chain(self.sources[kept], self.targets[kept], self.rates[kept], self.initial)

    def absorbing(self, ending: Bools) -> "Chain":
        """The chain with these states merged into one last state, which is never left."""
        kept = np.flatnonzero(~ending)
        numbers = np.full(self.size, len(kept), np.int32)
        numbers[kept] = np.arange(len(kept))
        live = ~ending[self.sources]
        initial = np.append(self.initial[kept], self.initial[ending].sum())
        return Chain(numbers[self.sources[live]], numbers[self.targets[live]], self.rates[live], initial)


class Adjacency:
    """The edges that leave each vertex."""

    def __init__(self, sources: Ints, size: int) -> None:
        self._order = np.argsort(sources, kind="stable")
        self._starts = np.concatenate([[0], np.cumsum(np.bincount(sources, minlength=size))])

    def edges_from(self, vertices: Ints) -> Ints:
        return self._order[ranges(self._starts[vertices], self._starts[vertices + 1])]


def topological_levels(sources: Ints, targets: Ints, size: int) -> list[tuple[Ints, Ints]] | None:
    """Vertices in groups that only earlier groups lead to, each with its outgoing edges (Kahn, 1962).

    None if there is a cycle.
    """
    waiting = np.bincount(targets, minlength=size)
    ready = np.flatnonzero(waiting == 0)
    if not len(ready):
        return None
    adjacency = Adjacency(sources, size)
    levels: list[tuple[Ints, Ints]] = []
    while len(ready):
        edges = adjacency.edges_from(ready)
        levels.append((ready, edges))
        reached, counts = np.unique(targets[edges], return_counts=True)
        waiting[reached] -= counts
        ready = reached[waiting[reached] == 0]
    return None if waiting.any() else levels
