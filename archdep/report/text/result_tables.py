"""Results as rows, notes and tables, for every command that shows some."""

from collections import defaultdict
from collections.abc import Iterable

from archdep.analysis.assessment.overview import Analysis
from archdep.analysis.engine.results import Result
from archdep.report.text import numbers
from archdep.report.text.document import Cell, Table
from archdep.report.text.measures import Units

MOST_NAMES = 12


def result_rows(results: Iterable[Result]) -> list[list[Cell]]:
    """For CSV, with all digits."""
    rows: list[list[Cell]] = [["metric", "time", "value", "quality", "method", "low", "high", "note"]]
    return rows + [[r.metric, r.time, r.value, r.quality, r.method, r.low, r.high, r.note] for r in results]


def notes_of(results: Iterable[Result], *, by_method: bool = False) -> list[str]:
    """Each distinct note once, with the measures or the methods that it is about."""
    about: dict[str, dict[str, None]] = defaultdict(dict)
    for result in results:
        if result.note:
            about[result.note][result.method if by_method else result.metric] = None
    return [f"{', '.join(subjects)}: {note}" for note, subjects in about.items()]


def result_table(analysis: Analysis) -> Table:
    rows = [
        (
            r.metric,
            "" if r.time is None else numbers.plain(r.time, 8),
            numbers.precise(r),
            Units(analysis.time_unit, analysis.currency).unit(r.metric),
            r.quality,
            r.method,
        )
        for r in analysis
    ]
    heading = ("Measure", f"At ({analysis.time_unit}s)", "Value", "Unit", "Quality", "Method")
    used = [column for column in range(len(heading)) if any(row[column] for row in rows)]
    return Table([heading[column] for column in used], [[row[column] for column in used] for row in rows])
