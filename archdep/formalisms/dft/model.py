"""A dynamic fault tree. Everything here speaks of failures, and nothing is ever repaired."""

from collections.abc import Mapping
from dataclasses import dataclass

from archdep.solvers.expressions import Graph
from archdep.system.distributions import Distribution
from archdep.system.model import CERTAIN, IMPOSSIBLE, Chance
from archdep.system.topology import closure


@dataclass(frozen=True, slots=True, kw_only=True)
class BasicEvent:
    """Fails after `phases` exponential stages, each at `rate`; or is failed from the start."""

    name: str
    rate: float = 0.0
    dormancy: float = 1.0
    failed_at_start: Chance = IMPOSSIBLE
    phases: int = 1
    lifetime: Distribution | None = None  # Then `rate` is 1 over its mean.
    inputs: tuple[()] = ()


@dataclass(frozen=True, slots=True, kw_only=True)
class Vote:
    """Fails once `threshold` inputs have failed: OR, AND and k-of-n. An input listed twice counts twice."""

    name: str
    inputs: tuple[str, ...]
    threshold: int


@dataclass(frozen=True, slots=True, kw_only=True)
class Not:
    """Failed while its one input is not. Only static trees have it."""

    name: str
    inputs: tuple[str, ...]


@dataclass(frozen=True, slots=True, kw_only=True)
class NoPath:
    """Fails once no path of unfailed inputs crosses the graph. Exports write it out in AND and OR."""

    name: str
    inputs: tuple[str, ...]
    graph: Graph


@dataclass(frozen=True, slots=True, kw_only=True)
class Shortfall:
    """Fails once the weights of its failed inputs add up to `threshold`. Exports write it out in AND and OR."""

    name: str
    inputs: tuple[str, ...]
    weights: tuple[int, ...]
    threshold: int


@dataclass(frozen=True, slots=True, kw_only=True)
class PriorityAnd:
    """Fails if all inputs fail from left to right. Failing at once counts as in order if `inclusive`."""

    name: str
    inputs: tuple[str, ...]
    inclusive: bool = True


@dataclass(frozen=True, slots=True, kw_only=True)
class PriorityOr:
    """Fails if the first input fails before all others, or at once with them if `inclusive`."""

    name: str
    inputs: tuple[str, ...]
    inclusive: bool = True


@dataclass(frozen=True, slots=True, kw_only=True)
class Spare:
    """Uses its first input, then the next that is neither failed nor taken, and fails when none is left."""

    name: str
    inputs: tuple[str, ...]


Gate = Vote | Not | NoPath | Shortfall | PriorityAnd | PriorityOr | Spare
Element = BasicEvent | Gate


@dataclass(frozen=True, slots=True, kw_only=True)
class Dependency:
    """Once the trigger's failure has run through the gates, the dependent events fail one by one, in any order."""

    name: str
    trigger: str
    dependents: tuple[str, ...]
    probability: Chance = CERTAIN


@dataclass(frozen=True, slots=True, kw_only=True)
class Restriction:
    """Holds back any failure that would put the inputs out of order (SEQ), or fail a second one (MUTEX)."""

    name: str
    inputs: tuple[str, ...]
    ordered: bool


@dataclass(frozen=True, slots=True, kw_only=True)
class FaultTree:
    """`elements` lists inputs before their gates. `omissions` names what the tree leaves out of its system."""

    top: str
    elements: Mapping[str, Element]
    dependencies: tuple[Dependency, ...] = ()
    restrictions: tuple[Restriction, ...] = ()
    omissions: tuple[str, ...] = ()

    @property
    def events(self) -> list[BasicEvent]:
        return [element for element in self.elements.values() if isinstance(element, BasicEvent)]

    def below(self, *names: str) -> list[str]:
        """These elements and their inputs, at any depth."""
        return closure(names, lambda name: self.elements[name].inputs)

    @property
    def has_negation(self) -> bool:
        return any(isinstance(gate, Not) for gate in self.elements.values())

    @property
    def has_rates(self) -> bool:
        return any(event.rate for event in self.events)


class TreeNames:
    """Names for helper elements that clash with nothing in a tree."""

    def __init__(self, taken: Mapping[str, object]) -> None:
        self._taken = set(taken)

    def fresh(self, wanted: str) -> str:
        name, number = wanted, 1
        while name in self._taken:
            number += 1
            name = f"{wanted} {number}"
        self._taken.add(name)
        return name
