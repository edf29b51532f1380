"""From the two ends that a method gives to a result that says how far it can be trusted."""

import math
from collections.abc import Sequence
from dataclasses import replace

from archdep.analysis.engine.measures import MEASURES, Measure
from archdep.analysis.engine.results import Result, unavailable
from archdep.listing import listed
from archdep.solvers.arrays import SMALLEST
from archdep.system.model import System

SIMULATION = "simulation"
TRUNCATED = "truncated ctmc"
_SAME = 1e-9
_CANCELLED = 1e-13


def with_cost_rounding(result: Result, system: System) -> Result:
    """An exact cost becomes bounds where costs and profits nearly cancel."""
    assert result.value is not None
    rounding = _CANCELLED * _opposed_costs(system) * (1 if result.time is None else result.time)
    if rounding <= 1e-8 * abs(result.value):
        return result
    note = "costs and profits nearly cancel, which leaves few digits"
    return replace(result, quality="bounds", low=result.value - rounding, high=result.value + rounding, note=note)


def _opposed_costs(system: System) -> float:
    """The most per time that costs and profits can take from each other."""
    rates = [system.downtime_cost]
    for unit in system.units:
        rates += [unit.costs.running, unit.costs.standby, unit.costs.repair * unit.failure_rate]
        if (inner := unit.submodel) is not None:
            rates += [min(inner.cost_rates), max(inner.cost_rates), *(a.cost * a.rate for a in inner.activities)]
    return min(sum(rate for rate in rates if rate > 0), -sum(rate for rate in rates if rate < 0))


def widest(results: Sequence[Result]) -> float:
    """The largest width of a result, relative to its value or for a probability to the nearer of 0 and 1."""
    widths = [0.0 if results else math.inf]
    for result in results:
        low, high = result.span or (0.0, math.inf)
        size = min(high, 1 - low) if MEASURES[result.metric].unit == "probability" else max(abs(low), abs(high))
        widths.append(0.0 if low == high else 10.0 if math.isinf(high) or size <= 0 else (high - low) / size)
    return max(widths)


def labelled(
    measure: Measure, time: float | None, low: float, high: float, method: str, omissions: Sequence[str]
) -> Result:
    low, high, name = float(low), float(high), measure.name
    truncated, method = method == TRUNCATED, method.split()[-1]
    if math.isnan(low) or math.isnan(high):
        return unavailable(name, time, method, "no value could be told apart from 0 or infinity")
    middle = low if math.isinf(high) else (low + high) / 2
    if math.isinf(high) and low <= 0:
        return unavailable(name, time, method, "too few events were seen to say anything; raise --timeout")
    if omissions:
        note = f"leaves out {listed(omissions)}"
        return Result(metric=name, time=time, value=middle, quality="approximate", method=method, note=note)
    if method == SIMULATION:
        return Result(metric=name, time=time, value=middle, quality="estimate", method=method, low=low, high=high)
    if 0 < abs(high) < SMALLEST and abs(low) < SMALLEST:
        note = "too small for floating-point numbers"
        return Result(
            metric=name, time=time, value=0.0, quality="bounds", method=method, low=0.0, high=SMALLEST, note=note
        )
    if math.isclose(low, high, rel_tol=_SAME):
        return Result(metric=name, time=time, value=middle, quality="exact", method=method)
    note = "the order of simultaneous failures is open, and changes the answer"
    if truncated:
        low, high = low - _SAME * abs(low), high + _SAME * abs(high)  # For the rounding in the solvers.
        note = "a part is too large to solve whole, so only its likeliest states were explored; see --explain"
    return Result(metric=name, time=time, value=middle, quality="bounds", method=method, low=low, high=high, note=note)
