"""What the tables of all studies share: settings, requirements met, and points that failed."""

from collections.abc import Iterable

from archdep.analysis.studies.optimization.optimize import label_of, reason
from archdep.analysis.studies.runner import Point
from archdep.listing import shortened
from archdep.report.text.document import Cell

_MOST_FAILURES = 10
MET = {True: "met", False: "not met", None: "not shown"}


def failure_lines(points: Iterable[Point]) -> list[str]:
    return shortened([f"{label_of(point)}: {reason(point)}" for point in points], _MOST_FAILURES)


def setting_cell(text: str) -> Cell:
    try:
        return int(text) if text.lstrip("-").isdigit() and text.isascii() else float(text) if "." in text else text
    except ValueError:
        return text
