"""The chance of one Boolean function under many changes to its inputs, from one compiled circuit."""

from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence

import numpy as np

from archdep.errors import TooLargeError
from archdep.solvers.arrays import Floats
from archdep.solvers.boolean.circuit import Circuit, Input
from archdep.solvers.boolean.conditioning import Conditioner
from archdep.solvers.budget import Budget
from archdep.solvers.expressions import Expr

Pair = tuple[float, float]  # The chances of false and of true.

_COLUMNS, _MANY = 512, 12


def chances_under(
    root: Expr, usual: Mapping[Expr, Pair], changes: Sequence[Mapping[Expr, Pair]], budget: Budget
) -> Floats:
    """The chance of true for each change. The inputs are independent."""
    singles = [column for column, change in enumerate(changes) if len(change) == 1]
    if len(singles) < _MANY:
        return _by_columns(root, usual, changes, budget)
    inputs = {atom: Input(pair, (atom,)) for atom, pair in usual.items()}
    try:
        given = Conditioner(Circuit(root, list(inputs.values()), budget)).conditionals(
            {pair: np.array(pair)[:, None] for pair in usual.values()}, 1
        )
    except TooLargeError:
        return _by_columns(root, usual, changes, budget)
    # The chance is linear in each input, so one pass serves all changes to just one.
    unchanged, *others = _by_columns(root, usual, [{}, *(c for c in changes if len(c) != 1)], budget).tolist()
    rest = iter(others)

    def chance(change: Mapping[Expr, Pair]) -> float:
        if len(change) != 1:
            return float(next(rest))
        ((atom, pair),) = change.items()
        return float(pair @ given[inputs[atom]][:, 0] if inputs[atom] in given else unchanged)

    return np.array(list(map(chance, changes)))


def _by_columns(
    root: Expr, usual: Mapping[Expr, Pair], changes: Sequence[Mapping[Expr, Pair]], budget: Budget
) -> Floats:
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
