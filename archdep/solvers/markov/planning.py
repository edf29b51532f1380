"""What exploring a chain will cost, judged before the work so that a hopeless one is not begun."""

import math
from dataclasses import replace

from archdep.errors import Remedy, TooLargeError
from archdep.solvers.budget import Budget
from archdep.solvers.markov.commands import GuardedDynamics

_SURE = 4.5  # Times the allowance, for a chain that cannot take longer. The search of any other ends far sooner.
_SPARE_BITS = 2


def planned(dynamics: GuardedDynamics, budget: Budget) -> Budget:
    """The budget for exploring all states, with only as many as its allowance of work pays for."""
    cost, most = dynamics.work_per_state, budget.max_states
    if dynamics.most_states > _SURE * budget.exact_work / cost:
        most = min(most, int(budget.exact_work / cost) + 1)
    # What can change on its own in the first state can as a rule do so in any combination.
    if not dynamics.may_stop and dynamics.first_choices() > math.log2(most) + _SPARE_BITS:
        raise TooLargeError(f"it takes more than {most:,} states", remedy=Remedy.MORE_STATES)
    return replace(budget, max_states=most)
