"""Reads the static fault trees of an Open-PSA Model Exchange Format file."""

import math
from collections.abc import Mapping
from fractions import Fraction
from itertools import combinations
from pathlib import Path

from archdep.errors import Diagnostic, Findings, Position, refusal, suggest
from archdep.formalisms.dft.assembly import inputs_first
from archdep.formalisms.dft.model import BasicEvent, Dependency, Element, FaultTree, Not, TreeNames, Vote
from archdep.formalisms.dft.open_psa_values import Exponential, Values, common_cause_shares, content
from archdep.formalisms.dft.xml_tree import Tag, read_xml
from archdep.system.model import CERTAIN, IMPOSSIBLE, Chance

MAX_COMMON_CAUSE_EVENTS = 20_000

_CONTAINERS = ("define-fault-tree", "define-component", "model-data")
_EVENTS = {"define-gate": "gate", "define-basic-event": "basic-event", "define-house-event": "house-event"}
_OPERATORS = ("and", "or", "atleast", "not", "xor", "nand", "nor")


def read_open_psa(path: Path, parameters: Mapping[str, object]) -> tuple[FaultTree, tuple[Diagnostic, ...]]:
    findings = Findings()
    root = read_xml(path, findings)
    if root.name != "opsa-mef":
        raise refusal("syntax", root.position, f"the root element is <{root.name}>", "an Open-PSA file has <opsa-mef>")
    return _Reader(root, parameters, findings).tree(), findings.close()


