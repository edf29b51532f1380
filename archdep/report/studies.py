"""What the tables of all studies share: settings, requirements met, and points that failed."""

from collections.abc import Iterable

from archdep.analysis.optimization.optimize import label_of, reason
from archdep.analysis.points import Point
from archdep.report.document import Cell

_MOST_FAILURES = 10
MET = {True: "met", False: "not met", None: "not shown"}


def failure_lines(points: Iterable[Point]) -> list[str]:
    lines = [f"{label_of(point)}: {reason(point)}" for point in points]
    more = len(lines) - _MOST_FAILURES
    return [*lines[:_MOST_FAILURES], f"and {more:,} more; --format json lists all"] if more > 0 else lines


def setting_cell(text: str) -> Cell:
    try:
        return int(text) if text.lstrip("-").isdigit() and text.isascii() else float(text) if "." in text else text
    except ValueError:
        return text
