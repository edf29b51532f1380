"""Solves a PRISM program with the built-in Markov engine."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from archdep.formalisms.prism.lowering import Lowering
from archdep.formalisms.prism.model import Program
from archdep.solvers.budget import Budget
from archdep.solvers.markov.solution import ChainSolution
from archdep.system.model import Crew, System

if TYPE_CHECKING:
    from archdep.solvers.markov.product_form import ProductForm


def solve_sharing(system: System, crews: Sequence[Crew], budget: Budget) -> "ProductForm":
    """The long run of a system in which these crews share their time among units that nothing else bears on."""
    from archdep.solvers.markov.product_form import ProductForm, Station

    lowering = Lowering(replace(system, crews=tuple(crew for crew in system.crews if crew not in crews)), budget)
    stations = [Station(c.size, tuple(lowering.variables.stages[name][-1] for name in c.serves)) for c in crews]
    return ProductForm(solve_program(lowering.program(), budget), stations)


def solve_program(program: Program, budget: Budget, *, split: bool = True) -> ChainSolution:
    return ChainSolution(
        program.guarded(),
        program.up,
        program.cost_terms(),
        program.downtime_cost,
        budget,
        irreversible=program.irreversible,
        split=split,
    )
