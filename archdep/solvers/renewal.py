"""The time to the first failure of a system that keeps returning to the state with everything up.

Failing excursions leave that state at a constant rate k. If Z is the time from there to the failure, W the length of
such an excursion, and E the time that is left of any excursion at a random moment, then the chance of a failure by t
has the Laplace transform k Z(s) / (s (s + s r E(s) + k W(s))), where r is the odds of being on an excursion.
"""

from functools import cache
from math import comb

import numpy as np

from archdep.solvers.arrays import Floats, Ints, sum_by

_DAMPING, _TERMS, _AVERAGED = 20.0, 24, 12
_RATIO = 1.04
_CHUNK = 32


class Histograms:
    """Weighted times in groups, each split between two points of a geometric grid so that the mean is kept."""

    def __init__(self, samples: list[tuple[Floats, Floats, Ints]], groups: int) -> None:
        """Each sample has its times, their weights and their groups."""
        positive = np.concatenate(
            [[1.0] if not any(t.any() for t, _, _ in samples) else [], *(t[t > 0] for t, _, _ in samples)]
        )
        least = max(positive.min(), positive.max() * 1e-9)
        self.grid = np.append(0, least * _RATIO ** np.arange(np.log(positive.max() / least) / np.log(_RATIO) + 2))
        size, tables = len(self.grid), []
        for times, weights, group in samples:
            left = np.searchsorted(self.grid, times, side="right") - 1
            share = (times - self.grid[left]) / np.diff(self.grid)[left]
            cells = np.concatenate([group * size + left, group * size + left + 1])
            masses = np.concatenate([weights * (1 - share), weights * share])
            tables.append(sum_by(cells, masses, groups * size).reshape(groups, size))
        self.tables: list[Floats] = tables


@cache
def _euler() -> Floats:
    """The weights of the Fourier series with Euler summation (Abate and Whitt, 1995)."""
    tail = np.cumsum([comb(_AVERAGED, k) for k in range(_AVERAGED, 0, -1)])[::-1] / 2**_AVERAGED
    weights = np.concatenate([[0.5], np.ones(_TERMS), tail])
    return np.asarray(weights * (-1.0) ** np.arange(len(weights)) * np.exp(_DAMPING / 2))


def failed_by(times: Floats, rates: Floats, odds: float, grid: Floats, z: Floats, w: Floats, e: Floats) -> Floats:
    """A row for each time, and a column for each rate k with its row of the three distributions on the grid."""
    found = []
    for at in range(0, len(times), _CHUNK):
        chunk = np.maximum(times[at : at + _CHUNK], 1e-100)[:, None]
        s = ((_DAMPING + 2j * np.pi * np.arange(len(_euler()))) / (2 * chunk))[:, :, None]
        # The nodes are evenly spaced, so one product gives all their exponentials.
        powers = np.repeat(np.exp(-1j * np.pi / chunk * grid)[:, None], len(_euler()), axis=1)
        powers[:, 0] = np.exp(-_DAMPING / (2 * chunk) * grid)
        kernel = np.cumprod(powers, axis=1).reshape(-1, len(grid))
        to_failure, whole, left = ((kernel @ each.T).reshape(*s.shape[:2], -1) for each in (z, w, e))
        transform = rates * to_failure / (s * (1 + odds * left) + rates * whole) / (s * chunk[:, :, None])
        found.append(np.einsum("tkc,k->tc", transform.real, _euler()))
    return np.where(times[:, None] > 0, np.concatenate(found), 0)
