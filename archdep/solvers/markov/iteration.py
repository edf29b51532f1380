"""Gauss-Seidel iteration for large chains, with an error bound that is proved and not guessed.

The solution is a sum of increments d, G d, G^2 d, ... with G >= 0, so nothing is subtracted. Once one increment
lies between a and b < 1 times the one before in every state, so do all later ones (Collatz and Wielandt), and
two geometric series enclose the rest of the sum.
"""

from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from archdep.errors import NotConvergedError
from archdep.solvers.arrays import SMALLEST, Floats
from archdep.solvers.budget import Budget

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_MAX_BLOCKS = 400


class GaussSeidel:
    """Solves `exit_rates * x = inflows @ x + source`, with x held at 0 in one state, the pivot."""

    def __init__(self, inflows: "csr_array[np.float64]", exit_rates: Floats, budget: Budget) -> None:
        from scipy.sparse import csr_array

        self.exit_rates, self.budget = exit_rates, budget
        self.latest = np.zeros(len(exit_rates))
        self.blocks = []
        for start, end in pairwise(_level_bounds(inflows)):
            span = slice(inflows.indptr[start], inflows.indptr[end])
            rows = (inflows.data[span], inflows.indices[span], inflows.indptr[start : end + 1] - span.start)
            self.blocks.append((slice(start, end), csr_array(rows, shape=(end - start, len(exit_rates)))))

    def _first_sweep(self, source: Floats, pivot: int) -> tuple[Floats, Floats]:
        holding = 1 / self.exit_rates
        holding[pivot] = 0
        increment = np.zeros(len(holding))
        for states, rows in self.blocks:
            increment[states] = (rows @ increment + source[states]) * holding[states]
        return holding, increment

    def _sweep(self, increment: Floats, holding: Floats) -> None:
        for states, rows in self.blocks:
            np.multiply(rows @ increment, holding[states], out=increment[states])

    def solve_signed(self, source: Floats, pivot: int, allowed: Floats, max_sweeps: int) -> Floats:
        """For a source of both signs no enclosure holds. Sweeps go on until no state changes by more than allowed."""
        holding, increment = self._first_sweep(source, pivot)
        total = increment.copy()
        for _ in range(max_sweeps):
            self._sweep(increment, holding)
            total += increment
            if (abs(increment) <= allowed).all():
                return total
            self.budget.check("solving a stiff chain")
        raise NotConvergedError(f"iteration on {len(holding):,} states did not converge in {max_sweeps:,} sweeps")

    def solve(self, source: Floats, pivot: int, max_sweeps: int, tolerance: float = 1e-10) -> Floats:
        holding, increment = self._first_sweep(source, pivot)
        self.latest = total = increment.copy()
        previous, sweeps, group = None, 0, 2
        while sweeps < max_sweeps:
            if sweeps == 48:  # Longer groups even out cycles of up to four sweeps.
                previous, group = None, 12
            gained = np.zeros(len(holding))
            for _ in range(group):
                self.budget.check(f"solving a chain of {len(holding):,} states (sweep {sweeps})")
                self._sweep(increment, holding)
                gained += increment
            sweeps += group
            total += gained
            if previous is not None and (rest := _enclosed_rest(previous, gained, total, tolerance)) is not None:
                return total + rest
            previous = gained
        raise NotConvergedError(f"iteration on {len(holding):,} states did not converge in {max_sweeps:,} sweeps")


def _enclosed_rest(previous: Floats, gained: Floats, total: Floats, tolerance: float) -> Floats | None:
    counts = np.maximum(previous, gained) > SMALLEST
    if not counts.any():
        return gained
    ratios = gained[counts] / np.maximum(previous[counts], SMALLEST**1.05)
    least, most = float(ratios.min()), float(ratios.max()) * (1 + 1e-15)
    if most >= 1:
        return None
    low, high = least / (1 - least), most / (1 - most)
    if (gained * (high - low) > tolerance * (total + gained * low) + SMALLEST).any():
        return None
    return gained * ((low + high) / 2)


def _level_bounds(inflows: "csr_array[np.float64]") -> list[int]:
    """Cut the states where a new breadth-first level begins: before the first state that no earlier level feeds."""
    size = inflows.shape[0]
    earliest_feeder = inflows.indices[np.minimum(inflows.indptr[:-1], len(inflows.indices) - 1)]
    latest_needed = np.maximum.accumulate(np.minimum(earliest_feeder, np.arange(size) - 1))
    bounds = [0]
    while bounds[-1] < size:
        level_end = int(np.searchsorted(latest_needed, bounds[-1]))
        least_width = 1 + size // _MAX_BLOCKS if len(bounds) > _MAX_BLOCKS else 1
        bounds.append(min(size, max(level_end, bounds[-1] + least_width)))
    return bounds
