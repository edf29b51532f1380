"""What `markov` and `petri` components do on their own, and the invariants of their nets."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from archdep.analysis.engine.results import Quality
from archdep.analysis.inputs.model import Model, Origin, loaded, subject_of
from archdep.errors import TooLargeError, UnsolvedError
from archdep.solvers.arrays import sum_by
from archdep.solvers.budget import Budget
from archdep.solvers.markov.chain import Chain
from archdep.solvers.markov.steady import limiting_distribution
from archdep.system.model import System
from archdep.system.submodel import Submodel

_MAX_CANDIDATES = 20_000


class SubmodelSummary(NamedTuple):
    """Long-run values of a `markov` or `petri` component on its own. Throughputs are per time."""

    component: str
    quality: Quality
    states: dict[str, float]
    mean_tokens: dict[str, float]
    throughputs: dict[str, float]


def submodels_of(system: System) -> dict[str, Submodel]:
    return {unit.component: unit.submodel for unit in system.units if unit.submodel is not None}


def _chain(submodel: Submodel) -> Chain:
    edges = [(m.source, to, submodel.rate_of(m) * p) for m in submodel.moves for to, p in m.targets if to != m.source]
    sources, targets, rates = np.array(edges).reshape(-1, 3).T
    return Chain(sources.astype(np.int64), targets.astype(np.int64), rates, np.eye(1, len(submodel.states))[0])


def summarise(name: str, submodel: Submodel, budget: Budget) -> SubmodelSummary:
    """Long-run values. They are approximate if a delay that is not exponential had to be taken as one."""
    if not submodel.is_markovian:
        from archdep.formalisms.regenerative import equivalent

        with suppress(UnsolvedError):
            submodel = equivalent(submodel, budget)
    final = limiting_distribution(_chain(submodel), budget).final
    firings = [
        (fired, final[m.source] * submodel.rate_of(m) * count) for m in submodel.moves for fired, count in m.firings
    ]
    which, rates = np.array(firings).reshape(-1, 2).T
    throughputs: dict[str, float] = {}
    for activity, rate in zip(
        submodel.activities, sum_by(which.astype(np.int64), rates, len(submodel.activities)), strict=True
    ):
        throughputs[activity.name] = throughputs.get(activity.name, 0.0) + float(rate)
    tokens = final @ np.array(submodel.markings) if submodel.places else []
    return SubmodelSummary(
        name,
        "exact" if submodel.is_markovian else "approximate",
        dict(zip(submodel.states, final.tolist(), strict=True)),
        dict(zip(submodel.places, map(float, tokens), strict=True)),
        throughputs,
    )


def invariants(model: Model | Origin) -> list[str]:
    """For each net: the weighted sums of places that never change, and the firings that restore any marking."""
    system = subject_of(loaded(model), None)
    lines = []
    for name, net in submodels_of(system).items() if isinstance(system, System) else ():
        for weights in _semiflows(list(zip(*net.incidence, strict=True))) if net.places else ():
            total = sum(weight * tokens for weight, tokens in zip(weights, net.markings[0], strict=True))
            lines.append(f"{name}: {_spelt(weights, net.places)} = {total}")
        for counts in _semiflows(net.incidence) if net.places else ():
            lines.append(f"{name}: firing {_spelt(counts, [a.name for a in net.activities])} restores the marking")
    return lines


def _spelt(weights: Sequence[int], names: Sequence[str]) -> str:
    return " + ".join(name if n == 1 else f"{n} {name}" for n, name in zip(weights, names, strict=True) if n)


def _semiflows(matrix: Sequence[Sequence[int]]) -> Iterator[tuple[int, ...]]:
    """The minimal non-negative combinations of the rows that add up to zero, by Farkas' elimination."""
    width = len(matrix[0]) if matrix else 0
    rows = {(*row, *(int(number == own) for number in range(len(matrix)))) for own, row in enumerate(matrix)}
    for column in range(width):
        rising, falling = ([row for row in rows if sign * row[column] > 0] for sign in (1, -1))
        if len(rising) * len(falling) > _MAX_CANDIDATES:
            raise TooLargeError("the net has too many invariants to list")
        mixed = (
            [a * -down[column] + b * up[column] for a, b in zip(up, down, strict=True)]
            for up in rising
            for down in falling
        )
        rows = {row for row in rows if not row[column]} | {tuple(n // math.gcd(*row) for n in row) for row in mixed}
        supports = {row: frozenset(i for i, n in enumerate(row[width:]) if n) for row in rows}
        rows = {row for row in rows if not any(other < supports[row] for other in supports.values())}
    return iter(sorted((row[width:] for row in rows), reverse=True))
