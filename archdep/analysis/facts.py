"""A design in words: each entry with its resolved figures. Two designs that mean the same have the same facts."""

import hashlib
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple, assert_never

from archdep.analysis.model import Model
from archdep.formalisms.dft.model import BasicEvent, FaultTree
from archdep.quantities import HOURS
from archdep.system.distributions import Distribution, Erlang, Fixed, Hyperexponential, Lognormal, Weibull
from archdep.system.model import (
    AtLeast,
    Block,
    Chance,
    FailsFirst,
    FailsInOrder,
    Network,
    Opposite,
    Standby,
    System,
    Unit,
    failover_of,
)
from archdep.system.submodel import Submodel
from archdep.system.topology import closure

Entry = tuple[str, str]  # Its kind and its name.
Facts = dict[Entry, dict[str, str]]

_SHORT = {"year": "years", "day": "d", "hour": "h", "minute": "min", "second": "s"}


class Wording(NamedTuple):
    time_unit: str
    currency: str
    digits: int

    def number(self, value: float) -> str:
        return f"{value:.{self.digits}g}".replace("e-0", "e-").replace("e+0", "e").replace("e+", "e")

    def time(self, value: float) -> str:
        """In the largest unit that it is a whole number of, or else in which it is at least 1."""
        amounts = {unit: value * float(HOURS[self.time_unit] / HOURS[unit]) for unit in _SHORT}
        whole = [
            u for u, n in amounts.items() if 0.5 < n < (1e8 if u == "hour" else 1e4) and abs(n - round(n)) < 1e-12 * n
        ]
        fitting = (unit for unit, least in (("year", 2), ("hour", 1), ("minute", 1)) if amounts[unit] >= least)
        unit = (*whole, *fitting, "second")[0]
        amount = f"{round(amounts[unit])}" if whole else self.number(amounts[unit])
        return "1 year" if (amount, unit) == ("1", "year") else f"{amount} {_SHORT[unit]}"

    def money(self, value: float) -> str:
        return f"{self.currency}{' ' * self.currency.isalpha()}{self.number(value)}"

    def money_rate(self, value: float) -> str:
        per = {unit: value * float(HOURS[unit] / HOURS[self.time_unit]) for unit in ("hour", "day", "month", "year")}
        unit = min(per, key=lambda unit: len(f"{per[unit]:.12g}".replace(".", "").strip("0")))
        return f"{self.money(per[unit])}/{unit}"

    def chance(self, chance: Chance) -> str:
        if chance.no < 0.01:
            return f"{100 * chance.yes:.15g}%"
        return f"{self.number(100 * chance.yes)}%" if chance.yes >= 0.01 else self.number(chance.yes)

    def distribution(self, shape: Distribution) -> str:
        match shape:
            case Weibull():
                return f"Weibull, shape {self.number(shape.shape)}, scale {self.time(shape.scale)}"
            case Lognormal():
                return f"lognormal, median {self.time(shape.median)}, sigma {self.number(shape.sigma)}"
            case Erlang():
                return f"Erlang, {shape.stages} stages, mean {self.time(shape.mean)}"
            case Hyperexponential():
                return "mix of " + ", ".join(f"{self.number(p)} x {self.time(mean)}" for p, mean in shape.branches)
            case Fixed():
                return f"fixed, {self.time(shape.mean)}"
            case _:
                assert_never(shape)


def facts_of(model: Model, digits: int = 10) -> Facts:
    words = Wording(model.time_unit, model.currency, digits)
    if model._design is None:
        assert model._tree is not None
        return dict(_tree_facts(model._tree, words))
    system, facts = model._design.system, Facts()
    facts["model", ""] = {"mission_time": words.time(model.mission_time)}
    if system.downtime_cost:
        facts["model", ""]["downtime_cost"] = words.money_rate(system.downtime_cost)
    facts |= _SystemFacts(system, words).entries()
    for tree in model._design.event_trees.values():
        barriers = {
            f"barrier {b.name}": b.source if isinstance(b.source, str) else words.chance(b.source)
            for b in tree.barriers
        }
        outcomes = {
            f"outcome {name}": " or ".join(tree.spelt(b) for b in tree.branches if b.outcome == name)
            for name in tree.outcomes
        }
        facts["event tree", tree.name] = {
            "frequency": f"{words.number(tree.frequency * model.year)}/year",
            **barriers,
            **outcomes,
        }
    for component, modes in model._design.failure_modes.items():
        for mode in modes:
            given = {key: value for key, value in mode._asdict().items() if value and key not in ("name", "share")}
            share = {"share": f"{words.number(100 * mode.share)}%"}
            facts["failure mode", f"{mode.name} of {component}"] = share | {
                key: str(value) for key, value in given.items()
            }
    for each in model._design.requirements:
        name = each.text + ("" if each.of is None else f" of {each.of}")
        facts["requirement", name + ("" if each.time is None else f" at {words.time(each.time)}")] = (
            {"limit": words.number(each.limit)} if "$" in each.text else {}
        )
    return facts


