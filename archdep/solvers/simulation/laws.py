"""Random amounts of mean 1, and importance sampling of their tails."""

from typing import Protocol

import numpy as np

from archdep.solvers.arrays import Floats

_NARROW = 0.05
_EXPONENTIAL_TAIL = 1.501
_AFFORDABLE = 30.0  # Longer amounts than this many means keep a path going for too long.
_TILTED = 0.15


class Law(Protocol):
    def draw(self, random: np.random.Generator, count: int, power: int = 0) -> Floats:
        """From the density times this power of the amount."""

    def moment(self, power: int) -> float: ...

    def unseen_share(self, draws: Floats) -> Floats:
        """The part of the mean that lies in amounts too large to be sure to show in this many draws."""


def variance(law: Law) -> float:
    return max(law.moment(2) - 1, 0.0)


def is_narrow(relative_variance: float) -> bool:
    """Whether cycles of such lengths stay in step for long."""
    return relative_variance < _NARROW


def has_heavy_tail(law: Law) -> bool:
    return law.moment(2) > 2.001 or law.moment(3) > _EXPONENTIAL_TAIL * law.moment(2) ** 2


def residuals(law: Law, random: np.random.Generator, count: int) -> Floats:
    """What is left at a random moment of a long run of renewals: a uniform part of an amount drawn by its length."""
    return law.draw(random, count, 1) * (1 - random.random(count))


def tilted(law: Law, random: np.random.Generator, earlier: Floats, highest_power: int) -> tuple[Floats, Floats]:
    """Amounts of which some come from the tail, and their likelihood ratios.

    A mean that grows with a power of the amount then rests on many moderate values, not on a few huge ones. Most
    amounts are plain, so no ratio is much above 1 (a defensive mixture: Hesterberg, 1995). The more amounts a path has
    drawn `earlier`, the fewer are tilted, which keeps the product of its ratios moderate too.
    """
    powers = [1, 2] if highest_power > 1 and law.moment(3) < _AFFORDABLE * law.moment(2) else [1]
    share, lot = _TILTED / (1 + earlier), random.random(len(earlier))
    amounts = law.draw(random, len(earlier))
    for power in powers:
        chosen = np.flatnonzero((lot >= (power - 1) * share) & (lot < power * share))
        amounts[chosen] = law.draw(random, len(chosen), power)
    return amounts, 1 / (1 + share * sum(amounts**power / law.moment(power) - 1 for power in powers))
