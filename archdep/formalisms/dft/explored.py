"""The state space of one dynamic part of a fault tree, and what its outputs do over time."""

import math

import numpy as np

from archdep.formalisms.dft.dynamics import FragmentDynamics
from archdep.formalisms.dft.fragment import Fragment, Reductions
from archdep.formalisms.dft.parts import falling
from archdep.solvers.arrays import Floats
from archdep.solvers.boolean.circuit import Input
from archdep.solvers.budget import Budget
from archdep.solvers.expressions import Expr
from archdep.solvers.markov.choices import TIMED, Automaton, Extreme
from archdep.solvers.markov.explore import explore
from archdep.solvers.markov.solved import Outcomes
from archdep.solvers.markov.steady import limiting_distribution


class ExploredFragment:
    """An explored fragment. It is open if the order of simultaneous failures changes what its outputs do."""

    def __init__(self, fragment: Fragment, reductions: Reductions, budget: Budget) -> None:
        dynamics = FragmentDynamics(fragment, reductions)
        space = explore(dynamics, budget)
        kinds, self.failed = dynamics.describe(space.keys)
        self.budget, self.states = budget, len(space.keys)
        self.automaton = Automaton(space.chain, kinds, budget)
        every = Outcomes(space.chain, self.failed, budget)
        self.is_open = self.automaton.choices_matter(every.of_state, every.count)
        self.outcomes = Outcomes(self.automaton.as_chain(), self.failed[kinds == TIMED], budget)
        exits = space.chain.exit_rates[(kinds == TIMED) & (space.chain.exit_rates > 0)]
        self.fastest_rate = float(exits.max(initial=0))
        self.longest_life = len(dynamics.events) / exits.min(initial=math.inf)

    def at(self, times: Floats) -> Floats:
        return self.outcomes.transient.at(times).T

    def final(self) -> Floats:
        return self.outcomes.chances(limiting_distribution(self.outcomes.chain, self.budget).final)

    def as_input(self, atoms: list[Expr]) -> Input:
        patterns, negated = self.outcomes.patterns, np.array(falling(atoms))
        if negated.any():
            patterns = (np.array([[False], [True]]) if patterns is None else patterns) ^ negated
        return Input(self, tuple(atoms), patterns)

    def extreme(self, worst: bool) -> Extreme:
        return Extreme(self.automaton, self.failed[:, 0], worst=worst)
