"""The FMECA worksheet, as a document, as rows and as a workbook."""

import io
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from archdep.analysis.safety.fmea import Fmea, Row
from archdep.errors import needing_extra
from archdep.report.text import numbers
from archdep.report.text.document import Bullets, Cell, Heading, Paragraph, Passage, Table, notes_section, printable
from archdep.report.text.measures import Units


class _Column(NamedTuple):
    title: str
    value: Callable[[Row], Cell]
    width: int
    number_format: str = "General"


def _columns(found: Fmea) -> list[_Column]:
    units = Units(found.time_unit, "")
    return [
        _Column("Component", lambda row: row.component, 20),
        _Column("Units", lambda row: row.units, 8),
        _Column("Failure mode", lambda row: row.mode, 22),
        _Column("Share", lambda row: row.share, 9, "0.0%"),
        _Column("Failures a year of one unit", lambda row: row.rate and units.yearly(row.rate), 16, "0.00E+00"),
        _Column("Cause", lambda row: row.cause, 26),
        _Column("Local effect", lambda row: row.local_effect, 38),
        _Column("System effect", lambda row: row.system_effect, 38),
        _Column("Severity", lambda row: row.severity, 11),
        _Column("Occurrence", lambda row: row.occurrence, 14),
        _Column("Detectability", lambda row: row.detectability, 15),
        _Column("RPN", lambda row: row.rpn, 8),
        _Column("Criticality", lambda row: row.criticality, 13, "0.00E+00"),
        _Column("Corrective action", lambda row: row.action, 32),
        _Column("Note", lambda row: row.note, 30),
    ]


def worksheet_rows(found: Fmea) -> list[list[Cell]]:
    columns = _columns(found)
    return [[column.title for column in columns], *([column.value(row) for column in columns] for row in found)]


def _key(found: Fmea) -> list[str]:
    scale = ", ".join(numbers.plain(Units(found.time_unit, "").yearly(rate), 3) for rate in found.occurrence_scale)
    return [
        "RPN is severity x occurrence x detectability (S, O, D), each from 1 to 10. A rating not given is blank.",
        f"The occurrence is 2, 3, ... 10 from these failures a year of one unit: {scale}.",
        f"Criticality is the expected number of system failures in {numbers.period(found.time, found.time_unit)} of "
        "operation that would not happen without this mode.",
    ]


def _text(value: Cell, column: _Column) -> str:
    if isinstance(value, float):
        return numbers.share(value) if column.title == "Share" else numbers.plain(value, 3)
    return "" if value is None else str(value)


def _table(found: Fmea, titles: Sequence[str] | None, rows: Sequence[Row]) -> Table:
    """Without the columns that are empty."""
    wanted = [c for c in _columns(found) if c.title != "Note" and (titles is None or c.title in titles)]
    columns = [column for column in wanted if any(_text(column.value(row), column) for row in rows)]
    return Table([column.title for column in columns], [[_text(c.value(row), c) for c in columns] for row in rows])


def worksheet_parts(found: Fmea, *, narrow: bool, most: int | None = None) -> list[Passage]:
    """A narrow one has the figures in a table, and the words in a list below it."""
    rows = found.rows[:most]
    notes = [f"{component}: {note}" for component, note in {row.component: row.note for row in rows}.items() if note]
    more = [f"These are the first {len(rows)} of {len(found.rows):,} rows."] * (len(rows) < len(found.rows))
    if not narrow:
        return [_table(found, None, rows), *notes_section([*more, *_key(found), *notes])]
    figures = (
        "Component",
        "Failure mode",
        "Failures a year of one unit",
        "Severity",
        "Occurrence",
        "Detectability",
        "RPN",
        "Criticality",
    )
    table = _table(found, figures, rows)
    short = {"Failures a year of one unit": "A year", "Severity": "S", "Occurrence": "O", "Detectability": "D"}
    effects = {row.component: f"{row.component}: {row.local_effect}. {row.system_effect}." for row in rows}
    given = [
        (row, [f"{what}: {text}" for what, text in (("cause", row.cause), ("action", row.action)) if text])
        for row in rows
    ]
    texts = [f"{row.component}, {row.mode}: {'; '.join(said)}" for row, said in given if said]
    said: list[Passage] = [Heading("Causes and actions"), Bullets(texts)] if texts else []
    return [
        Table([short.get(title, title) for title in table.heading or ()], table.rows),
        Heading("Effects"),
        Bullets(list(effects.values())),
        *said,
        *notes_section([*more, *_key(found), *notes]),
    ]


def worksheet_document(found: Fmea, *, narrow: bool) -> list[Passage]:
    title = Heading(f"{found.name}: failure modes, effects and criticality")
    return [title, *worksheet_parts(found, narrow=narrow)] if found.rows else [title, Paragraph("It has no units.")]


def as_xlsx(found: Fmea) -> bytes:
    with needing_extra("report", "an XLSX file"):
        from openpyxl import Workbook
        from openpyxl.styles import Alignment, Font, PatternFill
        from openpyxl.utils import get_column_letter
    book, columns = Workbook(), _columns(found)
    sheet, key = book.worksheets[0], book.create_sheet("Key")
    sheet.title, book.properties.creator, book.properties.title = "FMECA", "archdep", printable(found.name)[:250]
    remarks: list[list[Cell]] = [[text] for text in (found.name, *_key(found))]
    for target, rows in ((sheet, worksheet_rows(found)), (key, remarks)):
        for number, row in enumerate(rows, 1):
            for place, value in enumerate(row, 1):
                is_text = isinstance(value, str) or (isinstance(value, float) and math.isinf(value))
                lines = "\n".join(map(printable, str(value).split("\n"))).translate({0xFFFE: " ", 0xFFFF: " "})
                cell = target.cell(number, place, (lines or None) if is_text else value)
                cell.alignment = Alignment(vertical="top", wrap_text=True)
                if is_text and lines:  # openpyxl takes `=1+1` for a formula, and `#N/A` for an error.
                    cell.data_type, cell.quotePrefix = "s", lines[0] in "=+-@"
                elif target is sheet:
                    cell.number_format = columns[place - 1].number_format
                if number == 1:
                    cell.font, cell.fill = Font(bold=True), PatternFill("solid", fgColor="EAF1F9")
    for place, column in enumerate(columns, 1):
        sheet.column_dimensions[get_column_letter(place)].width = column.width
    key.column_dimensions["A"].width = 120
    sheet.freeze_panes, sheet.auto_filter.ref, sheet.print_title_rows = "B2", sheet.dimensions, "1:1"
    sheet.page_setup.orientation, sheet.page_setup.fitToPage, sheet.page_setup.fitToHeight = "landscape", True, 0
    output = io.BytesIO()
    book.save(output)
    return output.getvalue()
