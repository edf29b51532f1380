"""The chance that independent things are all up."""

from collections.abc import Sequence

from archdep.solvers.arrays import Split


def in_series(splits: Sequence[Split]) -> Split:
    """The chance of down is summed over the first one that is down, so nothing is subtracted."""
    up, down = splits[0]
    for split in splits[1:]:
        up, down = up * split.up, down + up * split.down
    return Split(up, down)
