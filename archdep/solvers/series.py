"""Joins the solutions of independent sections in series."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from archdep.errors import UnsupportedError
from archdep.solvers.arrays import Floats, Split
from archdep.solvers.quadrature import integrals_up_to, mean_lifetime

Ask = Callable[..., Any]  # Takes the name of a method of `Solution`, and its times.


def in_series(splits: Sequence[Split]) -> Split:
    """The chance of down is summed over the first section that is down, so nothing is subtracted."""
    up, down = splits[0]
    for split in splits[1:]:
        up, down = up * split.up, down + up * split.down
    return Split(up, down)


class SeriesSolution:
    """`idle` sections only have costs. `fastest_rate` is None if a curve may jump, which rules out integrals."""

    def __init__(
        self, bearing: Sequence[Ask], idle: Sequence[Ask], downtime_cost: float, fastest_rate: float | None
    ) -> None:
        self.bearing, self.idle, self.downtime_cost = bearing, idle, downtime_cost
        self._fastest_rate = fastest_rate

    def _each(self, quantity: str, *times: Floats) -> list[Any]:
        return [ask(quantity, *times) for ask in self.bearing]

    @property
    def _pace(self) -> float:
        if self._fastest_rate is None:
            raise UnsupportedError("the sections have times that are not exponential")
        return _power_of_eight(self._fastest_rate or 1.0)

    def long_run(self) -> Split:
        return in_series(self._each("long_run"))

    def frequency(self) -> float:
        up, frequency = 1.0, 0.0
        for split, own in zip(self._each("long_run"), self._each("frequency"), strict=True):
            up, frequency = up * float(split.up[0]), frequency * float(split.up[0]) + up * own
        return frequency

    def at(self, times: Floats) -> Split:
        return in_series(self._each("at", times))

    def downtime(self, times: Floats) -> Floats:
        return integrals_up_to(lambda points: self.at(points).down, times, self._pace)

    def survival(self, times: Floats) -> Split:
        return in_series(self._each("survival", times))

    def mtff(self) -> float:
        pace, means = self._pace, self._each("mtff")
        if not 0 < min(means) < math.inf:
            raise UnsupportedError("no section has a finite mean time to failure above 0")
        guess = _power_of_eight(8 / sum(1 / mean for mean in means))
        # A rare state may outlive the mean by far, hence the wide margin on the remaining life.
        return mean_lifetime(lambda times: self.survival(times).up, pace, 1e12 * min(means), guess)

    def hazard(self, times: Floats) -> Floats:
        return np.asarray(sum(self._each("hazard", times)))

    def failures(self, times: Floats) -> Floats:
        raise UnsupportedError("the number of failures does not follow from the sections")

    def maintainability(self, times: Floats) -> Split:
        raise UnsupportedError("the lengths of outages do not follow from the sections")

    def cost(self, times: Floats) -> Floats:
        total = np.asarray(sum(ask("cost", times) for ask in (*self.bearing, *self.idle)))
        return total + self.downtime_cost * self.downtime(times) if self.downtime_cost else total

    def cost_rate(self) -> float:
        total = math.fsum(ask("cost_rate") for ask in (*self.bearing, *self.idle))
        return total + self.downtime_cost * float(self.long_run().down[0]) if self.downtime_cost else total


def _power_of_eight(value: float) -> float:
    """Rounded up, so that similar systems integrate over the same times and share their sections' answers."""
    return float(8.0 ** math.ceil(math.log(value, 8)))
