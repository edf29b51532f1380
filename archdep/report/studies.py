"""The results of `sweep`, `optimize` and `uncertainty`."""

from collections import Counter
from collections.abc import Iterable, Sequence

from archdep.analysis.optimization.optimize import Optimization, label_of, reason
from archdep.analysis.optimization.problem import COSTS, Choice
from archdep.analysis.points import Point
from archdep.analysis.results import Result
from archdep.analysis.sweep import Sweep
from archdep.analysis.uncertainty import PERCENTILES, Uncertainty
from archdep.report import numbers
from archdep.report.document import Cell, Heading, Paragraph, Part, Table, notes_section
from archdep.report.measures import Units
from archdep.report.requirements import outcome_table
from archdep.report.summary import notes_of

_MOST_FAILURES = 10
_FRONT_ROWS = 15
_MET = {True: "met", False: "not met", None: "not shown"}


def failure_lines(points: Iterable[Point]) -> list[str]:
    lines = [f"{label_of(point)}: {reason(point)}" for point in points]
    more = len(lines) - _MOST_FAILURES
    return [*lines[:_MOST_FAILURES], f"and {more:,} more; --format json lists all"] if more > 0 else lines


def _setting(text: str) -> Cell:
    try:
        return int(text) if text.lstrip("-").isdigit() and text.isascii() else float(text) if "." in text else text
    except ValueError:
        return text


class _Columns:
    """A variant may have its own mission time, so a time names a column only if all points share it."""

    def __init__(self, sweep: Sweep) -> None:
        rows = [point.results for point in sweep if point.results]
        times = [{result.time for result in column} for column in zip(*rows, strict=True)]
        self.keys = (
            [(r.metric, r.time if len(each) == 1 else None) for r, each in zip(rows[0], times, strict=True)]
            if rows
            else []
        )
        self.has_variants = any(point.variant for point in sweep)
        self.has_requirements = any(point.outcomes for point in sweep)
        self.names = [*["variant"] * self.has_variants, *sweep.varied]

    def of(self, point: Point) -> list[str]:
        return [*[point.variant or "base"] * self.has_variants, *point.settings.values()]


def sweep_document(sweep: Sweep) -> list[Part]:
    units, columns = Units(sweep.time_unit, sweep.currency), _Columns(sweep)
    heading = [
        *columns.names,
        *(units.label(*key) for key in columns.keys),
        *["Requirements"] * columns.has_requirements,
    ]
    rows = []
    for point in sweep:
        cells = [*map(units.shown, point.results), *[_MET[point.meets_requirements]] * columns.has_requirements]
        row = [*columns.of(point), *(["failed"] if point.error else cells)]
        rows.append([*row, *[""] * len(heading)][: len(heading)])
    notes = notes_of(result for point in sweep for result in point.results)
    return [Heading(sweep.name), Table(heading, rows), *notes_section(notes)]


def sweep_rows(sweep: Sweep) -> list[list[Cell]]:
    """A column for each measure. One that is not exact everywhere has its quality, low and high beside it."""
    columns = _Columns(sweep)
    repeated = Counter(metric for metric, _ in columns.keys)
    loose = [any(p.results and p.results[n].quality != "exact" for p in sweep) for n in range(len(columns.keys))]

    def cells(result: Result | None, is_loose: bool) -> Sequence[Cell]:
        every = (None,) * 4 if result is None else (result.value, result.quality, result.low, result.high)
        return every if is_loose else every[:1]

    heading: list[Cell] = [*columns.names]
    for (metric, time), is_loose in zip(columns.keys, loose, strict=True):
        name = f"{metric}({time:.15g})" if repeated[metric] > 1 else metric
        heading += [name, f"{name} quality", f"{name} low", f"{name} high"][: 4 if is_loose else 1]
    rows = [[*heading, *["requirements"] * columns.has_requirements, "error"]]
    for point in sweep:
        results = point.results or [None] * len(loose)
        values = [cell for pair in zip(results, loose, strict=True) for cell in cells(*pair)]
        rows.append(
            [
                *map(_setting, columns.of(point)),
                *values,
                *[_MET[point.meets_requirements]] * columns.has_requirements,
                point.error,
            ]
        )
    return rows


def _thinned(front: Sequence[Choice], best: Choice | None) -> list[Choice]:
    """Evenly spread, with the best design and its neighbours among them."""
    rows = {round(number * (len(front) - 1) / (_FRONT_ROWS - 1)) for number in range(_FRONT_ROWS)}
    for row, choice in enumerate(front):
        if best is not None and (choice.variant, choice.settings) == (best.variant, best.settings):
            rows |= {max(row - 1, 0), row, min(row + 1, len(front) - 1)}
    return [front[row] for row in sorted(rows)]


