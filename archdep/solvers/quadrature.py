"""Adaptive Gauss-Legendre integrals of probability curves, which are smooth but may span thirty decades of time."""

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from archdep.errors import NotConvergedError
from archdep.solvers.arrays import SMALLEST, Floats, sum_by

Curve = Callable[[Floats], Floats]

_ORDER = 24
_TOLERANCE = 1e-9  # On the last Legendre coefficients; the error of the Gauss rule is about their square.
_PANEL_RATIO = 4.0
_MAX_PANELS = 50_000


@cache
def _rule() -> tuple[Floats, Floats]:
    """Gauss nodes on 0 to 1, and the map from values there to the mean and the last two Legendre coefficients."""
    nodes, weights = np.polynomial.legendre.leggauss(_ORDER)
    degrees = np.array([0, _ORDER - 2, _ORDER - 1])
    basis = np.polynomial.legendre.legvander(nodes, _ORDER - 1)[:, degrees]
    return (nodes + 1) / 2, basis * weights[:, None] * (degrees + 0.5)


def integrals_up_to(curve: Curve, times: Floats, fastest_rate: float, marks: Sequence[float] = ()) -> Floats:
    """The integral of a non-negative curve from 0 to each time, each to its own relative accuracy.

    `fastest_rate` bounds how quickly the curve can change. Panels grow geometrically from its inverse, and are
    halved until their Legendre series has died out; the curve may jump only at `marks`.
    The curve is called with many times at once.
    """
    ends = np.unique(times[times > 0])
    if not len(ends):
        return np.zeros(len(times))
    first = min(ends[0], 4 / fastest_rate) if fastest_rate else ends[0]
    geometric = first * _PANEL_RATIO ** np.arange(np.log(ends[-1] / first) / np.log(_PANEL_RATIO) - 0.2)
    edges = np.unique(np.concatenate([[0.0], geometric, ends, [mark for mark in marks if mark < ends[-1]]]))
    left, right = edges[:-1], edges[1:]
    nodes, transform = _rule()
    settled = np.zeros(len(ends))
    while len(left):
        if len(left) > _MAX_PANELS:
            raise NotConvergedError("the integral over time did not converge")
        widths = right - left
        values = curve((left[:, None] + widths[:, None] * nodes).ravel()).reshape(len(left), _ORDER)
        series = values @ transform * widths[:, None]
        stretch = np.searchsorted(ends, right)
        totals = np.cumsum(settled + sum_by(stretch, series[:, 0], len(ends)))
        good = np.abs(series[:, 1:]).sum(axis=1) <= _TOLERANCE * totals[stretch] + SMALLEST
        settled += sum_by(stretch[good], series[good, 0], len(ends))
        middle = (left + widths / 2)[~good]
        left, right = np.concatenate([left[~good], middle]), np.concatenate([middle, right[~good]])
    return np.where(times > 0, np.cumsum(settled)[np.searchsorted(ends, times)], 0.0)


def mean_lifetime(
    survival: Curve, fastest_rate: float, longest_remainder: float, guess: float = 0.0, marks: Sequence[float] = ()
) -> float:
    """The integral to infinity of a falling curve that ends at 0.

    `longest_remainder` bounds the mean remaining life at any time, and so the tail that is left out.
    """
    horizon = guess or 1 / fastest_rate
    least = 0.0
    while True:
        probes = np.array([horizon, 2 * horizon, 4 * horizon])
        for time, left in zip(probes, survival(probes), strict=True):
            least = max(least, time * left)
            if left * longest_remainder <= 1e-12 * least:
                return float(integrals_up_to(survival, np.array([time]), fastest_rate, marks)[0])
        horizon *= 8
        if horizon > 1e290:
            raise NotConvergedError("the mean time is beyond the range of floating-point numbers")
