"""A system as a process to simulate: its program, with general clocks and schedules in place of exponentials."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from archdep.formalisms.lifetimes import relative_variance, sample
from archdep.formalisms.prism.lowering import Lowering
from archdep.formalisms.prism.schedules import schedules_of
from archdep.solvers import expressions as ex
from archdep.solvers.arrays import Floats
from archdep.solvers.budget import Budget
from archdep.solvers.markov.commands import GuardedModel
from archdep.solvers.simulation.paths import Process, Schedule, Timer
from archdep.system.distributions import Distribution
from archdep.system.long_run import never_restored
from archdep.system.model import Node, System, Unit
from archdep.system.topology import Topology

_CYCLES = 30


def lower_to_process(system: System, budget: Budget) -> Process:
    lowering = Lowering(system, budget, phases=False)
    program = lowering.program()
    model, costs = program.guarded(), {name: cost.low for name, cost in program.repair_costs.items()}
    by_name = {command.name: command for command in model.commands}
    clocks = lowering.clocks
    timers = [
        Timer(tuple(names), partial(_relative, distribution), keeps)
        for (_, distribution, keeps), names in clocks.items()
    ]
    schedules = []
    for period, command, cost, replaced in schedules_of(lowering, program):
        renewed = tuple(number for number, (owner, _, _) in enumerate(clocks) if owner == replaced)
        schedules.append(Schedule(period, (command,), cost, renewed))
        by_name.pop(command.name, None)
    ageless = all(u.lifetime is None and (u.submodel is None or u.submodel.is_markovian) for u in system.units)
    return Process(
        model=GuardedModel(model.initial, tuple(by_name.values()), model.start),
        up=program.up,
        cost_rate=ex.add(*program.running_costs),
        downtime_cost=program.downtime_cost,
        firing_costs=costs,
        failures=frozenset(lowering.failures),
        timers=timers,
        schedules=schedules,
        regenerates=ageless and not schedules and not model.start and not program.recovery().lasting,
        slowest=_memory(system.units),
        unsettled=ex.any_of(*(ex.positive(lowering.now.intact[unit.name]) for unit in _slowly_lost(lowering.topology))),
    )


def _relative(distribution: Distribution, random: np.random.Generator, count: int) -> Floats:
    return sample(distribution, random, count) / distribution.mean


def _slowly_lost(topology: Topology) -> Iterator[Unit]:
    """Units that are never restored, and that may outlast many of their own mean lives.

    A load may slow them, or they are at risk only when others fail, which may come back many times first.
    """
    system, has_repair = topology.system, topology.system.has_repair
    for unit in never_restored(system):
        if unit.failure_rate and unit.dormancy:
            if any(block.load_factor < 1 for block, _ in topology.loads[unit.name]):
                yield unit
            continue
        if unit.submodel is not None or not has_repair:
            continue
        if unit.failure_rate:  # A cold spare ages only while it stands in.
            causes = [block.name for m in topology.enclosing_members[unit.name] for block in topology.holders[m]]
        else:
            causes = [d.trigger for d in system.dependencies if unit.name in d.fails and d.probability.yes]
        if any(_keeps_failing(system.nodes[name]) for name in topology.influences(*causes)):
            yield unit


def _keeps_failing(node: Node) -> bool:
    if not isinstance(node, Unit):
        return False
    return node.submodel is not None or bool(node.failure_rate and (node.repair_rate or node.replace_every))


def _memory(units: list[Unit]) -> float:
    """A generous time for the system to forget how it started. Spares that are never repaired may fail in turn."""
    in_turn = sum(unit.count * _life(unit) for unit in units if not unit.repair_rate and unit.dormancy < 1)
    return max([3 * in_turn, *map(_unit_memory, units)]) or 1.0


def _life(unit: Unit) -> float:
    return 1 / (unit.failure_rate * (unit.dormancy or 1)) if unit.failure_rate else 0.0


def _unit_memory(unit: Unit) -> float:
    if unit.submodel is not None:
        return _CYCLES * sum(1 / activity.rate for activity in unit.submodel.activities if activity.rate)
    stages = [(unit.lifetime, _life(unit)), *((None, 1 / delay.rate) for delay in unit.delays)]
    stages += [(unit.repair_time, 1 / unit.repair_rate)] if unit.repair_rate else []
    cycle = sum(mean for _, mean in stages)
    variance = sum(mean**2 * (1.0 if kind is None else relative_variance(kind)) for kind, mean in stages)
    spread = variance / cycle**2 if variance and unit.repair_rate and not unit.replace_every else 1.0
    # A long tail keeps one cycle going; a narrow cycle keeps units that began together in step.
    return max(_CYCLES * cycle * max(1, spread, 0.02 / spread), _CYCLES * unit.replace_every)
