"""Applies to each of many states the updates of its own branch."""

from collections.abc import Mapping, Sequence

import numpy as np

from archdep.solvers import expressions as ex
from archdep.solvers.arrays import Ints
from archdep.solvers.evaluation import Evaluation
from archdep.solvers.expressions import Expr, Op
from archdep.solvers.markov.commands import Branch


class Effects:
    """Most updates set a variable or add to it. Those come from one table, however many branches fire at once."""

    def __init__(self, branches: Sequence[Branch], rows: Mapping[Expr, int]) -> None:
        self._general: dict[int, tuple[list[int], Evaluation]] = {}
        simple: dict[int, list[tuple[int, int, int]]] = {}
        for number, branch in enumerate(branches):
            forms = [(rows[old], *form) for old, new in branch.updates if (form := _shifted(old, new))]
            if len(forms) < len(branch.updates):
                news = Evaluation([new for _, new in branch.updates], rows)
                self._general[number] = [rows[old] for old, _ in branch.updates], news
            else:
                simple[number] = forms
        # Row, factor and addend. The padding leaves row 0 as it is.
        self._table = np.zeros((max(map(len, simple.values()), default=0), 3, len(branches)), np.int32)
        self._table[:, 1] = 1
        for number, updates in simple.items():
            for place, update in enumerate(updates):
                self._table[place, :, number] = update
        self._is_general = np.isin(np.arange(len(branches)), list(self._general))
        self.size = sum(news.size for _, news in self._general.values())

    def apply(self, states: Ints, columns: Ints, branches: Ints) -> None:
        flat = states.reshape(-1)  # A view, since states are kept contiguous.
        for table in self._table:
            rows, factors, addends = np.take(table, branches, axis=1)
            cells = rows * states.shape[1] + columns
            flat[cells] = flat[cells] * factors + addends
        for number in np.flatnonzero(np.bincount(branches[self._is_general[branches]])) if self._general else ():
            written, news = self._general[int(number)]
            own = columns[branches == number]
            for row, value in zip(written, news(np.take(states, own, axis=1)), strict=True):
                states[row][own] = value


def _shifted(variable: Expr, new: Expr) -> tuple[int, int] | None:
    """The factor and the addend that make the new value of the old one, if there are such."""
    if new.op is Op.CONSTANT:
        return 0, int(new.value)
    form = {} if new.is_bool else ex.linear_form(new)
    if form.get(variable) == 1 and form.keys() <= {variable, ex.ONE}:
        return 1, int(form.get(ex.ONE, 0))
    return None
