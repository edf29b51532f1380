"""The second pass for crews, dependencies and common causes."""

from collections.abc import Mapping
from fractions import Fraction
from math import isclose

from archdep.spec import schema
from archdep.spec.document import Text
from archdep.spec.entries import Parsed, parse_entry
from archdep.spec.scope import Scope
from archdep.spec.values import text_of
from archdep.system.model import Chance, CommonCause, Crew, Dependency, Shock, Unit


class Coupling:
    """Gathers the couplings of all scopes, since a unit has one crew and one common cause in the whole model."""

    def __init__(self, units: Mapping[str, Unit], flawed: set[str], instant: set[str]) -> None:
        self.instant = instant
        self.units = units
        self.flawed = flawed  # Units with invalid figures, of which nothing more is said.
        self.crews: list[Crew] = []
        self.dependencies: list[Dependency] = []
        self.common_causes: list[CommonCause | Shock] = []
        self.wages: list[tuple[str, float]] = []
        self._crew_of: dict[str, str] = {}
        self._cause_of: dict[str, str] = {}

    def read(self, scope: Scope) -> None:
        findings, parameters = scope.findings, scope.parameters
        for name, value in scope.parts.crews.items():
            if crew := parse_entry(schema.Crew, value, f"crew '{name}'", findings, parameters):
                self._crew(scope, scope.prefix + name, crew)
        for value in scope.parts.dependencies:
            if dependency := parse_entry(schema.Dependency, value, "a dependency", findings, parameters):
                self._dependency(scope, dependency.fields)
        for value in scope.parts.common_causes:
            if cause := parse_entry(schema.CommonCause, value, "a common cause", findings, parameters):
                if not cause.fields.members:
                    findings.error("no-members", cause.at("members"), "the common cause has no members", "list some")
                self._common_cause(scope, cause)

    def listed_units(self, scope: Scope, references: list[Text], role: str) -> dict[str, Text]:
        listed: dict[str, Text] = {}
        for reference in references:
            for node in scope.nodes(reference) or ():
                if node not in self.units:
                    message = f"'{reference}' is a block, but {role} takes components"
                    scope.findings.error("not-a-unit", reference.position, message, "list the components inside it")
                elif not self.units[node].has_history and node not in self.flawed:
                    message = f"'{reference}' has only an availability, so it cannot be in {role}"
                    scope.findings.error("conflict", reference.position, message, "give it an 'mttr' too")
                elif self.units[node].submodel is not None:
                    message = f"'{reference}' is a model of its own, so it cannot be in {role}"
                    scope.findings.error("conflict", reference.position, message, "say it with its transitions")
                else:
                    listed.setdefault(node, reference)
        return listed

    def _crew(self, scope: Scope, name: str, entry: Parsed[schema.Crew]) -> None:
        crew, serves = entry.fields, []
        preempts = crew.preempt or crew.policy != "priority"
        if entry.intact and "preempt" in entry.table and crew.policy != "priority":
            message = f"'preempt' has no meaning for the policy {crew.policy}"
            scope.findings.error("conflict", entry.table.key_position("preempt"), message, "it belongs to priority")
        if crew.cost:
            self.wages.append((name, float(crew.size * crew.cost)))
            if not (
                scope.parameters.conventions.states_unit
                or scope.parameters.quantity(cost := text_of(entry.table["cost"])).time
            ):
                message = f"the cost of crew '{name}' is taken as {cost} an hour"
                scope.findings.warn("no-unit", cost.position, message, f"write '{cost}/h'")
        for unit, reference in self.listed_units(scope, crew.serves, "a crew").items():
            if self._crew_of.setdefault(unit, name) != name:
                message = f"'{reference}' is already served by crew '{self._crew_of[unit]}'"
                scope.findings.error("conflict", reference.position, message, "at most one crew serves a unit")
            elif self.units[unit].replace_every and crew.policy == "fifo":
                message = f"'{reference}' is replaced on a schedule, which a fifo queue does not support"
                scope.findings.error("conflict", reference.position, message, "use the policy priority or shared")
            elif self.units[unit].replace_every and not preempts:
                message = f"'{reference}' is replaced on a schedule, which would cut its repair short"
                scope.findings.error("conflict", reference.position, message, "remove 'preempt: false'")
            elif unit in self.instant:
                continue  # A repair that takes no time keeps no crew busy.
            elif self.units[unit].repair_rate:
                serves.append(unit)
            elif unit not in self.flawed:
                message = f"crew '{name}' serves '{reference}', which is never repaired"
                scope.findings.warn("no-effect", reference.position, message, "give it an 'mttr'")
        scope.notes["crew", name] = crew.description, ""
        if serves:
            self.crews.append(
                Crew(name=name, size=crew.size, policy=crew.policy, serves=tuple(serves), preempts=preempts)
            )

    def _dependency(self, scope: Scope, dependency: schema.Dependency) -> None:
        trigger = scope.node(dependency.trigger)
        fails = tuple(self.listed_units(scope, dependency.fails, "a dependency's 'fails'"))
        if not dependency.fails:
            scope.findings.error(
                "no-members", dependency.trigger.position, "the dependency fails nothing", "list units"
            )
        if trigger is not None and fails:
            name = f"{trigger} fails {', '.join(dependency.fails)}"
            if any(other.name == name for other in self.dependencies):
                name += f" ({len(self.dependencies) + 1})"
            scope.notes["dependency", name] = dependency.description, dependency.source
            probability = Chance.of(Fraction(1) if dependency.probability is None else dependency.probability)
            self.dependencies.append(Dependency(name=name, trigger=trigger, fails=fails, probability=probability))

    def _common_cause(self, scope: Scope, entry: Parsed[schema.CommonCause]) -> None:
        cause = entry.fields
        members = self.listed_units(scope, cause.members, "a common cause")
        _check_kind_of_cause(scope, entry)
        if not members:
            return
        label = cause.name or ("shock on " if "rate" in entry.table else "common cause of ") + ", ".join(cause.members)
        name = scope.prefix + label
        if name in scope.names or any(other.name == name for other in self.common_causes):
            name += f" ({len(self.common_causes) + 1})"
        scope.notes["common cause", name] = cause.description, cause.source
        if "beta" not in entry.table:
            probability = Chance.of(Fraction(1) if cause.probability is None else cause.probability)
            shock = Shock(name=name, members=tuple(members), rate=float(cause.rate or 0), probability=probability)
            self.common_causes.append(shock)
        elif cause.beta is not None:
            self._check_one_rate(scope, name, members)
            self.common_causes.append(CommonCause(name=name, members=tuple(members), beta=Chance.of(cause.beta)))

    def _check_one_rate(self, scope: Scope, name: str, members: Mapping[str, Text]) -> None:
        first = self.units[next(iter(members))]
        for unit, reference in members.items():
            rate = 0.0 if self.units[unit].lifetime else self.units[unit].failure_rate
            if self._cause_of.setdefault(unit, name) != name:
                message = f"'{reference}' is already in '{self._cause_of[unit]}'"
                hint = "a unit has one common cause with a 'beta'; give the second a 'rate' of its own"
                scope.findings.error("conflict", reference.position, message, hint)
            elif self.flawed.isdisjoint((unit, first.name)) and not (rate and isclose(rate, first.failure_rate)):
                message = f"'{reference}' has a failure rate of {rate:g}, and '{first.name}' of {first.failure_rate:g}"
                hint = "members need one rate above 0, and no lifetime; otherwise give a 'rate' in place of 'beta'"
                scope.findings.error("conflict", reference.position, message, hint)


def _check_kind_of_cause(scope: Scope, entry: Parsed[schema.CommonCause]) -> None:
    table = entry.table
    for key in ("rate", "probability"):
        if "beta" in table and key in table:
            hint = "give 'beta' for a share of the members' own rate, or 'rate' and 'probability' for a shock"
            scope.findings.error(
                "conflict", table.key_position(key), f"a common cause has both 'beta' and '{key}'", hint
            )
    if "beta" not in table and "rate" not in table:
        hint = "add 'beta' for a share of the members' own rate, or 'rate' for a shock"
        scope.findings.error("missing-key", table.position, "a common cause has no 'beta' and no 'rate'", hint)
