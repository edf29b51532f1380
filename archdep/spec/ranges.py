"""Reads the values that a study gives a parameter: lists, ranges and distributions."""

import re
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import NamedTuple

from archdep.errors import suggest
from archdep.quantities import QuantityError, evaluate

MAX_STEPS = 100_000
_POINTS_BY_DEFAULT = 11
_MOST_WHOLE_STEPS = 10_000
_NUMBER = re.compile(r"\s*([$€£¥₹]?)\s*([-+]?(?:\d[\d_]*\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*", re.DOTALL)
_RANGE = re.compile(r"(.+?)\.\.(.+?)(?:\b(step|points|log)\b(.+))?", re.DOTALL | re.IGNORECASE)

# The arguments of each distribution; those in `_PLAIN` have no unit.
SHAPES = {
    "uniform": ("low", "high"),
    "loguniform": ("low", "high"),
    "triangular": ("low", "likeliest", "high"),
    "normal": ("mean", "standard deviation"),
    "lognormal": ("median", "error factor"),
    "beta": ("a", "b"),
}
_PLAIN = ("error factor", "a", "b")


class Spread(NamedTuple):
    """A distribution whose arguments are in `unit`, or with the shape `choice` equally likely values."""

    shape: str
    arguments: tuple[float, ...] = ()
    unit: str = ""
    choices: tuple[str, ...] = ()


def spelt(number: float | Fraction, unit: str) -> str:
    return f"{float(number):.15g}{'' if unit[:1] in ('%', '/', '') else ' '}{unit}"


def number_and_unit(text: str) -> tuple[Fraction, str] | None:
    """None unless the text is one number with at most a unit after it."""
    parts = _NUMBER.fullmatch(text)
    if parts is None or re.search(r"[-+*^(]|\$\w", parts[3]):
        return None
    try:
        evaluate(text, "hour")
    except QuantityError:
        return None
    return Fraction(parts[2]), parts[1] + parts[3]


def in_one_unit(texts: Sequence[str], time_unit: str, *, bare_too: bool = True) -> tuple[list[Fraction], str]:
    """The numbers in the first unit that is given. A bare number is in that unit, as in `1..30 d`."""
    pairs = []
    for text in texts:
        evaluate(text, time_unit)
        if (pair := number_and_unit(text)) is None:
            raise QuantityError("bad-value", f"'{text.strip()}' is no plain value", "write a number with its unit")
        pairs.append(pair)
    units = list(dict.fromkeys(unit for _, unit in pairs if unit)) or [""]
    if (len(units) > 1 or not bare_too) and units[0] and not all(unit for _, unit in pairs):
        raise QuantityError("ambiguous-unit", "only some of the values have a unit", "give each value its unit")
    if units[0] == "%" and any(not unit and 0 < number <= 1 for number, unit in pairs) and max(pairs)[0] > 50:
        raise QuantityError("ambiguous-unit", "a value up to 1 stands beside a percentage", "give each its '%'")
    ones = {unit: evaluate(f"1 {unit or units[0]}", time_unit) for _, unit in pairs}
    if len({one.time for one in ones.values()}) > 1:
        raise QuantityError("wrong-kind", f"'{units[0]}' and '{units[-1]}' are not of one kind", "use one unit")
    return [number * ones[unit].value / ones[units[0]].value for number, unit in pairs], units[0]


def values_of(text: str, time_unit: str) -> list[str]:
    """`1,2,4`, `1..8`, `2..24 h step 2 h`, `0.9..0.99 points 10` or `1 h..1 y log 20`, as values of a parameter."""
    if dashed := re.fullmatch(r"\s*([0-9.]+)-([0-9.]+[^,]*)", text):
        raise QuantityError(
            "bad-value", f"'{text}' would be a subtraction", f"write a range as '{dashed[1]}..{dashed[2]}'"
        )
    if ".." not in text:
        return _listed(text)
    parts = _RANGE.fullmatch(text)
    if parts is None:
        raise QuantityError("bad-value", f"cannot read the range '{text}'", "write it as '1..8' or '2..24 h step 2 h'")
    kind = (parts[3] or "").casefold()
    (first, last, *step), unit = in_one_unit([parts[1], parts[2], *[parts[4]] * (kind == "step")], time_unit)
    if unit and not any((number_and_unit(end) or (0, ""))[1] for end in parts.groups()[:2]):
        raise QuantityError("ambiguous-unit", f"only the step of '{text}' has a unit", "give its ends that unit too")
    if last < first or (step and step[0] <= 0):
        raise QuantityError("out-of-range", f"the range '{text}' does not rise", "write the lower end first")
    if not kind and first.denominator == last.denominator == 1:
        step = [Fraction(1)]
    count = int((last - first) / step[0]) + 1 if step else _point_count(parts[4]) if kind else _POINTS_BY_DEFAULT
    if count > (MAX_STEPS if kind else _MOST_WHOLE_STEPS):
        raise QuantityError("limit", f"the range '{text}' has {count:,} values", "add 'step 10' or 'points 50'")
    if kind == "log":
        if first <= 0:
            raise QuantityError("out-of-range", f"the range '{text}' cannot be logarithmic", "start it above 0")
        numbers = [Fraction(f"{first * (last / first) ** (n / (count - 1)):.12g}") for n in range(count)]
    else:
        numbers = [first + n * (step[0] if step else (last - first) / (count - 1)) for n in range(count)]
    return list(dict.fromkeys(spelt(number, unit) for number in numbers))


