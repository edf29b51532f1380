"""Questions about the shape of a system: what lies inside, reads or influences what."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cached_property
from typing import TypeVar

from archdep.system.distributions import phases_of
from archdep.system.model import (
    AtLeast,
    CommonCause,
    Crew,
    FailsFirst,
    FailsInOrder,
    Standby,
    System,
    Unit,
    failover_of,
    inputs_of,
)

T = TypeVar("T")


def closure(roots: Iterable[T], neighbours: Callable[[T], Iterable[T]]) -> list[T]:
    """The roots and all that they lead to, in order of discovery."""
    found = list(dict.fromkeys(roots))
    seen = set(found)
    for name in found:
        for other in neighbours(name):
            if other not in seen:
                seen.add(other)
                found.append(other)
    return found


class Topology:
    """Indexes of one system, built on first use."""

    def __init__(self, system: System) -> None:
        self.system = system
        self.standbys = [block for block in system.blocks if isinstance(block, Standby)]

    def inside(self, *names: str) -> list[str]:
        """These nodes and their members, at any depth. What is only needed, or a switch, is not inside."""
        nodes = self.system.nodes
        return closure(names, lambda name: () if isinstance(node := nodes[name], Unit) else node.members)

    def units_inside(self, *names: str) -> list[Unit]:
        return [node for name in self.inside(*names) if isinstance(node := self.system.nodes[name], Unit)]

    def cone(self, *names: str) -> list[str]:
        """These nodes and all that decide whether they are up, rivals for a shared spare included."""
        return closure(names, self._deciding)

    def _deciding(self, name: str) -> list[str]:
        return [*inputs_of(self.system.nodes[name]), *self.rivals.get(name, ())]

    @cached_property
    def readers(self) -> dict[str, list[str]]:
        """The inverse of `cone`, one step at a time."""
        readers: dict[str, list[str]] = {name: [] for name in self.system.nodes}
        for name in self.system.nodes:
            for read in self._deciding(name):
                readers[read].append(name)
        return readers

    @cached_property
    def holders(self) -> dict[str, list[Standby]]:
        """For each member of a standby block, the blocks that may hold it."""
        holders = defaultdict(list)
        for block in self.standbys:
            for member in block.members:
                holders[member].append(block)
        return dict(holders)

    def is_shared(self, member: str) -> bool:
        return len(self.holders[member]) > 1

    @cached_property
    def rivals(self) -> dict[str, list[str]]:
        """For each standby block, the others with which it shares a member."""
        return {
            block.name: list(
                dict.fromkeys(other.name for m in block.members for other in self.holders[m] if other is not block)
            )
            for block in self.standbys
        }

    @cached_property
    def enclosing_members(self) -> dict[str, list[str]]:
        """For each node, the standby members that it lies inside; it is dormant unless all are held."""
        enclosing: dict[str, list[str]] = {name: [] for name in self.system.nodes}
        for member in self.holders:
            for name in self.inside(member):
                enclosing[name].append(member)
        return enclosing

    @cached_property
    def loads(self) -> dict[str, list[tuple[AtLeast, str]]]:
        """For each unit, the load-sharing blocks above it, each with the member that it lies inside."""
        loads: dict[str, list[tuple[AtLeast, str]]] = {unit.name: [] for unit in self.system.units}
        for block in self.system.blocks:
            if isinstance(block, AtLeast) and block.load_factor != 1:
                for member in block.members:
                    for unit in self.units_inside(member):
                        loads[unit.name].append((block, member))
        return loads

    @cached_property
    def crew_of(self) -> dict[str, Crew]:
        """The crews at which a unit can have to wait."""
        size = self.system.size
        return {name: crew for crew in self.system.crews if crew.size < size(*crew.serves) for name in crew.serves}

    @cached_property
    def cause_of(self) -> dict[str, CommonCause]:
        return {name: cause for cause in self.system.common_causes for name in cause.members}

    @cached_property
    def first_holdings(self) -> dict[str, tuple[str, ...]]:
        """What each standby block holds while everything is up."""
        taken: set[str] = set()
        holdings = {}
        for block in self.standbys:
            holdings[block.name] = tuple(m for m in block.members if m not in taken)[: block.active]
            taken.update(holdings[block.name])
        return holdings

    def has_memory(self, name: str) -> bool:
        """Whether this block's state depends on the past, not just on which of its inputs are up."""
        node = self.system.nodes[name]
        if isinstance(node, Standby) and (node.switch is not None or self.rivals[name]):
            return True
        return failover_of(node) is not None or isinstance(node, FailsInOrder | FailsFirst)

    def slows_when_dormant(self, *names: str) -> bool:
        return any(unit.dormancy != 1 and unit.failure_rate for unit in self.units_inside(*names))

    def influences(self, *names: str) -> list[str]:
        """All nodes whose history bears on whether these are up."""
        triggers = defaultdict(list)
        for dependency in self.system.dependencies:
            for name in dependency.fails:
                triggers[name].append(dependency.trigger)
        visited_groups: set[int] = set()

        def acting_on(name: str) -> list[str]:
            acting = self._deciding(name)
            node = self.system.nodes[name]
            if isinstance(node, Unit):
                acting += triggers[name]
                acting += [block.name for block, _ in self.loads[name]]
                if node.dormancy != 1 and node.failure_rate:
                    acting += [block.name for m in self.enclosing_members[name] for block in self.holders[m]]
                for group in (self.crew_of.get(name), self.cause_of.get(name)):
                    if group is not None and id(group) not in visited_groups:
                        visited_groups.add(id(group))
                        acting += group.serves if isinstance(group, Crew) else group.members
            return acting

        return closure(names, acting_on)

    def history_dependent(self) -> set[str]:
        """The nodes whose past outages, not just their present state, change what happens next."""
        watchers = [dependency.trigger for dependency in self.system.dependencies]
        for block in self.system.blocks:
            loaded = isinstance(block, AtLeast) and block.load_factor != 1
            warm = isinstance(block, Standby) and self.slows_when_dormant(block.name)
            if loaded or warm or self.has_memory(block.name):
                watchers.append(block.name)
        return set(self.cone(*watchers))


