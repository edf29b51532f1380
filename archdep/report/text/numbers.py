"""Numbers as people read them."""

import math
from collections.abc import Callable
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal

from archdep.analysis.engine.results import Result
from archdep.quantities import HOURS

Style = Callable[[float], str]

# Each unit is used from this many of it upwards.
_TIME_UNITS = (("year", 2), ("day", 2), ("hour", 1), ("minute", 1), ("second", 0))


def plain(value: float, digits: int = 4) -> str:
    if math.isinf(value):
        return "infinite"
    if 10**digits <= abs(value) < 1e12:
        return f"{value:,.0f}"
    return f"{value:,.{digits}g}".replace("e-0", "e-").replace("e+0", "e").replace("e+", "e")


def count(number: int) -> str:
    return f"{number:,}" if number < 10**15 else f"about {Decimal(number):.2e}".replace("e+", "e")


def plural(number: int, noun: str) -> str:
    return f"{count(number)} {noun}{'' if number == 1 else 's'}"


def duration(value: float, time_unit: str) -> str:
    if math.isinf(value) or not value:
        return plain(value)
    hours = value * float(HOURS[time_unit])
    unit = next(unit for unit, least in _TIME_UNITS if hours >= least * float(HOURS[unit]) * (1 - 1e-12))
    amount = plain(hours / float(HOURS[unit]))
    return f"{amount} {unit}{'' if amount == '1' else 's'}"


def period(value: float, time_unit: str) -> str:
    """A time that the user chose: a whole number of years reads as that, and 1,000 hours do not become days."""
    years, days = (value * float(HOURS[time_unit] / HOURS[unit]) for unit in ("year", "day"))
    if float(value).is_integer() and value and not math.isclose(days, round(days)):
        return plural(int(value), time_unit)
    return (
        plural(round(years), "year") if years >= 1 and math.isclose(years, round(years)) else duration(value, time_unit)
    )


def percent(value: float, complement: float | None = None) -> str:
    """Three digits of whichever is smaller, the value or what it lacks of 100%. Never rounded up to 100%."""
    lacking = 1 - value if complement is None else complement
    if 0 < value < 1e-6:
        return plain(value, 3)
    if 0 < lacking < 1e-11:
        return f"1 - {plain(lacking, 3)}"
    smaller = min(value, lacking)
    if smaller <= 0:
        return "0%" if value <= 0 else "100%"
    return f"{100 * value:.{max(2, -math.floor(math.log10(smaller)))}f}%"


def share(value: float) -> str:
    """Two digits, and never 100% for less."""
    if 0.995 <= value < 1 - 1e-9:
        return f"{math.floor(value * 1e4) / 100:g}%"
    return f"{100 * value:.0f}%" if abs(value) >= 0.1 else f"{plain(100 * value, 2)}%"


def nines(unavailability: float) -> str:
    """Rounded down: 3.99 nines are not four."""
    return f"{math.floor(-10 * math.log10(unavailability) + 1e-9) / 10:.1f} nines" if 0 < unavailability <= 0.1 else ""


def money(value: float, currency: str) -> str:
    amount = f"{abs(value):,.2f}" if 1 <= abs(value) < 1e4 else plain(abs(value))
    return f"{'-' if value < 0 else ''}{currency}{' ' if currency.isalpha() else ''}{amount}"


def outward(low: float, high: float, digits: int) -> tuple[float, float]:
    """Bounds rounded away from each other, so that what is printed still holds the value."""

    def rounded(value: float, mode: str) -> float:
        if not value or math.isinf(value):
            return value
        exact = Decimal(value)
        return float(exact.quantize(Decimal(1).scaleb(exact.adjusted() - digits + 1), mode))

    return rounded(low, ROUND_FLOOR), rounded(high, ROUND_CEILING)


def shown(result: Result, style: Style) -> str:
    """The value in this style, never without saying that it is less than exact."""
    if result.value is None:
        return "unavailable"
    if result.low is None or result.high is None:
        return style(result.value) + (" (approximate)" if result.quality == "approximate" else "")
    return f"{style(result.low)} to {style(result.high)} ({'bounds' if result.quality == 'bounds' else '99% interval'})"


def precise(result: Result) -> str:
    """The value for a table of results: eight digits, and more for a probability that is close to 1."""

    def digits_for(value: float) -> int:
        return min(15, 8 - math.floor(math.log10(1 - value)) - 1) if 0.9 < value < 1 else 8

    if result.value is None:
        return "-"
    if result.low is None or result.high is None:
        return plain(result.value, max(10, digits_for(result.value))).replace(",", "")
    digits = digits_for(result.low) - 3
    return " to ".join(plain(end, digits).replace(",", "") for end in outward(result.low, result.high, digits))
