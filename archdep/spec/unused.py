"""Warns of what the model declares but does not use, and of what it uses to no effect."""

from collections.abc import Collection, Iterator, Sequence

from archdep.errors import Findings, Position
from archdep.spec.absorption import absorbed_units
from archdep.spec.declarations import Declarations
from archdep.spec.document import Text
from archdep.spec.scope import TOP, ComponentDraft, Copies, Declared
from archdep.system.model import System, Unit, inputs_of
from archdep.system.topology import Topology

_UNUSED_HINT = "add it to the structure or a requirement, or remove it; its costs and its use of a crew still count"


def warn_of_unused(system: System, declared: Declarations, asked_about: Sequence[str]) -> None:
    """An unused block speaks for all that it holds. One that only regroups used units is there for `--top`."""
    topology = Topology(system)
    used = set(topology.cone(*asked_about))
    wasted: set[str] = set()
    for name, node in system.nodes.items():
        if name not in used and (isinstance(node, Unit) or not wasted.isdisjoint(inputs_of(node))):
            wasted.add(name)
    if not wasted:
        return
    outermost = wasted - {inner for name in wasted for inner in inputs_of(system.nodes[name])}
    blocks = []
    for name, position, findings in _named_blocks(declared):
        if name in outermost:
            outermost.remove(name)
            blocks.append(name)
            findings.warn("unused", position, f"'{name}' is not part of the system", _UNUSED_HINT)
    for draft, name in _among(declared, wasted.difference(topology.cone(*blocks))):
        draft.scope.findings.warn("unused", draft.key.position, f"'{name}' is not part of the system", _UNUSED_HINT)


def warn_of_irrelevant(system: System, declared: Declarations, asked_about: Sequence[str]) -> None:
    idle = absorbed_units(system, asked_about)
    if idle:
        idle.intersection_update(Topology(system).cone(system.top))
    for draft, name in _among(declared, idle):
        message = f"'{name}' cannot affect the system: the other units alone decide whether it is up"
        hint = "look for a name that is used twice; it is the same thing each time, never a copy"
        draft.scope.findings.warn("irrelevant", draft.key.position, message, hint)


def _named_blocks(declared: Declarations) -> Iterator[tuple[str, Position, Findings]]:
    """A copy of a subsystem stands where it is used."""
    for scope in declared.scopes:
        for key, thing in scope.names.items():
            for each in [copy.names[TOP] for copy in thing.scopes] if isinstance(thing, Copies) else [thing]:
                if isinstance(key, Text) and isinstance(each, Declared) and each.nodes and not each.is_component:
                    yield each.nodes[0], key.position, scope.findings


def _among(declared: Declarations, units: Collection[str]) -> Iterator[tuple[ComponentDraft, str]]:
    """Each component with some of these units, and its name or, unless that is all of them, that of the first."""
    for draft in declared.components:
        if found := [unit for unit in draft.units if unit in units]:
            yield draft, draft.name if len(found) == len(draft.units) else found[0]
