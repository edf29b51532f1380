"""Sums of very many terms that change smoothly with their number, from a few of them.

The polynomial through the sampled terms is expanded in Gram's polynomials, which are orthogonal over the whole
numbers of a range: the first coefficient gives the sum, and the last two show whether the samples suffice.
"""

from functools import lru_cache

import numpy as np

from archdep.solvers.arrays import Floats

SAMPLES = 17


@lru_cache(maxsize=256)
def summation_rule(count: int) -> tuple[Floats, Floats]:
    """The numbers to sample, the first and last among them, and the map from those terms to the sum and two errors."""
    if count <= 2 * SAMPLES:
        return np.arange(count, dtype=np.float64), np.tile([1.0, 0.0, 0.0], (count, 1))
    degrees = np.arange(SAMPLES)
    numbers = degrees + np.round((count - SAMPLES) * (1 - np.cos(np.pi * degrees / (SAMPLES - 1))) / 2)
    places = (2 * numbers - (count - 1)) / count
    links = degrees * np.sqrt((1 - (degrees / count) ** 2) / np.abs(4 * degrees**2 - 1))
    basis = [np.zeros(SAMPLES), np.ones(SAMPLES)]
    for degree in range(1, SAMPLES):
        basis.append((places * basis[-1] - links[degree - 1] * basis[-2]) / links[degree])
    return numbers, count * np.linalg.inv(np.array(basis[1:]))[:, [0, -2, -1]]