class _Reader:
    def __init__(self, root: Tag, settings: Mapping[str, object], findings: Findings) -> None:
        self.root, self.findings = root, findings
        self.definitions: dict[str, Tag] = {}
        self.kinds: dict[str, str] = {}
        self.paths: dict[str, str] = {}  # "tree.name" for each name.
        self.parameters: dict[str, Tag] = {}
        self.groups: list[Tag] = []
        self._collect(root, "")
        self.values = Values(self.parameters, settings, findings)
        self.names = TreeNames(self.definitions)
        self.elements: dict[str, Element] = {}
        self.positions: dict[str, Position] = {}
        self.dependencies: list[Dependency] = []

    def _collect(self, container: Tag, path: str) -> None:
        for tag in content(container):
            name = tag.attributes.get("name", "")
            if tag.name in _CONTAINERS:
                self._collect(tag, f"{path}{name}." if name else path)
            elif tag.name in _EVENTS:
                self._define(self.definitions, tag)
                self.kinds[name], self.paths[path + name] = _EVENTS[tag.name], name
            elif tag.name == "define-parameter":
                self._define(self.parameters, tag)
            elif tag.name == "define-CCF-group":
                self.groups.append(tag)
                for member in _members(tag):
                    self._define(self.definitions, member)
                    self.kinds[member.attributes.get("name", "")] = "basic-event"
            else:
                self.findings.error(
                    "unsupported",
                    tag.position,
                    f"<{tag.name}> is not supported",
                    "only fault trees are read; remove it",
                )

    def _define(self, known: dict[str, Tag], tag: Tag) -> None:
        name = tag.attributes.get("name", "")
        if not name:
            self.findings.error("missing-key", tag.position, f"<{tag.name}> has no name", 'add name="..."')
        elif known.setdefault(name, tag) is not tag:
            hint = f"rename this one or the one on line {known[name].position.line}; private names must differ too"
            self.findings.error("repeated-name", tag.position, f"'{name}' is defined twice", hint)

    def tree(self) -> FaultTree:
        for name, tag in self.definitions.items():
            if tag.name == "define-basic-event":
                self._add(_event(name, self.values.probability(tag)), tag)
            elif tag.name == "define-house-event":
                self._add(self._constant(name, next(iter(content(tag)), None)), tag)
            elif tag.name == "define-gate" and len(content(tag)) == 1:
                self._formula(content(tag)[0], name)
            elif tag.name == "define-gate":
                self.findings.error(
                    "wrong-shape",
                    tag.position,
                    f"the gate '{name}' needs exactly one formula",
                    "wrap them in <and> or <or>",
                )
        for group in self.groups:
            self._common_cause(group)
        gates = [name for name, kind in self.kinds.items() if kind == "gate"]
        if not gates:
            self.findings.error("toplevel", self.root.position, "the file defines no gate", "add a fault tree")
        elements = inputs_first(self.elements, self.positions, self.findings)
        used = {name for element in elements.values() for name in element.inputs}
        tops = [name for name in gates if name not in used]
        if len(tops) > 1:
            message = f"there are {len(tops)} top gates; '{tops[0]}' is analysed unless --top names another"
            self.findings.warn("several-tops", self.positions[tops[1]], message, f"give --top {tops[1]} for this one")
        return FaultTree(top=tops[0], elements=elements, dependencies=tuple(self.dependencies))

    def _add(self, element: Element, tag: Tag) -> str:
        self.elements[element.name], self.positions[element.name] = element, tag.position
        return element.name

    def _constant(self, name: str, tag: Tag | None) -> BasicEvent:
        value = "false" if tag is None else tag.attributes.get("value", "").casefold()
        if tag is not None and (tag.name != "constant" or value not in ("true", "false", "1", "0")):
            self.findings.error(
                "bad-value", tag.position, "this is no truth value", 'write <constant value="true"/> or "false"'
            )
        return BasicEvent(name=name, failed_at_start=CERTAIN if value in ("true", "1") else IMPOSSIBLE)

    def _reference(self, tag: Tag) -> str:
        given = tag.attributes.get("name", "")
        name = given if given in self.kinds else self.paths.get(given, given)
        kind = tag.attributes.get("type") if tag.name == "event" else tag.name
        if name not in self.kinds:
            self.findings.error(
                "unknown-name",
                tag.position,
                f"'{name}' is not defined",
                suggest(name, self.kinds, "define it in this file"),
            )
        elif kind not in (None, self.kinds[name]):
            self.findings.error(
                "conflict",
                tag.position,
                f"'{name}' is a {self.kinds[name]}, not a {kind}",
                f"write <{self.kinds[name]}>",
            )
        return name

    def _formula(self, tag: Tag, name: str, owner: str = "") -> str:
        """Add the element `name`. For a nested formula the name is empty, and one is made up from `owner`."""
        if tag.name in ("event", *_EVENTS.values()):
            target = self._reference(tag)
            return self._add(Vote(name=name, inputs=(target,), threshold=1), tag) if name else target
        owner, name = owner or name, name or self.names.fresh(f"{owner} {tag.name} {len(self.elements)}")
        if tag.name == "constant":
            return self._add(self._constant(name, tag), tag)
        if tag.name not in _OPERATORS:
            self.findings.error(
                "unsupported",
                tag.position,
                f"the formula <{tag.name}> is not supported",
                f"use {', '.join(_OPERATORS)}",
            )
            return self._add(BasicEvent(name=name), tag)
        inputs = tuple(self._formula(child, "", owner) for child in content(tag))
        if not inputs or (tag.name == "not" and len(inputs) > 1):
            self.findings.error(
                "wrong-shape", tag.position, f"<{tag.name}> has {len(inputs)} operands", "correct their number"
            )
            return self._add(BasicEvent(name=name), tag)
        return self._add(self._operator(tag, name, inputs), tag)

    def _operator(self, tag: Tag, name: str, inputs: tuple[str, ...]) -> Element:
        def vote(threshold: int, *names: str) -> str:
            return self._add(
                Vote(name=self.names.fresh(f"{name} part {len(self.elements)}"), inputs=names, threshold=threshold), tag
            )

        def negation(operand: str) -> str:
            return self._add(Not(name=self.names.fresh(f"{name} not {len(self.elements)}"), inputs=(operand,)), tag)

        if tag.name == "not":
            return Not(name=name, inputs=(inputs[0],))
        if tag.name == "xor":
            odd = inputs[0]
            for other in inputs[1:]:
                odd = vote(2, vote(1, odd, other), negation(vote(2, odd, other)))
            return Vote(name=name, inputs=(odd,), threshold=1)
        if tag.name in ("nand", "nor"):
            return Not(name=name, inputs=(vote(len(inputs) if tag.name == "nand" else 1, *inputs),))
        threshold = len(inputs) if tag.name == "and" else 1
        if tag.name == "atleast":
            least = tag.attributes.get("min", "")
            threshold = int(least) if least.isdecimal() and len(least) < 10 else 0
            if not 1 <= threshold <= len(inputs):
                self.findings.error(
                    "k-above-n", tag.position, f'min="{least}" does not fit {len(inputs)} operands', "correct it"
                )
            if len(set(inputs)) < len(inputs):
                self.findings.error("repeated-member", tag.position, "<atleast> lists an operand twice", "keep one")
        return Vote(name=name, inputs=inputs, threshold=threshold)

    def _common_cause(self, group: Tag) -> None:
        """Each member becomes the OR of an event for every set of members that can fail together."""
        members = [member.attributes.get("name", "") for member in _members(group)]
        parts = {child.name: child for child in content(group)}
        factors = content(parts["factors"]) if "factors" in parts else [c for c in content(group) if c.name == "factor"]
        model = group.attributes.get("model", "")
        first = {"MGL": 2, "beta-factor": len(members)}.get(model, 1)
        by_level = {
            factor.attributes.get("level", str(first + n)): self.values.factor(factor)
            for n, factor in enumerate(factors)
        }
        ordered = [by_level[str(level)] for level in range(first, first + len(factors)) if str(level) in by_level]
        shares = (
            common_cause_shares(model, ordered, len(members))
            if len(ordered) == len(factors) and len(members) > 1
            else None
        )
        if shares is None or "distribution" not in parts:
            hint = "give members, a distribution, and the factors of beta-factor, MGL, alpha-factor or phi-factor"
            self.findings.error(
                "bad-value", group.position, f"cannot use this common-cause group of the model '{model}'", hint
            )
            return
        if sum(math.comb(len(members), size) for size in shares) > MAX_COMMON_CAUSE_EVENTS:
            self.findings.error(
                "limit", group.position, f"the group makes over {MAX_COMMON_CAUSE_EVENTS:,} events", "use beta-factor"
            )
            return
        total = self.values.probability(parts["distribution"])
        causes: dict[str, list[str]] = {member: [] for member in members}
        for size, share in shares.items():
            for together in combinations(members, size):
                event = self._share_of(self.names.fresh(f"[{' '.join(together)}]"), total, share, group)
                for member in together:
                    causes[member].append(event)
        for member, events in causes.items():
            self._add(Vote(name=member, inputs=tuple(events), threshold=1), group)

    def _share_of(self, name: str, total: Chance | Exponential, share: Fraction, tag: Tag) -> str:
        if isinstance(total, Chance):
            return self._add(_event(name, Chance.of(share * Fraction(total.yes))), tag)
        # The format scales the probability, not the rate: the event occurs, and counts with this chance.
        effect = self._add(BasicEvent(name=self.names.fresh(f"{name} effect")), tag)
        trigger, label = self._add(_event(name, total), tag), self.names.fresh(f"the share of {name}")
        self.dependencies.append(
            Dependency(name=label, trigger=trigger, dependents=(effect,), probability=Chance.of(share))
        )
        return effect


def _members(group: Tag) -> list[Tag]:
    return [member for child in group.children if child.name == "members" for member in child.children]


def _event(name: str, value: Chance | Exponential) -> BasicEvent:
    return (
        BasicEvent(name=name, rate=value.rate, lifetime=value.lifetime)
        if isinstance(value, Exponential)
        else BasicEvent(name=name, failed_at_start=value)
    )
