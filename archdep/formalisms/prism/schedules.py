"""The commands of proof tests and replacements, in an order in which those of one instant act as one event."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from archdep.formalisms.prism.lowering import Lowering
from archdep.formalisms.prism.model import Program
from archdep.solvers.markov.commands import Command
from archdep.solvers.partition import Partition
from archdep.system.model import Unit
from archdep.system.topology import Topology


class Scheduled(NamedTuple):
    """It stands in for the program's command of the same name, if there is one. `replaces` is a unit."""

    period: float
    command: Command
    cost: float = 0.0
    replaces: str | None = None


def schedules_of(lowering: Lowering, program: Program) -> list[Scheduled]:
    """Units that one test finds join a queue in the crew's order. Shared spares are taken after all renewals."""
    topology, owner = lowering.topology, lowering.variables.owner
    by_name = {command.name: command for command in program.guarded().commands}
    place = {name: crew.serves.index(name) for name, crew in topology.crew_of.items()}
    groups = _renewed_for_rivals(topology)
    deferred = {unit.name for group in groups for unit in group}

    def own_part(command: Command, unit: Unit) -> Command:
        branches = (
            branch._replace(updates=tuple(update for update in branch.updates if owner[update[0]] == unit.name))
            for branch in command.branches
        )
        return replace(command, branches=tuple(branches)) if unit.name in deferred else command

    found = []
    for unit in sorted(lowering.system.units, key=lambda unit: place.get(unit.name, 0)):
        if unit.replace_every:
            found.append(Scheduled(unit.replace_every, own_part(lowering.replacement(unit), unit), replaces=unit.name))
        if unit.test_interval:
            test = by_name[lowering.first_steps[unit.name]]
            cost = program.repair_costs[test.name].low if test.name in program.repair_costs else 0.0
            found.append(Scheduled(unit.test_interval, test if unit.delays else own_part(test, unit), cost))
    for group in groups:
        settling = lowering.settling(tuple(unit.name for unit in group))
        found += (Scheduled(period, settling) for period in sorted({p for unit in group for p in _renewals(unit)}))
    return found


def _renewals(unit: Unit) -> Iterator[float]:
    """The periods at which it may come up."""
    return filter(None, (unit.replace_every, 0.0 if unit.delays else unit.test_interval))


def _renewed_for_rivals(topology: Topology) -> list[list[Unit]]:
    """Groups of units whose coming up in one order or another could change who gets a shared spare."""
    renewed = [unit.name for unit in topology.system.units if any(_renewals(unit))]
    together: Partition[str] = Partition()
    for block in (block for block in topology.standbys if renewed and topology.rivals[block.name]):
        together.join(set(renewed).intersection(topology.cone(block.name)))
    return [list(map(topology.system.unit, group)) for group in together.groups(renewed) if len(group) > 1]
