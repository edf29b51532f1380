"""Reads a model: runs the passes in order and gathers their results."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING

from archdep.errors import Diagnostic, Findings, ModelError, Position, UsageError, refusal
from archdep.files import decode, read_bytes
from archdep.quantities import HOURS, QuantityError
from archdep.spec import checks, schema
from archdep.spec.assembly import (
    Document,
    ReadBytes,
    assemble,
    stated_time_unit,
    variant_names,
    with_variant,
)
from archdep.spec.components import FAILURE_KEYS, unit_figures
from archdep.spec.coupling import Coupling
from archdep.spec.declarations import TOP, Declarations
from archdep.spec.document import Table, Text, Value, from_python, parse
from archdep.spec.entries import Parsed, parse_entry
from archdep.spec.event_trees import read_event_tree
from archdep.spec.failure_modes import FailureMode, read_modes
from archdep.spec.parameters import Conventions, Parameters
from archdep.spec.ranges import spread_of
from archdep.spec.requirements import Requirement, read_requirement
from archdep.spec.scope import BlockDraft, ComponentDraft, Scope
from archdep.spec.settings import section_set_by, with_settings
from archdep.spec.size import check_expansion, check_mentions
from archdep.spec.structures import resolve_block
from archdep.spec.values import text_of
from archdep.system.event_tree import EventTree
from archdep.system.model import Node, System, Unit

if TYPE_CHECKING:
    from archdep.spec.parts.bill import Part


@dataclass(frozen=True, slots=True, kw_only=True)
class Design:
    """A valid model file, with one variant and one set of parameters applied."""

    system: System
    mission_time: float
    description: str
    currency: str
    notes: Mapping[tuple[str, str], tuple[str, str]]  # The description and the source, by kind and name.
    requirements: tuple[Requirement, ...]
    warnings: tuple[Diagnostic, ...]
    uncertainty: Mapping[str, str]
    event_trees: Mapping[str, EventTree]
    parts: Mapping[str, Sequence["Part"]]  # By component, like the next.
    failure_modes: Mapping[str, Sequence[FailureMode]]
    occurrence_scale: tuple[float, ...]
    declared: Declarations
    shared_values: tuple[Value, ...]  # Those that belong to the design as a whole.

    @property
    def scope(self) -> Scope:
        return self.declared.scopes[0]

    def node_named(self, name: str) -> str:
        """The node that a name from the command line stands for."""
        findings = Findings()
        scope = replace(self.scope, parameters=Parameters(self.scope.parameters.conventions, findings))
        node = scope.node(Text(TOP if name == "system" and not scope.declares(name) else name, Position(name)))
        try:
            findings.close()
        except ModelError as error:
            raise UsageError(f"{error.diagnostics[0].message}; {error.diagnostics[0].hint}") from None
        assert node is not None
        return node


class Source:
    """A parsed file with its includes, from which designs are made without reading it again."""

    def __init__(self, origin: Path | Mapping[str, object], read: ReadBytes = read_bytes) -> None:
        self._findings = findings = Findings()
        if isinstance(origin, Path):
            text = decode(read(origin), str(origin), findings)
            document = assemble(parse(text, str(origin), findings), origin, read, findings)
        else:
            text = repr(origin)
            document = assemble(from_python(origin), None, read, findings)
        if document is None:
            findings.close()
        assert document is not None
        self._document = document
        self._default_name = origin.stem if isinstance(origin, Path) else "model"
        self._text = text
        self.variants = variant_names(document.root)

    @property
    def fingerprint(self) -> str:
        """Of the file, its includes and the bills of materials that have been read, whatever their line ends."""
        texts = (text.encode(errors="replace") for text in (self._text, *self._document.texts))
        attached = (
            data if data[:2] == b"PK" else data.replace(b"\r\n", b"\n") for data in self._document.attached.values()
        )
        return hashlib.sha256(b"\0".join([*texts, *attached])).hexdigest()

    def design(self, parameters: Mapping[str, object] | None = None, variant: str | None = None) -> Design:
        findings = self._findings.fork()
        root = self._document.root
        if variant is not None:
            root = with_variant(root, variant, findings)
        return _resolve(with_settings(root, parameters or {}, findings), self._document, self._default_name, findings)


def _resolve(root: Table, document: Document, default_name: str, findings: Findings) -> Design:
    time_unit = stated_time_unit(root) or "hour"
    foreign = {file: unit for file, unit in document.stated_units.items() if (unit or "hour") != time_unit}
    parameters = Parameters(Conventions(time_unit, foreign, document.read_beside), findings)
    if isinstance(definitions := root.get("parameters"), Table):
        parameters.define(definitions)
    entry = parse_entry(schema.Model, root, "the model", findings, parameters)
    assert entry is not None  # No key of the schema class is required.
    model = entry.fields
    if model.archdep != schema.FORMAT_VERSION:
        message = f"the file is in format {model.archdep}, and this archdep reads format {schema.FORMAT_VERSION}"
        findings.error("version", entry.at("archdep"), message, "upgrade archdep")
    for name, variant in model.variants.items():
        parse_entry(schema.Variant, variant, f"variant '{name}'", findings, parameters)
    if not model.components and "components" in entry.table and not isinstance(entry.table["components"], Table):
        findings.close()  # Every name would be unknown.

    scope = Scope("", parameters, model.types, model)
    declared = Declarations(model.subsystems, parameters)
    taken = "system" in model.components or "system" in model.blocks
    check_expansion(root, model.subsystems)
    try:
        declared.declare(scope, entry, "system.#" if taken else "system")
    except RecursionError:
        message = "inline structures and subsystems together are nested too deeply"
        raise refusal("limit", entry.at("system"), message, "name inner blocks instead") from None
    check_mentions(declared.components, declared.blocks)
    declared.check_unused_types(scope)
    trees = {
        str(name): tree for name, value in model.event_trees.items() if (tree := read_event_tree(name, value, scope))
    }
    barriers = [
        barrier.source for tree in trees.values() for barrier in tree.barriers if isinstance(barrier.source, str)
    ]
    parts, modes = _parts_and_modes(declared.components)
    system = _system(declared, entry, model.name or default_name, parts, barriers)
    outcomes = [f"{tree.name}.{outcome}" for tree in trees.values() for outcome in tree.outcomes]
    if len(trees) < len(model.event_trees):
        findings.close()  # A requirement on a faulty tree would only add confusion.
    requirements = [read_requirement(value, scope, outcomes) for value in model.requirements]
    uncertainty = _uncertainty(model.uncertainty, root, time_unit, findings)
    warnings = findings.close()
    assert system is not None
    for kind, drafts in (("component", declared.components), ("block", declared.blocks)):
        for draft in drafts:
            scope.notes[kind, draft.name] = draft.entry.fields.description, draft.entry.fields.source
    return Design(
        system=system,
        mission_time=float(model.mission_time or HOURS["year"] / HOURS[time_unit]),
        description=model.description,
        currency=parameters.conventions.currency,
        notes={key: notes for each in declared.scopes for key, notes in each.notes.items()},
        requirements=tuple(requirement for requirement in requirements if requirement is not None),
        warnings=warnings,
        uncertainty=uncertainty,
        event_trees=trees,
        parts=parts,
        failure_modes=modes,
        occurrence_scale=tuple(map(float, model.occurrence_scale)),
        declared=declared,
        shared_values=tuple(
            root[key] for key in ("mission_time", "downtime_cost", "requirements", "event_trees") if key in root
        ),
    )


def _uncertainty(given: Mapping[str, Value], root: Table, time_unit: str, findings: Findings) -> dict[str, str]:
    for name, value in given.items():
        try:
            section_set_by(root, name)
            spread_of(text_of(value), time_unit)
        except QuantityError as error:
            findings.error(error.code, value.position, f"the uncertainty of '{name}': {error.message}", error.hint)
        except UsageError as error:
            findings.error("unknown-name", value.position, *str(error).split("; ", 1))
    return {str(name): str(value) for name, value in given.items()}


def _parts_and_modes(
    components: Sequence[ComponentDraft],
) -> tuple[dict[str, list["Part"]], dict[str, list[FailureMode]]]:
    parts, modes = {}, {}
    for draft in components:
        name, entry, parameters = draft.name, draft.entry, draft.scope.parameters
        if entry.fields.parts is not None:
            from archdep.spec.parts.reading import read_parts

            parts[name] = read_parts(entry.fields.parts, name, parameters)
        if entry.fields.failure_modes:
            modes[name] = read_modes(
                entry.fields.failure_modes, name, entry.table.key_position("failure_modes"), parameters
            )
    return parts, modes


def _system(
    declared: Declarations,
    entry: Parsed[schema.Model],
    title: str,
    parts: Mapping[str, Sequence["Part"]],
    barriers: Sequence[str],
) -> System | None:
    root = declared.scopes[0]
    units: dict[str, Unit] = {}
    drafts: dict[str, BlockDraft | ComponentDraft] = {}
    for component in declared.components:
        summed = sum((part.total for part in parts.get(component.name, ())), Fraction(0))
        figures = unit_figures(component.name, component.entry, component.scope.parameters, summed)
        needs = tuple(
            dict.fromkeys(node for name in component.entry.fields.needs for node in component.scope.nodes(name) or ())
        )
        for name in component.units:
            units[name] = replace(figures, name=name, needs=needs)
            drafts[name] = component
    nodes: dict[str, Node] = dict(units)
    for block in declared.blocks:
        nodes[block.name] = resolve_block(block)
        drafts[block.name] = block
    instant = {name for c in declared.components if c.entry.fields.mttr == 0 for name in c.units}
    coupling = Coupling(units, {name for c in declared.components if not c.entry.intact for name in c.units}, instant)
    for scope in declared.scopes:
        coupling.read(scope)
        for name in [*scope.parts.blocks, *scope.copies]:
            if name in scope.names:
                scope.nodes(Text(name, entry.table.position))  # Reports an unused alias that leads nowhere.
    _check_failure_figures(declared.components, coupling)
    top = root.node(Text(TOP, entry.at("system")))
    ordered = checks.in_evaluation_order(nodes, drafts)
    if ordered is None or top is None:
        return None
    system = System(
        name=title,
        time_unit=root.parameters.conventions.time_unit,
        nodes=checks.with_identical_members_unified(ordered),
        top=top,
        crews=tuple(coupling.crews),
        dependencies=tuple(d for d in coupling.dependencies if d.probability.yes),
        common_causes=tuple(cause for cause in coupling.common_causes if cause.beta.yes),
        downtime_cost=float(entry.fields.downtime_cost or 0),
    )
    checks.check_standbys(system, drafts)
    checks.check_loads(system, drafts)
    if not root.findings.has_errors:  # A misspelt name would make its component look unused.
        checks.warn_of_hot_standbys(system, drafts)
        checks.warn_of_unused(system, declared.components, [*barriers, *(d.trigger for d in coupling.dependencies)])
    return system


def _check_failure_figures(components: list[ComponentDraft], coupling: Coupling) -> None:
    """A forgotten MTTF must not pass for a perfect component."""
    damaged = {name for dependency in coupling.dependencies for name in dependency.fails}
    for draft in components:
        entry = draft.entry
        explained = entry.fields.needs or any(key in entry.table for key in FAILURE_KEYS)
        if entry.intact and not explained and damaged.isdisjoint(draft.units):
            hint = f"give one of {', '.join(FAILURE_KEYS)}; 'failure_rate: 0' never fails"
            draft.scope.findings.error("missing-key", draft.key.position, f"'{draft.name}' has no failure figure", hint)