def _point_count(text: str) -> int:
    if not re.fullmatch(r"\s*[0-9]{1,9}\s*", text) or int(text) < 2:
        raise QuantityError("bad-value", f"'{text.strip()}' is no number of points", "write a whole number from 2")
    return int(text)


def _listed(text: str) -> list[str]:
    values = [value.strip() for value in text.split(",")]
    if not all(values):
        raise QuantityError("missing-value", f"a value is missing in '{text}'", "write a list such as '1,2,4'")
    units = [pair[1] for value in values if (pair := number_and_unit(value))]
    if len(units) == len(values) > 2 and not any(units[:-1]) and not re.search(r",\s|,0\d", text):  # `3,6,12 months`
        return list(dict.fromkeys([*(f"{value} {units[-1]}".strip() for value in values[:-1]), values[-1]]))
    is_mixed = any(units) and not all(unit or value == "0" for unit, value in zip(units, values, strict=False))
    if is_mixed or re.search(r"\d,0\d|^\s*(0,\d+\s*[^\d,]+|\d{1,3},\d{3}\b[^,]*)$", text):  # Each may be one number.
        hint = "write a list as '4 h, 8 h' or '1, 100', and a number with a decimal point and no separator"
        raise QuantityError("ambiguous-number", f"the comma in '{text}' is ambiguous", hint)
    return list(dict.fromkeys(values))


def spread_of(text: str, time_unit: str) -> Spread:
    """`2..8 h` is uniform, `1,2,3` a choice, and `lognormal(20 d, 3)` one of `SHAPES`."""
    call = re.fullmatch(r"\s*([A-Za-z-]+)\s*\((.*)\)\s*", text, re.DOTALL)
    if call is None and (".." not in text or re.search(r"(?i)\b(step|points|log)\b", text)):
        return Spread("choice", choices=tuple(values_of(text, time_unit)))
    shape = call[1].casefold().replace("-", "") if call else "uniform"
    if shape not in SHAPES:
        hint = suggest(shape, SHAPES, f"choose from {', '.join(SHAPES)}")
        raise QuantityError("bad-value", f"unknown distribution '{shape}'", hint)
    names, given = SHAPES[shape], call[2].split(",") if call else text.split("..")
    usage = f"write {shape}({', '.join(names)})"
    if len(given) != len(names):
        raise QuantityError("bad-value", f"'{text}' has {len(given)} values", usage)
    measured = [value for name, value in zip(names, given, strict=True) if name not in _PLAIN]
    numbers, unit = in_one_unit(measured, time_unit, bare_too=call is None)
    plain, stray = in_one_unit(given[len(measured) :], time_unit)
    if stray:
        raise QuantityError("wrong-kind", f"'{stray}' does not belong in '{text}'", f"the {names[-1]} has no unit")
    rule, holds = _RULES[shape]
    if not holds(*numbers, *plain):
        raise QuantityError("out-of-range", f"'{text}' is out of range", f"{usage} with {rule}")
    return Spread(shape, tuple(map(float, [*numbers, *plain])), unit)


_RULES: dict[str, tuple[str, Callable[..., bool]]] = {
    "uniform": ("low < high", lambda low, high: low < high),
    "loguniform": ("0 < low < high", lambda low, high: 0 < low < high),
    "triangular": ("low <= likeliest <= high", lambda low, mode, high: low <= mode <= high and low < high),
    "normal": ("a deviation above 0", lambda _, deviation: deviation > 0),
    "lognormal": ("a median above 0 and a factor above 1", lambda median, factor: median > 0 and factor > 1),
    "beta": ("both above 0", lambda a, b: a > 0 and b > 0),
}
