"""What lies beyond a truncation, by simulation: paths from where they leave the known states until all is up again.

A bound must count all that time as down. Little of it is, so a few thousand paths do the work of many more states.
"""

from typing import NamedTuple

import numpy as np

from archdep.solvers.arrays import Choices, Floats, Ints, distinct_rows, sum_by
from archdep.solvers.markov.commands import GuardedDynamics
from archdep.solvers.markov.states import Keys, StateIndex
from archdep.solvers.statistics import UNSEEN

GROUPS, _STUDENT = 16, 2.947  # The 99% point for so many groups.


class Exits(NamedTuple):
    """The transitions that leave the known states: how often each is taken in one excursion, and the work it leaves.

    `ages` is the mean time that the excursion has lasted by then.
    """

    sources: Keys
    targets: Keys
    flows: Floats
    work: Floats
    ages: Floats


class Tail:
    """Each step goes from one of `keys` to another, so many times in one excursion, and stays there for a mean time.

    Each group is a sample on its own, stratified over the exits and drawn more often where the way back is long.
    """

    def __init__(self, dynamics: GuardedDynamics, home: Keys, exits: Exits, paths: int, seed: int) -> None:
        random, each = np.random.default_rng([seed, paths]), paths // GROUPS
        favour = exits.work + exits.flows @ exits.work / exits.flows.sum()
        ends = np.cumsum(exits.flows * favour)
        points = (np.arange(each) + random.random((GROUPS, each))).ravel() * ends[-1] / each
        drawn = np.minimum(np.searchsorted(ends, points), len(ends) - 1)
        index = StateIndex(dynamics.packing)
        index.number(home)
        steps = _followed(
            dynamics, index, index.number(exits.sources[drawn]), index.number(exits.targets[drawn]), random
        )
        path, self.before, self.after, stays, elapsed = steps
        weights = ends[-1] / each / favour[drawn]
        self.keys, self.group, self.flows = index.keys, path // each, weights[path]
        self.times, self._ages = self.flows * stays, exits.ages[drawn][path] + elapsed
        # A path of a kind that was not drawn is taken to be among the longest, and down throughout.
        self.unseen_time = UNSEEN * float(np.quantile(sum_by(path, self.times, len(drawn)), 0.9)) / GROUPS
        self.unseen_paths = UNSEEN * float(weights.max()) / GROUPS

    def total(self, rewards: Floats, most: float) -> tuple[float, float]:
        """What a reward from 0 to `most` in each of the states adds to one excursion."""
        return estimated(sum_by(self.group, self.times * rewards[self.after], GROUPS), most * self.unseen_time)

    def aged(self, rewards: Floats) -> float:
        """The same with each moment weighted by the age of its excursion, at most."""
        return estimated(sum_by(self.group, self.times * self._ages * rewards[self.after], GROUPS), 0)[1]


def estimated(groups: Floats, unseen: float) -> tuple[float, float]:
    """The 99% interval of something that is not negative, from its value in each group."""
    mean, error = float(groups.mean()), _STUDENT * float(groups.std(ddof=1)) / GROUPS**0.5
    return max(mean - error, 0), mean + error + unseen


def _followed(
    dynamics: GuardedDynamics, index: StateIndex, before: Ints, states: Ints, random: np.random.Generator
) -> tuple[Ints, Ints, Ints, Floats, Floats]:
    """For each step until state 0: its path, the states before and after, the mean stay there, and all so far."""
    paths, elapsed, steps = np.arange(len(states)), np.zeros(len(states)), []
    while len(paths):
        first, rows = distinct_rows(states[:, None])
        dynamics.budget.check(
            "following paths beyond the likeliest states",
            dynamics.work_per_batch + len(first) * dynamics.work_per_state,
        )
        moves = dynamics.moves(index.keys[states[first]])
        choices, going = Choices(moves.origins, moves.weights, len(first)), states != 0
        stays = going / choices.totals[rows]
        steps.append((paths, before, states, stays, elapsed + stays))
        paths, before, elapsed = paths[going], states[going], (elapsed + stays)[going]
        states = index.number(moves.keys[choices.drawn(rows[going], random)])
    path, before, after, stays, elapsed = map(np.concatenate, zip(*steps, strict=True))
    return path, before, after, stays, elapsed