def optimization_document(found: Optimization) -> list[Part]:
    units, best, first = Units(found.time_unit, found.currency), found.best, found.front[0]
    cost, merit = (units.label(result.metric, result.time) for result in (first.cost, first.result))
    goal = "meets the requirements"
    if found.budget is not None:
        goal = f"is within the budget of {units.amount(first.cost.metric, found.budget)}"
    parts: list[Part] = [Heading(found.name)]
    if best is not None:
        parts += [
            Paragraph(f"The {'cheapest' if found.budget is None else 'best'} design that {goal}: {label_of(best)}"),
            Table(None, [(cost, units.shown(best.cost)), (merit, units.shown(best.result))]),
        ]
        parts += [outcome_table(best.outcomes, units)] if best.outcomes else []
    elif found.goal != "front":
        parts.append(Paragraph(f"No design {'' if found.proven else 'was found that '}{goal}."))
    proof = "Proven" if found.proven else "NOT proven"
    parts.append(Paragraph(f"{proof}{' best' * (best is not None)}: {found.basis}. The cost is {COSTS[found.cost]}."))
    shown = _thinned(found.front, best)
    gated = found.goal == "requirements" or bool(best and best.outcomes)
    names = ["variant"] * any(choice.variant for choice in found.front) + list(first.settings)
    rows = [
        [
            *([c.variant or "base"] if len(names) > len(c.settings) else []),
            *c.settings.values(),
            units.shown(c.cost),
            units.shown(c.result),
            *[_MET[c.meets_requirements]] * gated,
        ]
        for c in shown
    ]
    some = f"{len(shown)} of " * (len(shown) < len(found.front))
    parts += [
        Heading(f"The front of cost against {merit.lower()} ({some}{numbers.plural(len(found.front), 'design')})"),
        Table([*names, cost, merit, *["Requirements"] * gated], rows),
    ]
    return parts


def optimization_rows(found: Optimization) -> list[list[Cell]]:
    """The best design, then the front."""
    first = found.front[0]
    measure = first.result.metric
    rows: list[list[Cell]] = [
        ["role", "variant", *first.settings, "cost", "cost quality", measure, f"{measure} quality", "requirements"]
    ]
    best = [("proven best" if found.proven else "best found", found.best)] if found.best else []
    for role, c in [*best, *(("front", choice) for choice in found.front)]:
        values = (c.cost.value, c.cost.quality, c.result.value, c.result.quality)
        rows.append([role, c.variant, *map(_setting, c.settings.values()), *values, _MET[c.meets_requirements]])
    return rows


def uncertainty_document(found: Uncertainty) -> list[Part]:
    units = Units(found.time_unit, found.currency)
    rows = [
        [
            units.label(m.metric, m.time),
            *([units.value(m.metric, p.value) for p in m.percentiles] or ["-"] * len(PERCENTILES)),
        ]
        for m in found.measures
    ]
    parts: list[Part] = [
        Heading(f"{found.name}: estimates from {len(found.points):,} samples"),
        Table(
            ["Measure", *("Median" if percent == 50 else f"{percent}th percentile" for percent in PERCENTILES)], rows
        ),
    ]
    if found.requirements:
        rows = [
            [
                c.requirement + ("" if c.of is None else f" of {c.of}"),
                f"{c.chance:.1%}",
                " to ".join(f"{end:.1%}" for end in (max(c.low - 5e-4, 0), min(c.high + 5e-4, 1))),
            ]
            for c in found.requirements
        ]
        parts.append(Table(("Requirement", "Chance that it holds", "99% interval"), rows))
    if varying := [m for m in found.measures if m.influences]:
        first = varying[0]
        about = units.label(first.metric, first.time).lower()
        rows = [
            [
                i.input,
                found.inputs[i.input],
                f"{i.share:.0%}",
                "-" if i.share < 0.01 else "rises" if i.rises else "falls",
            ]
            for i in first.influences
        ]
        parts += [
            Heading(f"What the spread of the {about} comes from"),
            Table(("Input", "Given as", "Share", "With more of it, this"), rows),
            Paragraph(f"{first.influences[0].input} matters most: know it better first."),
        ]
    notes = [f"{m.metric}: {m.note}" for m in found.measures if m.note]
    notes += [
        f"{c.requirement}: {c.undecided:,} undecided samples count against it"
        for c in found.requirements
        if c.undecided
    ]
    return [*parts, *notes_section(notes)]


def uncertainty_rows(found: Uncertainty) -> list[list[Cell]]:
    rows: list[list[Cell]] = [["name", "time", "quantity", "value", "low", "high"]]
    for m in found.measures:
        rows.append([m.metric, m.time, "mean", m.mean, None, None])
        rows += ([m.metric, m.time, f"percentile {p.percent}", p.value, p.low, p.high] for p in m.percentiles)
        rows += ([m.metric, m.time, f"share of {i.input}", i.share, None, None] for i in m.influences)
    return rows + [[c.requirement, c.time, "chance that it holds", c.chance, c.low, c.high] for c in found.requirements]
