"""The results of `optimize`."""

from collections.abc import Sequence

from archdep.analysis.studies.optimization.optimize import Optimization, label_of
from archdep.analysis.studies.optimization.problem import COSTS, Choice
from archdep.report.commands.requirements import outcome_table
from archdep.report.commands.studies import MET, setting_cell
from archdep.report.text import numbers
from archdep.report.text.document import Cell, Heading, Paragraph, Passage, Table
from archdep.report.text.measures import Units

_FRONT_ROWS = 15


def _thinned(front: Sequence[Choice], best: Choice | None) -> list[Choice]:
    """Evenly spread, with the best design and its neighbours among them."""
    rows = {round(number * (len(front) - 1) / (_FRONT_ROWS - 1)) for number in range(_FRONT_ROWS)}
    for row, choice in enumerate(front):
        if best is not None and (choice.variant, choice.settings) == (best.variant, best.settings):
            rows |= {max(row - 1, 0), row, min(row + 1, len(front) - 1)}
    return [front[row] for row in sorted(rows)]


def optimization_document(found: Optimization) -> list[Passage]:
    units, best, first = Units(found.time_unit, found.currency), found.best, found.front[0]
    cost, merit = (units.label(result.metric, result.time) for result in (first.cost, first.result))
    goal = "meets the requirements"
    if found.budget is not None:
        goal = f"is within the budget of {units.amount(first.cost.metric, found.budget)}"
    parts: list[Passage] = [Heading(found.name)]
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
            *[MET[c.meets_requirements]] * gated,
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
        rows.append([role, c.variant, *map(setting_cell, c.settings.values()), *values, MET[c.meets_requirements]])
    return rows
