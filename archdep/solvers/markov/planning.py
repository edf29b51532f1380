"""What exploring a chain will cost, judged before the work so that a hopeless one is not begun."""

import math
from dataclasses import replace

from archdep.errors import Remedy, TooLargeError
from archdep.solvers.budget import Budget
from archdep.solvers.markov.commands import GuardedDynamics

_SURE_WORK = 4.5  # Nominal seconds, for a chain that cannot take longer.
_TRIAL_WORK = 1.0  # For one that might. Its search ends far sooner, as most states are found long before their turn.
_SPARE_BITS = 3


def planned(dynamics: GuardedDynamics, budget: Budget, *, quick: bool) -> Budget:
    """The budget for exploring all states. If `quick`, it allows only those that take a few seconds."""
    cost, most = dynamics.work_per_state, budget.max_states
    if quick and dynamics.most_states * cost > _SURE_WORK * budget.exact_share:
        most = min(most, int(_TRIAL_WORK * budget.exact_share / cost) + 1)
    # What can change on its own in the first state can as a rule do so in any combination.
    if not dynamics.may_stop and dynamics.first_changes() > math.log2(most) + _SPARE_BITS:
        raise TooLargeError(f"it takes more than {most:,} states", remedy=Remedy.MORE_STATES)
    return replace(budget, max_states=most)