def is_inline(name: str) -> bool:
    """Whether the reader made up this name for a structure written inside a list."""
    return ".#" in name and name.rpartition(".#")[2].isdigit()


def in_words(system: System, text: str) -> str:
    """A text that may start with the made-up name of an inline structure, with that named after its components."""
    name = found[0] if (found := re.match(r"(?s).*\.#\d+", text)) else ""
    if name not in system.nodes:
        return text
    inside = closure([name], lambda each: getattr(system.nodes[each], "members", ()) if is_inline(each) else ())
    names = list(
        dict.fromkeys(getattr(system.nodes[each], "component", each) for each in inside if not is_inline(each))
    )
    return f"{', '.join(names[:3])}{', ...' * (len(names) > 3)} group{text.removeprefix(name)}"


def block_options(block: Block, words: Wording) -> Iterator[tuple[str, str]]:
    if isinstance(block, Standby) and block.active != 1:
        yield "active", str(block.active)
    if isinstance(block, Standby) and block.switch is not None:
        yield "switch", block.switch
    if isinstance(block, AtLeast) and block.load_factor != 1:
        yield "load_factor", words.number(block.load_factor)
    if (failover := failover_of(block)) is not None:
        yield from [("coverage", words.chance(failover.coverage))] if failover.coverage.no else ()
        rates = {"switchover": failover.switchover_rate, "recovery": failover.recovery_rate}
        yield from ((key, words.time(1 / rate)) for key, rate in rates.items() if rate)


class _SystemFacts:
    def __init__(self, system: System, words: Wording) -> None:
        self.system, self.words = system, words
        self.units_of: dict[str, list[str]] = defaultdict(list)
        for unit in system.units:
            self.units_of[unit.component].append(unit.name)

    def entries(self) -> Iterator[tuple[Entry, dict[str, str]]]:
        system, words = self.system, self.words
        for component, units in self.units_of.items():
            yield ("component", component), {"count": str(len(units)), **dict(self._figures(system.unit(units[0])))}
        for block in system.blocks:
            if not is_inline(block.name):
                yield ("block", block.name), {"structure": self.structure(block), **dict(block_options(block, words))}
        if system.top != "system":
            yield ("block", "system"), {"structure": system.top}
        for crew in system.crews:
            yield (
                ("crew", crew.name),
                {"size": str(crew.size), "policy": crew.policy, "serves": self._names(crew.serves)},
            )
        for each in system.dependencies:
            yield ("dependency", each.name), {"probability": words.chance(each.probability)}
        for cause in system.common_causes:
            yield (
                ("common cause", cause.name),
                {"members": self._names(cause.members), "beta": words.chance(cause.beta)},
            )

    def _names(self, names: Sequence[str]) -> str:
        """All units of a component, in their order, read as its name."""
        parts, place = [], 0
        while place < len(names):
            node = self.system.nodes[names[place]]
            units = self.units_of[node.component] if isinstance(node, Unit) else []
            whole = bool(units) and units[0] == node.name and list(names[place : place + len(units)]) == units
            if isinstance(node, Unit):
                parts.append(node.component if whole else node.name)
            elif is_inline(node.name):
                options = "".join(f", {key} {value}" for key, value in block_options(node, self.words))
                parts.append(f"({self.structure(node)}{options})")
            else:
                parts.append(node.name)
            place += len(units) if whole else 1
        return ", ".join(parts)

    def structure(self, block: Block) -> str:
        members = f"[{self._names(block.members)}]"
        match block:
            case AtLeast(needed=needed):
                single = len({getattr(self.system.nodes[name], "component", name) for name in block.members}) == 1
                if needed == 1 and (single or len(block.members) > 1):
                    return f"parallel {members}"
                return f"series {members}" if needed == len(block.members) else f"at least {needed} of {members}"
            case Standby():
                return f"standby {members}"
            case FailsInOrder():
                return f"fails in order {members}"
            case FailsFirst():
                return f"fails first {members}"
            case Opposite():
                return f"not {members}"
            case Network():
                names, edges = (*block.members, *block.junctions), set(block.edges)
                links = {
                    " - ".join(sorted((names[a], names[b]))) if (b, a) in edges else f"{names[a]} > {names[b]}"
                    for a, b in edges
                }
                return f"network from {names[block.source]} to {names[block.target]} [{', '.join(sorted(links))}]"
            case _:
                assert_never(block)

    def _figures(self, unit: Unit) -> Iterator[tuple[str, str]]:
        words = self.words
        if unit.lifetime is not None:
            yield "lifetime", words.distribution(unit.lifetime)
        elif unit.failure_rate:
            yield "mttf", words.time(1 / unit.failure_rate)
        if not unit.has_history:
            yield "availability", words.chance(Chance(*unit.failed_at_start[::-1]))
        elif unit.failed_at_start.yes:
            yield "probability", words.chance(unit.failed_at_start)
        if unit.repair_time is not None:
            yield "repair_time", words.distribution(unit.repair_time)
        elif unit.repair_rate:
            yield "mttr", words.time(1 / unit.repair_rate) if unit.delays or not unit.test_interval else "0"
        yield from ((delay.name, words.time(1 / delay.rate)) for delay in unit.delays if delay.name != "test")
        schedules = {"test_interval": unit.test_interval, "replace_every": unit.replace_every}
        yield from ((key, words.time(period)) for key, period in schedules.items() if period)
        yield from [("dormancy", words.number(unit.dormancy))] if unit.dormancy != 1 else ()
        yield from [("needs", self._names(unit.needs))] if unit.needs else ()
        yield from _submodel_facts(unit.submodel, words) if unit.submodel else ()
        costs = unit.costs
        yield from [("running cost", words.money_rate(costs.running))] if costs.running else ()
        yield from [("standby cost", words.money_rate(costs.standby))] if costs.standby != costs.running else ()
        yield from (
            (key, words.money(v)) for key, v in (("repair cost", costs.repair), ("purchase", costs.purchase)) if v
        )


