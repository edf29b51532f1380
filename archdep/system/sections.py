"""Splits a system into sections that are in series and share nothing, so that each can be solved and kept alone."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import TypeVar

from archdep.system.model import AtLeast, Node, System, Unit, inputs_of
from archdep.system.topology import Topology, closure

T = TypeVar("T")


@dataclass(frozen=True, slots=True)
class Section:
    """One that does not bear on the top only has costs. The cost of downtime belongs to no section."""

    system: System
    bears_on_top: bool

    @property
    def key(self) -> Hashable:
        system = self.system
        return (*system.nodes.values(), system.top, system.crews, system.dependencies, system.common_causes)


def independent_sets(
    system: System, is_series: Callable[[Node], bool], ties: Iterable[Sequence[str]]
) -> tuple[list[list[str]], list[str]]:
    """Sets of nodes that neither read each other nor share a tie, and the nodes that the top has in series.

    A series at the top that nothing else reads is in no set.
    """
    nodes = system.nodes
    opened = closure([system.top], lambda name: inputs_of(nodes[name]) if is_series(nodes[name]) else ())
    in_series = [name for name in opened if not is_series(nodes[name])]
    dissolved = set(opened).difference(in_series)
    neighbours: dict[str, list[str]] = defaultdict(list)
    links = [(tie[0], name) for tie in ties for name in tie]
    kept = [*(name for name in nodes if name not in dissolved), *(name for _, name in links)]
    kept = closure(kept, lambda name: inputs_of(nodes[name]))
    for one, other in [*links, *((name, read) for name in kept for read in inputs_of(nodes[name]))]:
        neighbours[one].append(other)
        neighbours[other].append(one)
    first_of: dict[str, str] = {}
    for name in kept:
        if name not in first_of:
            first_of |= dict.fromkeys(closure([name], neighbours.__getitem__), name)
    sets = defaultdict(list)
    for name in nodes:
        if name in first_of:
            sets[first_of[name]].append(name)
    return list(sets.values()), in_series


def sections_of(system: System, *, whole_components: bool = False) -> list[Section]:
    crews = list({crew.name: crew for crew in Topology(system).crew_of.values()}.values())
    ties: list[Sequence[str]] = [crew.serves for crew in crews]
    ties += [(dependency.trigger, *dependency.fails) for dependency in system.dependencies]
    ties += [cause.members for cause in system.common_causes]
    # Schedules and fixed times keep units in step, so that their long-run chances do not multiply.
    ties.append([unit.name for unit in system.units if not unit.is_plain])
    if whole_components:
        ties += [
            [unit.name for unit in units] for _, units in groupby(sorted(system.units, key=_component), _component)
        ]
    sets, in_series = independent_sets(system, _is_plain_series, ties)
    number_of = {name: number for number, names in enumerate(sets) for name in names}

    def by_set(items: Iterable[T], name_of: Callable[[T], str]) -> dict[int, tuple[T, ...]]:
        found: dict[int, list[T]] = defaultdict(list)
        for item in items:
            found[number_of[name_of(item)]].append(item)
        return defaultdict(tuple, {number: tuple(each) for number, each in found.items()})

    tops, crews_in = by_set(in_series, str), by_set(crews, lambda crew: crew.serves[0])
    dependencies_in = by_set(system.dependencies, lambda dependency: dependency.trigger)
    causes_in = by_set(system.common_causes, lambda cause: cause.members[0])
    sections = []
    for number, names in enumerate(sets):
        nodes, members = {name: system.nodes[name] for name in names}, tops[number]
        top = (*members, names[0])[0]
        if len(members) > 1:
            top = f"{system.top}.#0"
            nodes[top] = AtLeast(name=top, members=members, needed=len(members))
        part = replace(
            system,
            nodes=nodes,
            top=top,
            crews=crews_in[number],
            dependencies=dependencies_in[number],
            common_causes=causes_in[number],
            downtime_cost=0.0,
        )
        sections.append(Section(part, bool(members)))
    return sections


def _component(unit: Unit) -> str:
    return unit.component


def _is_plain_series(node: Node) -> bool:
    return (
        isinstance(node, AtLeast) and node.needed == len(node.members) and not node.failover and node.load_factor == 1
    )
