"""The numbers of an Open-PSA file: constants, parameters, exponential expressions and common-cause factors."""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from archdep.errors import Findings, UsageError, suggest
from archdep.formalisms.dft.xml_tree import Tag
from archdep.formalisms.lifetimes import chances
from archdep.quantities import QuantityError, evaluate
from archdep.system.distributions import Distribution, Weibull
from archdep.system.model import Chance

_PLAIN_UNITS = ("", "bool", "int", "float", "hours", "hours-1", "demands")
_MAX_DEPTH = 100


class MissionTime(NamedTuple):
    pass


class Exponential(NamedTuple):
    """1 - exp(-rate * t) at the time asked about."""

    rate: float
    lifetime: Distribution | None = None  # In its place; the rate is then 1 over its mean.


Value = Fraction | MissionTime | Exponential


def content(tag: Tag) -> list[Tag]:
    return [child for child in tag.children if child.name not in ("label", "attributes")]


class Values:
    """After an error a value is 0, so that reading can go on to the next error."""

    def __init__(self, parameters: Mapping[str, Tag], settings: Mapping[str, object], findings: Findings) -> None:
        self.parameters, self.findings = parameters, findings
        self.known: dict[str, Value] = {}
        self._open: list[str] = []
        for name, value in settings.items():
            if name not in parameters:
                raise UsageError(
                    f"unknown parameter '{name}'; {suggest(name, parameters, 'the file defines no such one')}"
                )
            self.known[name] = evaluate(str(value), "hour").value

    def _error(self, code: str, tag: Tag, message: str, hint: str) -> Fraction:
        self.findings.error(code, tag.position, message, hint)
        return Fraction(0)

    def inside(self, tag: Tag) -> Value:
        """The value of the one expression in a definition."""
        if len(expressions := content(tag)) != 1:
            what = tag.attributes.get("name", tag.name)
            return self._error(
                "missing-value", tag, f"'{what}' needs exactly one expression", 'give one: <float value="0.01"/>'
            )
        return self._value(expressions[0])

    def _value(self, tag: Tag) -> Value:
        match tag.name:
            case "float" | "int":
                return self._literal(tag)
            case "system-mission-time" if tag.attributes.get("unit", "hours") == "hours":
                return MissionTime()
            case "parameter":
                return self._parameter(tag)
            case "exponential":
                return self._exponential(tag)
            case "Weibull":
                return self._weibull(tag)
        return self._error(
            "unsupported",
            tag,
            f"the expression <{tag.name}> is not supported",
            "use float, parameter, exponential or Weibull, in hours",
        )

    def _literal(self, tag: Tag) -> Fraction:
        try:
            quantity = evaluate(tag.attributes.get("value", ""), "hour")
        except QuantityError as error:
            return self._error(error.code, tag, error.message, "write a plain number, such as 0.01")
        if quantity.kind != "a plain number":
            return self._error(
                "bad-value", tag, f"'{tag.attributes['value']}' is no plain number", "write one, such as 0.01"
            )
        return quantity.value

    def _parameter(self, tag: Tag) -> Value:
        name = tag.attributes.get("name", "")
        if name in self.known:
            return self.known[name]
        if name not in self.parameters:
            return self._error(
                "unknown-name",
                tag,
                f"the parameter '{name}' is not defined",
                suggest(name, self.parameters, "define it"),
            )
        if name in self._open or len(self._open) > _MAX_DEPTH:
            message = "the parameters form a cycle, or nest too deeply: " + " -> ".join([*self._open, name])
            return self._error("cycle", tag, message, "give one of them a value")
        definition = self.parameters[name]
        if (unit := definition.attributes.get("unit", "")) not in _PLAIN_UNITS:
            self._error(
                "unsupported",
                definition,
                f"the unit '{unit}' is not supported",
                "convert the value to hours or hours-1",
            )
        self._open.append(name)
        self.known[name] = self.inside(definition)
        self._open.pop()
        return self.known[name]

    def _exponential(self, tag: Tag) -> Value:
        match [self._value(child) for child in content(tag)]:
            case [Fraction() as rate, MissionTime()] if rate >= 0:
                return Exponential(float(rate))
            case [Fraction() as rate, Fraction() as time] if rate >= 0 and time >= 0:
                exponent = -float(rate * time)
                return Fraction(-math.expm1(exponent)) if exponent > -1 else 1 - Fraction(math.exp(exponent))
        return self._error(
            "bad-value", tag, "<exponential> needs a rate and a time, each 0 or more", "give both, in this order"
        )

    def _weibull(self, tag: Tag) -> Value:
        match [self._value(child) for child in content(tag)]:
            case [Fraction() as scale, Fraction() as shape, Fraction(numerator=0), time] if (
                scale > 0 and Fraction("0.05") <= shape <= 100
            ):
                lifetime = Weibull(float(shape), float(scale))
                if isinstance(time, MissionTime):
                    return Exponential(1 / lifetime.mean, lifetime)
                if isinstance(time, Fraction) and time >= 0:
                    return Fraction(float(chances(lifetime, np.array([float(time)]))[1, 0]))
        hint = "give a scale, a shape from 0.05 to 100, a shift of 0, and a time"
        return self._error("unsupported", tag, "this <Weibull> is not supported", hint)

    def probability(self, tag: Tag) -> Chance | Exponential:
        value = self.inside(tag)
        return value if isinstance(value, Exponential) else Chance.of(self._share(tag, value))

    def factor(self, tag: Tag) -> Fraction:
        return self._share(tag, self.inside(tag))

    def _share(self, tag: Tag, value: Value) -> Fraction:
        if isinstance(value, Fraction) and 0 <= value <= 1:
            return value
        what = tag.attributes.get("name", tag.name)
        return self._error("out-of-range", tag, f"the value of '{what}' is no probability", "it must be from 0 to 1")


def common_cause_shares(model: str, factors: Sequence[Fraction], size: int) -> dict[int, Fraction] | None:
    """For each number of members, the share of a member's probability that each set of so many has.

    These are the parametric models of the Open-PSA format. None if the factors do not fit the model.
    """
    levels = range(1, len(factors) + 1)
    if model == "beta-factor" and len(factors) == 1:
        return {1: 1 - factors[0], size: factors[0]}
    if model == "MGL" and 0 < len(factors) < size:
        rho = [Fraction(1), *factors, Fraction(0)]
        return {k: math.prod(rho[:k]) * (1 - rho[k]) / math.comb(size - 1, k - 1) for k in range(1, len(rho))}
    if model == "alpha-factor" and len(factors) <= size and any(factors):
        total = sum(k * factors[k - 1] for k in levels)
        return {k: k * factors[k - 1] / total / math.comb(size - 1, k - 1) for k in levels}
    if model == "phi-factor" and len(factors) <= size and abs(float(sum(factors)) - 1) < 1e-4:
        return dict(zip(levels, factors, strict=True))
    return None
