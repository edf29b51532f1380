"""A system with proof tests or scheduled replacements, as its program with those commands on a schedule."""

from dataclasses import replace

from archdep.errors import UnsupportedError
from archdep.formalisms.prism.lowering import Lowering
from archdep.solvers.budget import Budget
from archdep.solvers.markov.periodic import Tick
from archdep.solvers.markov.periodic_solution import PeriodicSolution
from archdep.solvers.markov.solution import ChainSolution
from archdep.system.model import System


def solve_periodic(system: System, budget: Budget) -> PeriodicSolution:
    lowering = Lowering(system, budget)
    program, ticks, replacements = lowering.program(), [], []
    for unit in system.units:
        if unit.replace_every:
            if unit.lifetime or unit.repair_time:
                raise UnsupportedError(f"a chain cannot renew the phases of '{unit.component}' on a schedule")
            replacements.append(lowering.replacement(unit))
            ticks.append(Tick(unit.replace_every, replacements[-1].name))
        if unit.test_interval:
            name = lowering.first_steps[unit.name]
            ticks.append(
                Tick(unit.test_interval, name, program.repair_costs[name].low if name in program.repair_costs else 0.0)
            )
    scheduled, model = {tick.command for tick in ticks}, program.guarded()
    by_rate = {name: cost for name, cost in program.repair_costs.items() if name not in scheduled}
    shape = ChainSolution(
        replace(model, commands=(*model.commands, *replacements)),
        program.up,
        replace(program, repair_costs=by_rate).cost_terms(),
        program.downtime_cost,
        budget,
    )
    return PeriodicSolution(shape, ticks)