def _submodel_facts(submodel: Submodel, words: Wording) -> Iterator[tuple[str, str]]:
    """Its arcs and guards have no short form, so a checksum of its graph of states stands for them."""
    moves = [(m.source, m.activity, words.number(m.speed), m.targets, m.firings) for m in submodel.moves]
    costs = [words.money_rate(rate) for rate in submodel.cost_rates]
    checksum = hashlib.sha256(repr((submodel.up, moves, costs)).encode()).hexdigest()[:8]
    yield "states", f"{len(submodel.states)}, {submodel.up.count(False)} of them down (graph {checksum})"
    delays = defaultdict(list)
    for each in submodel.activities:
        delay = words.distribution(each.delay) if each.delay else words.time(1 / each.rate) if each.rate else "at once"
        delays[each.name].append(delay + (f", cost {words.money(each.cost)}" if each.cost else ""))
    yield from ((f"transition {name}", "; ".join(texts)) for name, texts in delays.items())


def _tree_facts(tree: FaultTree, words: Wording) -> Iterator[tuple[Entry, dict[str, str]]]:
    yield ("model", ""), {"top": tree.top}
    for name, element in tree.elements.items():
        if isinstance(element, BasicEvent):
            figures = {"rate": words.number(element.rate)} if element.rate and not element.lifetime else {}
            figures |= {"lifetime": words.distribution(element.lifetime)} if element.lifetime else {}
            figures |= {"probability": words.chance(element.failed_at_start)} if element.failed_at_start.yes else {}
            figures |= {key: words.number(v) for key in ("dormancy", "phases") if (v := getattr(element, key)) != 1}
            yield ("event", name), figures
        else:
            details = {key: str(getattr(element, key)) for key in ("threshold", "inclusive") if hasattr(element, key)}
            yield ("gate", name), {"structure": f"{type(element).__name__} [{', '.join(element.inputs)}]", **details}
    for d in tree.dependencies:
        yield (
            ("dependency", d.name),
            {"trigger": d.trigger, "fails": ", ".join(d.dependents), "probability": words.chance(d.probability)},
        )
    for rule in tree.restrictions:
        yield (
            ("restriction", rule.name),
            {"structure": f"{'SEQ' if rule.ordered else 'MUTEX'} [{', '.join(rule.inputs)}]"},
        )
