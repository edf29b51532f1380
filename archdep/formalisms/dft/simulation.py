"""Simulates a whole fault tree event by event, with none of the reductions of the exact engine."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from archdep.errors import UnsupportedError
from archdep.formalisms import lifetimes
from archdep.formalisms.dft.dynamics import FragmentDynamics
from archdep.formalisms.dft.fragment import Kind, Reductions
from archdep.formalisms.dft.model import FaultTree
from archdep.formalisms.dft.parts import TreeParts
from archdep.formalisms.dft.propagation import FAILED, WORKING, States
from archdep.formalisms.dft.structure import event_chances
from archdep.solvers import expressions as ex
from archdep.solvers.arrays import Floats
from archdep.solvers.evaluation import Evaluator
from archdep.solvers.simulation.estimators import chances, mean_of_lives
from archdep.solvers.simulation.sampling import Sampler, step_seconds

_BATCH = 4096


class TreeEstimator:
    """Where the order of simultaneous failures is open, each order is equally likely."""

    def __init__(self, tree: FaultTree, sampler: Sampler) -> None:
        self.tree, self.sampler = tree, sampler
        self.parts = TreeParts(tree, sampler.budget)

    @cached_property
    def dynamics(self) -> FragmentDynamics:
        whole = TreeParts(self.tree, self.sampler.budget, split=False)
        none = Reductions(split=False, symmetry=False, forget=False, fixed_order=False)
        return FragmentDynamics(whole.fragment([whole.root], exact=False), none)

    def pair(self, name: str, *times: Floats) -> tuple[Any, Any]:
        sampler = self.sampler
        if name == "mtff" and not self.tree.has_negation:
            return mean_of_lives(sampler, lambda random, count: self._lives(random, count, math.inf), _BATCH)
        if name not in ("survival", "at"):
            raise UnsupportedError("the simulation of a fault tree gives only its unreliability and MTFF")

        def failed(random: np.random.Generator, count: int) -> Floats:
            if not self.parts.outputs:
                return self._static(random, count, times[0])
            return (self._lives(random, count, float(times[0].max())) <= times[0][:, None]).astype(np.float64)

        tally = sampler.run(name, failed, _BATCH, lambda so_far: so_far.chance().is_within(sampler.precision))
        return chances(tally.chance())

    def _static(self, random: np.random.Generator, count: int, times: Floats) -> Floats:
        self.sampler.budget.check("simulating the tree", len(times) * step_seconds(len(self.tree.elements), count))
        events = self.parts.plain
        top = Evaluator([ex.counted(self.parts.root)], {atom: row for row, atom in enumerate(events)})
        draws = random.random((len(events), count))
        down = np.array([event_chances(event, times)[1] for event in events.values()]).reshape(len(events), len(times))
        return np.array([top.table(draws < column[:, None], np.float64)[:, 0] for column in down.T])

    def _settle(self, states: States, random: np.random.Generator) -> None:
        dynamics = self.dynamics
        while (options := dynamics.options(states)).any():
            columns = np.flatnonzero(options.any(axis=0))
            rows = (options[:, columns] * (1 + random.random((len(options), len(columns))))).argmax(axis=0)
            hits = random.random(len(rows)) < dynamics.chances[rows, 0]
            states[dynamics.dependencies[rows], columns] = FAILED
            struck = states[:, columns[hits]]
            dynamics.rules.propagate(struck, dynamics.dependents[rows[hits]])
            states[:, columns[hits]] = struck

    def _lives(self, random: np.random.Generator, count: int, until: float) -> Floats:
        rules, events, nodes = self.dynamics.rules, self.dynamics.events, self.dynamics.fragment.nodes
        states, ids = np.repeat(rules.initial(extra_rows=1), count, axis=1), np.arange(count)
        draws = (
            lifetimes.sample(life, random, count)
            if (life := nodes[e].lifetime)
            else random.exponential(1 / nodes[e].rate, count)
            for e in events
        )
        left, now, found = np.array([*draws, np.full(count, np.inf)]), np.zeros(count), np.full(count, np.inf)
        while len(ids):
            self.sampler.budget.check("simulating the tree", step_seconds(5 * len(nodes), len(ids)))
            self._settle(states, random)
            top = states[self.dynamics.fragment.outputs[0]]
            found[ids[top == FAILED]] = now[top == FAILED]
            speeds = np.array([*(self._speed(int(event), states) for event in events), np.ones(len(ids))])
            waits = np.divide(left, speeds, out=np.full(left.shape, np.inf), where=speeds > 0)
            first, wait = waits.argmin(axis=0), waits.min(axis=0)
            going = (top == WORKING) & np.isfinite(wait) & (now + wait <= until)
            states, ids, now = np.compress(going, states, axis=1), ids[going], (now + wait)[going]
            left = left[:, going] - speeds[:, going] * wait[going]
            rules.propagate(states, events[first[going]])
        return found

    def _speed(self, event: int, states: States) -> Floats:
        """Of the event's clock: 0 while a restriction holds its failure back."""
        rules, nodes = self.dynamics.rules, self.dynamics.fragment.nodes
        node = nodes[event]
        speed: Floats = (states[event] == WORKING).astype(np.float64)
        if node.home >= 0:
            speed *= np.where(states[rules.active[node.home]], 1.0, node.dormancy)
        if any(nodes[guard].kind is not Kind.DEPENDENCY for guard in rules.guards.get(event, ())):
            speed *= rules.propagate(states.copy(), np.full(states.shape[1], event))
        return speed
