"""The chance of one Boolean function under many changes to its inputs, from one compiled circuit."""

from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence

import numpy as np

from archdep.solvers.arrays import Floats
from archdep.solvers.boolean.circuit import Circuit, Input
from archdep.solvers.budget import Budget
from archdep.solvers.expressions import Expr

Pair = tuple[float, float]  # The chances of false and of true.

_COLUMNS = 512


def chances_under(
    root: Expr, usual: Mapping[Expr, Pair], changes: Sequence[Mapping[Expr, Pair]], budget: Budget
) -> Floats:
    """The chance of true for each change. The inputs are independent."""
    deviations: dict[Expr, list[tuple[int, Pair]]] = defaultdict(list)
    for column, change in enumerate(changes):
        for atom, pair in change.items():
            deviations[atom].append((column, pair))
    kinds: dict[tuple[Pair, tuple[tuple[int, Pair], ...]], int] = {}
    inputs = [Input(kinds.setdefault((pair, tuple(deviations[a])), len(kinds)), (a,)) for a, pair in usual.items()]
    circuit, found = Circuit(root, inputs, budget), [np.empty(0)]
    for start in range(0, len(changes), _COLUMNS):
        width = min(_COLUMNS, len(changes) - start)
        tables: dict[Hashable, Floats] = {}
        for (pair, changed), kind in kinds.items():
            tables[kind] = table = np.repeat(np.array(pair)[:, None], width, axis=1)
            for column, other in changed:
                if start <= column < start + width:
                    table[:, column - start] = other
        found.append(circuit.chances(tables, width).down)
    return np.concatenate(found)
