"""The distribution of the downtime in one period of a chain's long run, by the inversion of its transform.

A period of length T has more than d of downtime just if the time down reaches d before the time up reaches T - d. On
the clock of the time up, an outage is a jump, and the transform of the time down is a matrix exponential. It is
inverted by the Fourier series with Euler summation (Abate and Whitt, 1995).
"""

import math
from typing import NamedTuple

import numpy as np

from archdep.errors import TooLargeError
from archdep.solvers.arrays import Bools, Floats
from archdep.solvers.budget import Budget
from archdep.solvers.markov.chain import Chain

MOST_STATES = 400
_FEW_LIMITS = 8  # More are a curve, which needs fewer digits.
_MOST_WORK, _MOST_CURVE_WORK = 2.0, 0.4
_AVERAGED, _MOST_TERMS = 14, 400


class _Rule(NamedTuple):
    """The error of the series is exp(-damping) of the value. More `parts` amplify the rounding less."""

    damping: float
    parts: int
    terms: int


_FINE, _CHECK, _COARSE = _Rule(25, 3, 20), _Rule(23, 2, 20), _Rule(14, 1, 14)


class IntervalDowntime:
    def __init__(self, chain: Chain, final: Floats, up: Bools, budget: Budget) -> None:
        if chain.size > MOST_STATES:
            raise _too_large()
        rates = np.diag(-chain.exit_rates)
        np.add.at(rates, (chain.sources, chain.targets), chain.rates)
        self.budget, self.up_chances, self.down_chances = budget, final[up], final[~up]
        self.uu, self.ud, self.du, self.dd = (rates[np.ix_(a, b)] for a in (up, ~up) for b in (up, ~up))
        self._work = 4e-5 + 1e-8 * len(self.uu) ** 3 + 3e-10 * len(self.dd) ** 3  # For one node.

    def beyond(self, period: float, limits: Floats) -> tuple[Floats, Floats]:
        """The chance of more downtime than each limit, and how far that may be off."""
        rules = (_FINE, _CHECK) if len(limits) <= _FEW_LIMITS else (_COARSE,)
        nodes = len(limits) * sum(rule.parts * (rule.terms + _AVERAGED) for rule in rules)
        if nodes * self._work > (_MOST_WORK if len(rules) > 1 else _MOST_CURVE_WORK):
            raise _too_large()
        found = np.zeros((2, len(limits)))
        for number in np.flatnonzero(limits < period) if self.down_chances.any() else ():
            limit = max(float(limits[number]), 1e-18 * period)
            (value, error), *others = (self._inverted(rule, limit, period - limit) for rule in rules)
            found[:, number] = value, error + sum(4 * abs(value - other) for other, _ in others)
        return found[0], found[1]

    def _inverted(self, rule: _Rule, limit: float, up_time: float) -> tuple[float, float]:
        """With twice the terms until the sums settle, which takes longer for a peaked distribution."""
        damping, parts, terms = rule
        scale, turns = math.exp(damping / (2 * parts)) / (parts * limit), np.pi * np.arange(1, parts + 1) / parts
        averaging = np.array([math.comb(_AVERAGED, k) for k in range(_AVERAGED + 1)]) / 2**_AVERAGED
        while True:
            steps = np.arange(terms + _AVERAGED + 1)
            angles = np.append(0, (np.pi * steps[:, None] + turns).ravel())
            values = self._transform((damping / (2 * parts) + 1j * angles) / limit, up_time)
            series = (values * np.exp(1j * angles)).real
            sums = scale * (series[0] / 2 + np.cumsum(series[1:])[parts - 1 :: parts])
            value, earlier = (float(averaging @ sums[start : start + _AVERAGED + 1]) for start in (terms, terms - 1))
            rounding = 4e-16 * scale * float(abs(values).sum())
            if rule is _COARSE:  # No second rule shows what the squaring of a stiff matrix has lost.
                rounding *= 1 + float(abs(self.uu).max(initial=0)) * up_time
            floor = 2 * math.exp(-damping) * abs(value) + rounding
            if abs(value - earlier) <= floor or 2 * terms > _MOST_TERMS:
                return value, floor + 4 * abs(value - earlier) * (1 if abs(value - earlier) <= floor else terms)
            terms *= 2

    def _transform(self, nodes: np.ndarray, up_time: float) -> np.ndarray:
        """Of the chance that the time down exceeds a limit. It is summed as it stands, not taken from 1."""
        from scipy.linalg import expm

        self.budget.check("finding the downtime of a period", len(nodes) * self._work)
        size, shifted = len(self.uu), nodes[:, None, None] * np.eye(len(self.dd)) - self.dd
        sides = np.column_stack([self.du, np.ones(len(self.dd))])
        solved = np.linalg.solve(shifted, np.broadcast_to(sides, (len(nodes), *sides.shape)))
        back, staying = solved[:, :, :size], solved[:, :, size]
        if not size:
            return np.asarray(staying @ self.down_chances)
        ending = staying @ self.ud.T * up_time
        scale = np.maximum(abs(ending).max(axis=1), 1e-300)
        generator = np.zeros((len(nodes), size + 1, size + 1), np.complex128)
        generator[:, :size, :size], generator[:, :size, size] = (
            (self.uu + self.ud @ back) * up_time,
            ending / scale[:, None],
        )
        starts = self.up_chances + self.down_chances @ back
        return np.asarray(staying @ self.down_chances + (starts * expm(generator)[:, :size, size]).sum(axis=1) * scale)


def _too_large() -> TooLargeError:
    return TooLargeError("the chain is too large for the distribution of its downtime")
