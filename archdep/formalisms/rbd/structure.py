"""Joins the blocks of a diagram at one time, by decision diagrams."""

from collections import Counter
from collections.abc import Callable, Hashable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import assert_never

import numpy as np

from archdep.formalisms.rbd.lives import Clockwork, Life, life_of
from archdep.formalisms.rbd.model import Block, BlockDiagram, Group, Mesh
from archdep.solvers import expressions as ex
from archdep.solvers.arrays import Floats, Split, distinct_rows
from archdep.solvers.boolean.circuit import Circuit, Input
from archdep.solvers.boolean.diagram import Flows
from archdep.solvers.budget import Budget
from archdep.solvers.expressions import Expr
from archdep.solvers.quadrature import Course, Moments
from archdep.system.topology import closure

_BEFORE_AND_AFTER = np.array([[False, False], [False, True], [True, False], [True, True]])


def failure_function(diagram: BlockDiagram, flag: Callable[[str], Expr] = ex.flag) -> Expr:
    """True while the top is down. Each block is a flag of its name."""
    down: dict[str, Expr] = {}
    for name, element in diagram.elements.items():
        match element:
            case Block():
                down[name] = flag(name)
            case Group(members=members):
                too_few = ex.at_least(len(members) - element.needed + 1, [down[m] for m in members])
                down[name] = ex.negate(too_few) if element.inverted else too_few
            case Mesh(members=members):
                down[name] = ex.negate(ex.connects(element.graph, [ex.negate(down[m]) for m in members]))
            case _:
                assert_never(element)
    return down[diagram.top]


class Structure:
    """Equal blocks share one life. `kinds` counts those that bear on the top."""

    def __init__(self, diagram: BlockDiagram, budget: Budget) -> None:
        self.diagram, self.budget = diagram, budget
        known: dict[Block, Life] = {}
        self.lives: dict[str, Life] = {}
        for name, block in diagram.elements.items():
            if isinstance(block, Block):
                kind = replace(block, name="")
                self.lives[name] = known.get(kind) or known.setdefault(kind, life_of(kind, budget))
        used = closure([diagram.top], lambda name: getattr(diagram.elements[name], "members", ()))
        self.kinds = Counter(self.lives[name] for name in used if name in self.lives)
        self.clockworks = [life for life in self.kinds if isinstance(life, Clockwork)]
        self.in_series = all(
            isinstance(e, Block) or (isinstance(e, Group) and e.needed == len(e.members))
            for e in map(diagram.elements.get, used)
        )

    @cached_property
    def circuit(self) -> Circuit:
        inputs = [Input(life, (ex.flag(name),)) for name, life in self.lives.items()]
        return Circuit(failure_function(self.diagram), inputs, self.budget)

    def joined(self, chances: Callable[[Life], Floats], count: int) -> Split:
        return self.circuit.chances({life: chances(life) for life in self.kinds}, count)

    def intensity(self, courses: Mapping[Life, Course]) -> Floats:
        """The rate of system failures at each time. The structure is coherent, so only failures of blocks count."""
        table = np.concatenate([rows for each in courses.values() for rows in (each.chances, each.outflow[:1])])
        first, which = distinct_rows(table.T)  # Each period of a schedule brings the same columns again.
        rates = np.zeros(len(first))
        failing = np.flatnonzero(table[2::3, first].any(axis=0))
        for at in range(0, len(failing), self.circuit.batch):
            self.budget.check("finding the rate of failures")
            some = failing[at : at + self.circuit.batch]
            own = dict(zip(courses, table[:, first[some]].reshape(len(courses), 3, -1), strict=True))
            flows: dict[Hashable, Flows] = {life: Flows.toggling(rows[2]) for life, rows in own.items()}
            rates[some] = self.circuit.frequencies({life: rows[:2] for life, rows in own.items()}, flows, len(some))
        return rates[which]

    @cached_property
    def _falling(self) -> Circuit:
        """True if the top is up before an instant and down after it. A block that can jump has a flag for each."""
        later = {name: ex.flag(f"{name} later") for name, life in self.lives.items() if _can_jump(life)}
        inputs = [
            Input(life, (ex.flag(name), later[name]), _BEFORE_AND_AFTER)
            if name in later
            else Input(life, (ex.flag(name),))
            for name, life in self.lives.items()
        ]
        after = failure_function(self.diagram, lambda name: later[name] if name in later else ex.flag(name))
        return Circuit(ex.all_of(ex.negate(failure_function(self.diagram)), after), inputs, self.budget)

    def falls(self, ends: Moments, *, settled: bool) -> Floats:
        """The chance of a system failure in the instant that ends each stretch. All that happens in it is one event."""
        chances: dict[Hashable, Floats] = {
            life: life.across(ends, settled=settled) if _can_jump(life) else life.course(ends, settled=settled).chances
            for life in self.kinds
        }
        return self._falling.chances(chances, len(ends.anchors)).down


def _can_jump(life: Life) -> bool:
    return life.is_renewed or isinstance(life, Clockwork)
