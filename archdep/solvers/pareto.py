"""The best sums of one option from each of several groups, where lower is better in every column."""

from collections.abc import Sequence

import numpy as np

from archdep.errors import TooLargeError
from archdep.solvers.arrays import Floats, Ints

_MOST_SUMS = 20_000_000
_MOST_INCOMPARABLE = 30_000  # With over two columns, each is held against all the others.
_BLOCK = 256
_TOO_MANY = "too many designs are each the best in some respect"


def rounded(values: Floats) -> Floats:
    """To about 12 digits, so that the order in which numbers were added up decides nothing."""
    mantissas, exponents = np.frexp(values)
    return np.asarray(np.ldexp(np.round(mantissas * 2.0**40) / 2.0**40, exponents))


def undominated(table: Floats) -> Ints:
    """The rows that no other is as good as in all columns, by rising first column. Of equal rows, the first."""
    table = rounded(table)
    order = np.lexsort(table.T[::-1])
    rest = table[order, 1:]
    if rest.shape[1] == 0 or not len(rest):
        return order[:1]
    if rest.shape[1] == 1:
        return np.asarray(order[np.append(True, rest[1:, 0] < np.minimum.accumulate(rest[:-1, 0]))])
    kept = np.empty(0, np.int64)
    for start in range(0, len(rest), _BLOCK):
        block = np.arange(start, min(start + _BLOCK, len(rest)))
        rivals = np.append(kept, block)
        beats = rivals[:, None] < block
        for column in rest.T:
            beats &= column[rivals, None] <= column[block]
        kept = np.append(kept, block[~beats.any(axis=0)])
        if len(kept) > _MOST_INCOMPARABLE:
            raise TooLargeError(_TOO_MANY)
    return order[kept]


def best_sums(groups: Sequence[Floats], limits: Floats) -> Ints:
    """For each undominated sum within the limits, the row taken from each group.

    A partial sum is dropped only if another is as good in every column, or if it cannot stay within the limits
    with the best that the groups still to come can add. Nothing is assumed about the order of a group's rows.
    """
    sums, picks = np.zeros((1, len(limits))), np.zeros((1, 0), np.int64)
    if not all(map(len, groups)):
        return np.zeros((0, len(groups)), np.int64)
    least = np.array([group.min(axis=0) for group in groups])
    for number, group in enumerate(groups):
        rows = undominated(group)
        if len(sums) * len(rows) > _MOST_SUMS:
            raise TooLargeError(_TOO_MANY)
        sums = (sums[:, None] + group[rows]).reshape(-1, len(limits))
        hopeful = np.flatnonzero((sums + least[number + 1 :].sum(axis=0) <= limits).all(axis=1))
        kept = hopeful[undominated(sums[hopeful])]
        sums, picks = sums[kept], np.column_stack([picks[kept // len(rows)], rows[kept % len(rows)]])
    return picks
