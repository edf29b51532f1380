"""Acyclic Markov automata: timed states, instant draws, and instant choices that nobody has decided."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from archdep.solvers.arrays import Bools, Floats, Ints, sum_by
from archdep.solvers.budget import Budget
from archdep.solvers.markov.chain import Adjacency, Chain, topological_levels

TIMED, CHANCE, CHOICE = 0, 1, 2

_SAME = 1e-11
_REGRET = 1e-10


@dataclass(frozen=True, eq=False)
class Automaton:
    """The weights of `graph` are rates, probabilities, or 1 for an option, by the kind of their source."""

    graph: Chain
    kinds: Ints
    budget: Budget

    @cached_property
    def backward(self) -> list[tuple[Ints, Ints]]:
        """States with their edges, each group after all that it leads to."""
        levels = topological_levels(self.graph.sources, self.graph.targets, self.graph.size)
        assert levels is not None
        return levels[::-1]

    @cached_property
    def options(self) -> Ints:
        return np.flatnonzero(self.kinds[self.graph.sources] == CHOICE)

    def best_options(self, merit: Floats, among: Ints) -> Ints:
        """For each choice with options among these edges, the first one whose target has the greatest merit."""
        ranked = among[np.lexsort((-merit[self.graph.targets[among]], self.graph.sources[among]))]
        return ranked[np.unique(self.graph.sources[ranked], return_index=True)[1]]

    def weights_under(self, policy: Ints) -> Floats:
        weights = self.graph.rates.copy()
        weights[self.options], weights[policy] = 0, 1
        return weights

    @cached_property
    def _first_options(self) -> Floats:
        return self.weights_under(self.best_options(np.zeros(self.graph.size), self.options))

    def choices_matter(self, outcome_of: Ints, outcomes: int) -> bool:
        """Whether two options of a choice differ in the Laplace transform of the chance of some outcome.

        The transform is compared at three incommensurate points, from below the slowest rate to above the fastest.
        """
        if not len(self.options):
            return False
        graph, weights, timed = self.graph, self._first_options, self.kinds == TIMED
        exits = graph.exit_rates[timed & (graph.exit_rates > 0)]
        slowest, fastest = (exits.min(), exits.max()) if len(exits) else (1.0, 1.0)
        for point in (0.37 * slowest, 1.13 * np.sqrt(slowest * fastest), 2.9 * fastest):
            for outcome in range(outcomes):
                self.budget.check("comparing the orders of simultaneous failures")
                values = np.where(timed & (outcome_of == outcome), point, 0.0)
                divisors = np.where(timed, point + graph.exit_rates, 1.0)
                for states, edges in self.backward:
                    np.add.at(values, graph.sources[edges], weights[edges] * values[graph.targets[edges]])
                    values[states] /= divisors[states]
                here, there = values[graph.sources[self.options]], values[graph.targets[self.options]]
                if (abs(here - there) > _SAME * np.maximum(here, there)).any():
                    return True
        return False

    def as_chain(self) -> Chain:
        """The chain over the timed states, with the first option taken at every choice."""
        graph, timed = self.graph, self.kinds == TIMED
        start, leaving = np.flatnonzero(graph.initial), np.flatnonzero(timed[graph.sources])
        sources = np.concatenate([graph.sources[leaving], np.full(len(start), graph.size)])  # One more state starts.
        targets = np.concatenate([graph.targets[leaving], start])
        weights = np.concatenate([graph.rates[leaving], graph.initial[start]])
        while True:
            codes, which = np.unique(sources * (graph.size + 1) + targets, return_inverse=True)
            (sources, targets), weights = np.divmod(codes, graph.size + 1), sum_by(which, weights, len(codes))
            onward = ~timed[targets] & (weights > 0)
            if not onward.any():
                break
            self.budget.check("removing instant states")
            edges = self._edges.edges_from(targets[onward])
            fans = np.bincount(graph.sources, minlength=graph.size)[targets[onward]]
            sources = np.concatenate([sources[~onward], np.repeat(sources[onward], fans)])
            weights = np.concatenate([weights[~onward], np.repeat(weights[onward], fans) * self._first_options[edges]])
            targets = np.concatenate([targets[~onward], graph.targets[edges]])
        numbers = np.cumsum(timed) - 1
        moves, starts = (sources < graph.size) & (weights > 0), (sources == graph.size) & (weights > 0)
        initial = sum_by(numbers[targets[starts]], weights[starts], int(timed.sum()))
        return Chain(numbers[sources[moves]], numbers[targets[moves]], weights[moves], initial)

    @cached_property
    def _edges(self) -> Adjacency:
        return Adjacency(self.graph.sources, self.graph.size)


class Extreme:
    """The automaton under a scheduler that hastens failure as much as possible, or puts it off."""

    def __init__(self, automaton: Automaton, failed: Bools, *, worst: bool) -> None:
        self.automaton, self.graph, self.failed = automaton, automaton.graph, failed
        self.sign = 1.0 if worst else -1.0
        self.timed = automaton.kinds == TIMED
        self.waiting = self.timed & (self.graph.exit_rates > 0)
        self.fastest_rate = float(self.graph.exit_rates[self.timed].max())
        # No path is longer than the number of levels, nor any of its steps slower than this.
        self._all_over = (40 + 4 * len(automaton.backward)) / self.graph.exit_rates[self.waiting].min(initial=np.inf)
        self._instant = [
            (states[~self.timed[states]], instant)
            for states, edges in automaton.backward
            if len(instant := edges[~self.timed[self.graph.sources[edges]]])
        ]

    def _merit(self, chances: Floats) -> Floats:
        """The log-odds of failure, which tell tiny values apart at both ends."""
        up, down = np.log(np.maximum(chances, 1e-300)).T
        return np.asarray(self.sign * (down - up))

    def _decide(self, edges: Ints, weights: Floats, merit: Floats) -> None:
        options = edges[self.automaton.kinds[self.graph.sources[edges]] == CHOICE]
        weights[options] = 0
        weights[self.automaton.best_options(merit, options)] = 1

    def _spread(self, values: Floats, edges: Ints, weights: Floats) -> None:
        np.add.at(values, self.graph.sources[edges], weights[edges, None] * values[self.graph.targets[edges]])

    def _resolved(self, chances: Floats, weights: Floats | None = None) -> tuple[Floats, Floats]:
        """Carry the values of timed states back through the instant ones, by these weights or the best."""
        values, chosen = chances * self.timed[:, None], self.graph.rates.copy() if weights is None else weights
        for _, edges in self._instant:
            if weights is None:
                self._decide(edges, chosen, self._merit(values))
            self._spread(values, edges, chosen)
        return values, chosen

    def _ends(self) -> Floats:
        return np.stack([~self.failed, self.failed], axis=1).astype(np.float64)

    def final(self) -> Floats:
        """The chances of up and down in the end."""
        values = self._ends() * (self.timed & ~self.waiting)[:, None]
        weights = self.graph.rates / np.where(self.waiting, self.graph.exit_rates, 1.0)[self.graph.sources]
        for _, edges in self.automaton.backward:
            self._decide(edges, weights, self._merit(values))
            self._spread(values, edges, weights)
        return np.asarray(self.graph.initial @ values)[:, None]

    def mean_time(self) -> float:
        graph = self.graph
        holding = 1 / np.where(self.waiting, graph.exit_rates, 1.0)
        times = np.where(self.failed | ~self.timed, 0.0, np.where(self.waiting, holding, np.inf))[:, None]
        weights = graph.rates * holding[graph.sources]
        for _, edges in self.automaton.backward:
            edges = edges[~self.failed[graph.sources[edges]]]
            self._decide(edges, weights, -self.sign * times[:, 0])
            self._spread(times, edges[weights[edges] > 0], weights)
        return float(graph.initial[graph.initial > 0] @ times[graph.initial > 0, 0])

    def at(self, times: Floats) -> Floats:
        """The chances of up and down by each time, under a scheduler that knows how much time is left.

        Bellman's equation is integrated in short steps under one policy each. A step is halved unless the policy
        that is best at its end was also best at its start.
        """
        result = np.empty((2, len(times)))
        values, policy = self._resolved(self._ends())
        now, step = 0.0, 1e-3 / max(self.fastest_rate, 1e-300)
        for column in np.argsort(times):
            while now < times[column] and self.fastest_rate:
                self.automaton.budget.check("bounding the effect of simultaneous failures")
                length = min(step, times[column] - now)
                later, best = self._resolved(self._advanced(values, policy, length))
                if (best != policy).any():
                    later, best = self._resolved(self._advanced(values, policy := best, length))
                regret = abs(self._merit(self._resolved(values, policy)[0]) - self._merit(values)).max()
                regret += abs(self._merit(self._resolved(later, policy)[0]) - self._merit(later)).max()
                if min(regret, 1.0) * length * max(self.fastest_rate, 1 / times[column]) > _REGRET:
                    step = length / 2
                    continue
                unchanged = (abs(later - values) <= 1e-15 * later + 1e-300).all()
                values, now = later, times[column] if length < step else now + length
                step = min(2 * step, max(1, min(32, now * self.fastest_rate / 8)) / self.fastest_rate)
                if now > self._all_over and unchanged:
                    now = math.inf
            result[:, column] = self.graph.initial @ values
        return result

    def _advanced(self, values: Floats, policy: Floats, length: float) -> Floats:
        """One step of uniformisation under a fixed policy."""
        edges = np.flatnonzero(self.timed[self.graph.sources])
        staying = (self.fastest_rate - self.graph.exit_rates)[:, None] * self.timed[:, None]
        term = total = values * self.timed[:, None]
        for order in range(1, 200):
            resolved = self._resolved(term, policy)[0]
            term = term * staying
            np.add.at(
                term, self.graph.sources[edges], self.graph.rates[edges, None] * resolved[self.graph.targets[edges]]
            )
            term *= length / order
            total = total + term
            if (term <= 1e-17 * total).all():
                break
        return np.asarray(total * np.exp(-self.fastest_rate * length))
