"""Whether independent inputs of different weights add up to enough, by the distribution of their sum.

Inputs of one weight are counted first. Only the sums that occur are kept, so the weights may be far apart.
"""

from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from archdep.errors import TooLargeError
from archdep.solvers.arrays import Floats, Ints
from archdep.solvers.boolean.diagram import FALSE_NODE, TRUE_NODE, Diagram, reduced
from archdep.solvers.boolean.network import written_out
from archdep.solvers.boolean.threshold import Group, counts_of
from archdep.solvers.budget import Budget
from archdep.solvers.expressions import Expr, Op, Sum
from archdep.solvers.rewriting import rebuilt, walk

_MOST_NODES = 300_000
_MOST_CELLS = 30_000_000
_CELL_WORK = 4e-9


class _Class(NamedTuple):
    """The inputs of one weight: the chance of each count of them from `first`, and the rate at which it rises."""

    weight: int
    first: int
    chances: Floats
    rising: Floats

    @property
    def sums(self) -> Ints:
        return self.weight * (self.first + np.arange(len(self.chances)))


def sum_chances(needed: int, weights: Sequence[int], groups: Sequence[Group], budget: Budget) -> Floats:
    """The chances that the true inputs weigh less than `needed`, and that they weigh at least so much."""
    needed, classes, flipped = _classes(needed, weights, groups, None)
    *others, last = classes
    sums, below, reached = _added(needed, others, last.chances.shape[1], budget)
    none = np.zeros((1, below.shape[1]))
    short = np.searchsorted(last.sums, needed - sums)  # How many counts of the last class are too few.
    heads = np.concatenate([none, np.cumsum(last.chances, axis=0)])
    tails = np.concatenate([np.cumsum(last.chances[::-1], axis=0)[::-1], none])
    result = np.stack([(below * heads[short]).sum(axis=0), reached + (below * tails[short]).sum(axis=0)])
    return result[::-1] if flipped else result


def sum_frequency(
    needed: int, weights: Sequence[int], groups: Sequence[Group], rates: Sequence[Floats], budget: Budget
) -> Floats:
    """The rate at which the sum reaches `needed`, given how often one input of each kind turns true."""
    needed, classes, _ = _classes(needed, weights, groups, rates)
    total = np.zeros(classes[0].chances.shape[1])
    for each in (each for each in classes if each.rising.any()):
        sums, below, _ = _added(needed, [other for other in classes if other is not each], len(total), budget)
        on_the_edge = (needed - 1 - sums) // each.weight - each.first  # The count that one more makes enough.
        occurs = (on_the_edge >= 0) & (on_the_edge < len(each.rising))
        total += (below[occurs] * each.rising[on_the_edge[occurs]]).sum(axis=0)
    return total


def _classes(
    needed: int, weights: Sequence[int], groups: Sequence[Group], rates: Sequence[Floats] | None
) -> tuple[int, list[_Class], bool]:
    """The widest last. It is the false inputs that are added up, if less of their weight decides."""
    opposite = sum(weight * copies for weight, (_, copies) in zip(weights, groups, strict=True)) - needed + 1
    flipped, places = opposite < needed, defaultdict(list)
    for place, weight in enumerate(weights):
        places[weight].append(place)
    classes = []
    for weight, own in places.items():
        alike = [(groups[place][0][:: -1 if flipped else 1], groups[place][1]) for place in own]
        chances, rising = counts_of(alike, None if rates is None else [rates[place] for place in own])
        first, last = np.flatnonzero(chances.any(axis=1) | rising.any(axis=1))[[0, -1]]
        classes.append(_Class(weight, int(first), chances[first : last + 1], rising[first : last + 1]))
    return min(needed, opposite), sorted(classes, key=lambda each: len(each.chances)), flipped


def _added(needed: int, classes: Sequence[_Class], columns: int, budget: Budget) -> tuple[Ints, Floats, Floats]:
    """The sums below `needed` that occur, their chances, and the chance of all others."""
    sums, below, reached = np.zeros(1, np.int64), np.ones((1, columns)), np.zeros(columns)
    for each in classes:
        if len(sums) * len(each.chances) > _MOST_CELLS:
            raise TooLargeError("the capacities add up to too many different sums")
        budget.check("adding up capacities", _CELL_WORK * len(sums) * len(each.chances) * (columns + 10))
        every = sums + each.sums[:, None]
        wider = np.unique(every[every < needed])
        if len(wider) * columns > _MOST_CELLS:
            raise TooLargeError("the capacities add up to too many different sums")
        after = np.zeros((len(wider), columns))
        for shifted, chance in zip(every, each.chances, strict=True):
            short = np.searchsorted(shifted, needed)
            after[np.searchsorted(wider, shifted[:short])] += chance * below[:short]
            reached = reached + chance * below[short:].sum(axis=0)
        occurs = after.any(axis=1)
        sums, below = wider[occurs], after[occurs]
    return sums, below, reached


@lru_cache(maxsize=16)
def sum_diagram(rule: Sum) -> Diagram:
    """Input i is operand i. A node stands for how much is still needed."""
    wanting, left, nodes = np.array([rule.needed]), sum(rule.weights), 0
    levels: list[tuple[int, Ints]] = []
    for number, weight in enumerate(rule.weights):
        left -= weight
        after = wanting[:, None] - np.array([0, weight])
        wanting = np.unique(after[(after > 0) & (after <= left)])
        inner = 2 + np.searchsorted(wanting, after)
        levels.append((number, np.where(after <= 0, TRUE_NODE, np.where(after > left, FALSE_NODE, inner))))
        if not len(wanting):
            break
        if (nodes := nodes + len(wanting)) > _MOST_NODES:
            raise TooLargeError(f"a sum of capacities takes more than {_MOST_NODES:,} gates to write out")
    return reduced(levels)


def without_sums(roots: Sequence[Expr]) -> list[Expr]:
    """The expressions with every weighted sum of Booleans written out in AND and OR."""
    new: dict[Expr, Expr] = {}
    for node in walk(roots):
        args = [new[arg] for arg in node.args]
        new[node] = written_out(sum_diagram(node.value), args) if node.op is Op.WEIGHTED else rebuilt(node, args)
    return [new[root] for root in roots]