def focused(system: System) -> System:
    """The system without what has no bearing on its top. Costs of the rest are left out with it."""
    kept = set(Topology(system).influences(system.top))
    crews = (replace(crew, serves=tuple(n for n in crew.serves if n in kept)) for crew in system.crews)
    dependencies = (replace(d, fails=tuple(n for n in d.fails if n in kept)) for d in system.dependencies)
    return replace(
        system,
        nodes={name: node for name, node in system.nodes.items() if name in kept},
        crews=tuple(crew for crew in crews if crew.serves),
        dependencies=tuple(dependency for dependency in dependencies if dependency.fails),
        common_causes=tuple(cause for cause in system.common_causes if cause.members[0] in kept),
    )


def never_restored(system: System) -> list[Unit]:
    """The units that can go down as time passes, and then stay down for good."""
    struck = {name for dependency in system.dependencies for name in dependency.fails}

    def lasts(unit: Unit) -> bool:
        if unit.submodel is None:
            return bool(unit.failure_rate or unit.name in struck) and not (unit.repair_rate or unit.replace_every)
        sources = defaultdict(list)
        for move in unit.submodel.moves:
            for target, _ in move.targets:
                sources[target].append(move.source)
        ups = [state for state, is_up in enumerate(unit.submodel.up) if is_up]
        return len(closure(ups, sources.__getitem__)) < len(unit.submodel.up)

    return list(filter(lasts, system.units))


def non_markovian(system: System, *, schedules: bool = True) -> tuple[str, ...]:
    """The features that no finite Markov chain has exactly; on request without tests and replacements."""
    found = []
    for unit in system.units:
        for role, distribution in (("lifetime", unit.lifetime), ("repair time", unit.repair_time)):
            if distribution is not None and not phases_of(distribution):
                found.append(f"the {distribution.kind} {role} of '{unit.component}'")
        found += [f"the periodic test of '{unit.component}'"] if unit.test_interval and schedules else []
        found += [f"the scheduled replacement of '{unit.component}'"] if unit.replace_every and schedules else []
        found += (
            [f"the general delays in '{unit.component}'"] if unit.submodel and not unit.submodel.is_markovian else []
        )
    return tuple(dict.fromkeys(found))
