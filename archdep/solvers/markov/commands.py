"""Guarded commands: the form in which a PRISM program and a Petri net are both explored."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from archdep.errors import UnsupportedError
from archdep.solvers import expressions as ex
from archdep.solvers.arrays import Floats, Ints, sum_by
from archdep.solvers.budget import Budget
from archdep.solvers.evaluation import Evaluator
from archdep.solvers.expressions import Expr, Op
from archdep.solvers.markov.explore import Moves
from archdep.solvers.markov.states import Keys, Packing

_MAX_IMMEDIATE_STEPS = 1_000_000
_BATCH_CELLS = 16_000_000


class Branch(NamedTuple):
    """`weight` is a rate, or for an immediate command a share. Updates read the state before the step."""

    weight: Expr
    updates: tuple[tuple[Expr, Expr], ...]


@dataclass(frozen=True, slots=True)
class Command:
    """Priority 0 is timed. Of the enabled immediate commands, one of the highest priority fires in no time."""

    name: str
    guard: Expr
    branches: tuple[Branch, ...]
    priority: int = 0

    def expressions(self) -> Iterator[Expr]:
        yield self.guard
        for branch in self.branches:
            yield branch.weight
            for update in branch.updates:
                yield from update

    def mapped(self, new: Callable[[Expr], Expr], name: str) -> "Command":
        branches = (Branch(new(b.weight), tuple((new(v), new(value)) for v, value in b.updates)) for b in self.branches)
        return Command(name, new(self.guard), tuple(branches), self.priority)


@dataclass(frozen=True, slots=True)
class GuardedModel:
    """`start` commands are immediate, and run only from the initial values, to draw the first state."""

    initial: tuple[tuple[Expr, int], ...]
    commands: tuple[Command, ...]
    start: tuple[Command, ...] = ()


class GuardedDynamics:
    """The moves of a guarded model. States in which `stop` holds are not left."""

    def __init__(self, model: GuardedModel, budget: Budget, stop: Expr = ex.FALSE) -> None:
        self.model = model
        self.rows = {variable: row for row, (variable, _) in enumerate(model.initial)}
        self.packing = Packing([int(variable.high) for variable in self.rows])
        self.timed = [command for command in model.commands if not command.priority]
        immediate = [command for command in model.commands if command.priority]
        self._immediate = _Immediates(immediate, self.rows, budget) if immediate else None
        self._start = _Immediates([*model.start, *immediate], self.rows, budget) if model.start else self._immediate
        guards = [ex.all_of(ex.negate(stop), command.guard) for command in self.timed]
        self._guards = guards
        computed = [value for c in self.timed for b in c.branches for v, value in b.updates if _step(v, value) is None]
        weights = [branch.weight for command in self.timed for branch in command.branches]
        self._roots = list(dict.fromkeys([*guards, *weights, *computed]))
        self._evaluator = Evaluator(self._roots, self.rows)
        self.batch_size = max(64, min(1 << 15, _BATCH_CELLS // (self._evaluator.size + len(self.rows) + 1)))

    @property
    def has_immediates(self) -> bool:
        return self._immediate is not None

    def start(self) -> Moves:
        state = np.array([value for _, value in self.model.initial], np.int32).reshape(-1, 1)
        moves = Moves(np.zeros(1, np.int64), np.ones(1), self.packing.pack(state))
        return moves if self._start is None else self._start.settle(moves, self.packing)

    def moves(self, keys: Keys) -> Moves:
        return self.settled(Moves.joined([moves for _, moves in self.firings(keys)], self.packing.words))

    def settled(self, moves: Moves) -> Moves:
        """The moves carried on through vanishing states."""
        return moves if self._immediate is None else self._immediate.settle(moves, self.packing)

    def firings(self, keys: Keys) -> Iterator[tuple[Command, Moves]]:
        """The moves of each timed branch, before any immediate command."""
        states = self.packing.unpack(keys)
        values = dict(zip(self._roots, self._evaluator(states), strict=True))
        for command, guard in zip(self.timed, self._guards, strict=True):
            enabled = _columns(values[guard], len(keys))
            for branch in command.branches if len(enabled) else ():
                origins, rates = enabled, _at(values[branch.weight], enabled).astype(np.float64, copy=False)
                if not rates.all():
                    origins, rates = origins[rates != 0], rates[rates != 0]
                yield command, Moves(origins, rates, self._successors(keys, states, values, branch, origins))

    def _successors(self, keys: Keys, states: Ints, values: Mapping[Expr, Any], branch: Branch, origins: Ints) -> Keys:
        successors = keys[origins]
        for variable, value in branch.updates:
            row = self.rows[variable]
            word, shift = self.packing.places[row]
            step = _step(variable, value)
            if step is None:
                successors[:, word] += (_at(values[value], origins).astype(np.int64) - states[row][origins]) << shift
            else:
                successors[:, word] += step << shift
        return successors

    def observe(self, roots: Sequence[Expr], keys: Keys, dtype: type[np.generic]) -> NDArray[Any]:
        """The values of expressions in these states, one row per state."""
        evaluator = Evaluator(roots, self.rows)
        step = max(64, _BATCH_CELLS // (evaluator.size + len(self.rows) + 1) // 4)
        starts = range(0, max(len(keys), 1), step)
        return np.concatenate([evaluator.table(self.packing.unpack(keys[at : at + step]), dtype) for at in starts])


def _step(variable: Expr, value: Expr) -> int | None:
    """c, if the update is `variable + c`."""
    if value.op is Op.ADD and len(value.args) == 2 and value.args[1] is variable and value.args[0].op is Op.CONSTANT:
        return int(value.args[0].value)
    return None


def _columns(condition: Any, count: int) -> Ints:
    return np.flatnonzero(condition) if np.ndim(condition) else np.arange(count if condition else 0)


def _at(value: Any, columns: Ints) -> NDArray[Any]:
    taken: NDArray[Any] = value[columns] if np.ndim(value) else np.full(len(columns), value)
    return taken


class _Immediates:
    """Eliminates vanishing states by following them: no chain ever holds one."""

    def __init__(self, commands: Sequence[Command], rows: Mapping[Expr, int], budget: Budget) -> None:
        self.rows, self.budget = rows, budget
        self.commands = sorted(commands, key=lambda command: -command.priority)
        self.roots = [list(dict.fromkeys(command.expressions())) for command in self.commands]
        self.guards = [Evaluator([command.guard], rows) for command in self.commands]
        self.effects = [Evaluator(roots, rows) for roots in self.roots]
        # Most commands wait for one token, so a look at that row spares their guards.
        self.awaited = np.array([rows.get(_awaited(command.guard), len(rows)) for command in self.commands])

    def settle(self, moves: Moves, packing: Packing) -> Moves:
        origins, weights, states = moves.origins, moves.weights, packing.unpack(moves.keys)
        tangible: list[tuple[Ints, Floats, Ints]] = []
        for _ in range(_MAX_IMMEDIATE_STEPS):
            self.budget.check_states(len(origins))
            options = self._options(states)
            totals = np.zeros(len(origins))
            for columns, shares, _successors in options:
                totals += sum_by(columns, shares, len(origins))
            resting = totals == 0
            tangible.append((origins[resting], weights[resting], states[:, resting]))
            if not options:
                origins, weights, states = (np.concatenate(part, axis=-1) for part in zip(*tangible, strict=True))
                if (states < 0).any() or (states > packing.uppers[:, None]).any():
                    raise ValueError("an immediate command took a variable out of its range")
                return Moves(origins, weights, packing.pack(states))
            columns, shares, states = (np.concatenate(part, axis=-1) for part in zip(*options, strict=True))
            origins, weights = origins[columns], weights[columns] * (shares / totals[columns])
        raise UnsupportedError("immediate transitions fire without end")

    def _options(self, states: Ints) -> list[tuple[Ints, Floats, Ints]]:
        """For each branch that fires somewhere: in which states, its weight there, and their successors."""
        options = []
        undecided = np.ones(states.shape[1], np.bool_)
        candidates = np.flatnonzero(np.append(states.any(axis=1), True)[self.awaited]).tolist()
        for _, rivals in groupby(candidates, lambda index: self.commands[index].priority):
            enabled = [(index, np.flatnonzero(self.guards[index](states)[0] & undecided)) for index in rivals]
            for index, columns in enabled:
                if not len(columns):
                    continue
                undecided[columns] = False
                before = states[:, columns]
                values = dict(zip(self.roots[index], self.effects[index](before), strict=True))
                for branch in self.commands[index].branches:
                    after = before.copy()
                    for variable, value in branch.updates:
                        after[self.rows[variable]] = values[value]
                    shares = np.broadcast_to(values[branch.weight], len(columns)).astype(np.float64)
                    if shares.any():
                        options.append((columns[shares > 0], shares[shares > 0], after[:, shares > 0]))
        return options


def _awaited(guard: Expr) -> Expr:
    """A variable that is not 0 wherever the guard holds, if one is plain to see."""
    for part in guard.args if guard.op is Op.AND else [guard]:
        if part.op is Op.AT_LEAST and len(part.args) == 1 and part.args[0].op is Op.VARIABLE:
            return part.args[0]
    return ex.TRUE
