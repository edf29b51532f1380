"""A chain as the witness of an integral: the flows between its outcomes must add up to the changes of their chances."""

import numpy as np

from archdep.solvers.arrays import Floats
from archdep.solvers.markov.solved import Outcomes
from archdep.solvers.markov.transient import Transient
from archdep.solvers.quadrature import Course, Witness

_MOST_STATES = 100  # Larger chains are solved by iteration, to fewer digits than the balance asks for.


def course_rewards(outcomes: Outcomes) -> Floats:
    """For each state, the rewards that `course_of` reads."""
    chain, of_state = outcomes.chain, outcomes.of_state
    changes = of_state[chain.sources] != of_state[chain.targets]
    sources, targets, rates = chain.sources[changes], chain.targets[changes], chain.rates[changes]
    members = np.eye(outcomes.count)[of_state]
    inflow, outflow = np.zeros_like(members), np.zeros_like(members)
    np.add.at(inflow, (sources, of_state[targets]), rates)
    np.add.at(outflow, (sources, of_state[sources]), rates)
    return np.hstack([members, inflow, outflow])


def course_of(earned: Floats) -> Course:
    """From the expected rewards, a row for each time."""
    return Course(*np.split(earned.T, 3))


def witnesses_of(outcomes: Outcomes) -> list[Witness]:
    """One if the chain is small, and otherwise none."""
    if outcomes.chain.size > _MOST_STATES:
        return []
    transient = Transient(outcomes.chain, course_rewards(outcomes), outcomes.budget)
    return [lambda moments: course_of(transient.at(moments.times))]
