"""Finds the header of a bill of materials, and what each of its columns holds."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from archdep.errors import Position, refusal, suggest
from archdep.spec.parts.sheets import Cell, Row, Sheet

_TITLE_ROWS = 50
# For `name` the first of these that is there wins; two columns for another role are an error.
_HEADINGS = {
    "name": "name|part name|part|parts|component|bauteil|description|bezeichnung|designation|désignation|composant"
    "|item|part type|type|part number|designator|reference",
    "rate": "rate|failure rate|base failure rate|base rate|unit failure rate|lambda|λ|λb|λ b|λp|λ p|lambda b"
    "|lambda p|fit|fits|fit rate|fpmh|fr|ausfallrate|taux de défaillance|mttf|mtbf",
    "quantity": "quantity|qty|quant|count|number of parts|no of parts|number used|no off|total qty"
    "|total quantity|n|pcs|pieces|anzahl|menge|gesamtmenge|stück|stückzahl|quantité|qté|cantidad",
    "unit": "rate unit|unit|units|einheit|unité",
}
_FACTOR = re.compile(
    r"(π|pi ).*|pi[a-ce-mo-z]?|(?!form |power )(.* )?(factor|faktor|facteur)( .*)?|(?!form|leistungs).*faktor"
)
_HARMLESS = re.compile(
    r"((sub)?total|sum|summe|gesamt)( ?(fit|rate|failure rate|λ|lambda))?|(.* )?(price|preis|cost|share|id)"
    r"|no|nr|pos|position|line|#|value|package|form factor|power factor|(part|item|line|article|order) (no|nr|number)"
)
_UNIT = re.compile(r"(.*?)\s*(?:[(\[](.*)[)\]]|,(.*)|\s(in\s.*|per\s.*|fits?|fpmh)|(/.*))", re.DOTALL)


class Column(NamedTuple):
    number: int
    heading: Cell
    title: str  # The heading in plain words, and the unit that follows them.
    unit: str
    is_vague: bool = False  # Its heading may also stand over the numbers of the rows.


class Layout(NamedTuple):
    sheet: Sheet
    header: Row
    roles: Mapping[str, Sequence[Column]]  # Also `factors`, and `unknown` for those that may hold something needed.


def _words(text: str) -> str:
    return re.sub(r"[\s_.:-]+", " ", text.casefold()).strip()


def _roles(sheet: Sheet, row: Row, chosen: Mapping[str, Sequence[str]]) -> dict[str, list[Column]]:
    roles: dict[str, list[Column]] = defaultdict(list)
    given = {_words(heading): role for role, headings in chosen.items() for heading in headings}
    for number in range(len(row.values)):
        cell = sheet.cell(row, number)
        parts = _UNIT.fullmatch(cell.text.casefold())
        title = _words(parts[1] if parts else cell.text)
        unit = next(filter(None, parts.groups()[1:]), "").strip() if parts else ""
        if title in ("fit", "fits", "fit rate", "fpmh"):
            unit = title.removesuffix(" rate") if unit in ("", "each", "per part") else unit
        known = (role for role, headings in _HEADINGS.items() if title in headings.split("|"))
        guess = next(
            known, "factors" if _FACTOR.fullmatch(title) else "ignore" if _HARMLESS.fullmatch(title) else "unknown"
        )
        is_overruled = guess in chosen and guess not in ("factors", "ignore")
        role = given.get(_words(cell.text)) or given.get(title) or ("ignore" if is_overruled else guess)
        roles[role].append(Column(number, cell, title, unit, title == "n" and "quantity" not in chosen))
    if not roles["quantity"]:  # Then one of these may be it.
        vague = [column for column in roles["ignore"] if column.title in ("#", "no", "nr")]
        roles["unknown"] += (c for c in vague if c.title not in given and _words(c.heading.text) not in given)
    order = _HEADINGS["name"].split("|")
    roles["name"].sort(key=lambda column: order.index(column.title) if column.title in order else 0)
    return roles


def layout_of(sheets: Sequence[Sheet], chosen: Mapping[str, Sequence[str]], wanted: str | None, file: str) -> Layout:
    """`chosen` has the headings that the model gives for some roles, and `wanted` its choice of sheet."""
    start, titles = Position(file, 1, 1), [sheet.title for sheet in sheets if sheet.title]
    if wanted is not None and wanted not in titles:
        hint = suggest(wanted, titles, f"it has {', '.join(titles)}" if titles else "only a workbook has sheets")
        raise refusal("unknown-name", start, f"there is no sheet '{wanted}'", hint)
    found = []
    for sheet in (sheet for sheet in sheets if wanted in (None, sheet.title)):
        candidates = (Layout(sheet, row, _roles(sheet, row, chosen)) for row in sheet.rows[:_TITLE_ROWS])
        found += [each for each in candidates if each.roles["name"] and each.roles["rate"]][:1]
    if not found:
        hint = "head them 'Part' and 'Failure rate (FIT)', or give 'columns: {name: ..., rate: ...}'"
        raise refusal("missing-key", start, "no row heads both a column of names and one of failure rates", hint)
    if titles and len(found) > 1:
        listed = ", ".join(layout.sheet.title for layout in found)
        raise refusal("conflict", start, f"several sheets list parts: {listed}", "choose one with 'sheet'")
    layout = max(found, key=lambda each: len(each.header.values))
    for role in ("rate", "quantity", "unit"):
        if len(columns := layout.roles[role]) > 1:
            message = f"cells {columns[0].heading.name} and {columns[1].heading.name} both head a column for the {role}"
            raise refusal(
                "conflict", columns[1].heading.position, message, f"choose one with 'columns: {{{role}: ...}}'"
            )
    for role, headings in chosen.items():
        there = {text for column in layout.roles[role] for text in (column.title, _words(column.heading.text))}
        if not there.issuperset(map(_words, headings)):
            message = f"the header lacks a column that 'columns' gives for '{role}': {', '.join(headings)}"
            raise refusal("unknown-name", Position(file, layout.header.line, 1), message, "check the spelling")
    rate = layout.roles["rate"][0]
    if rate.title in ("λp", "λ p", "lambda p") and len(layout.roles["factors"]) > len(chosen.get("factors", ())):
        message = f"cell {rate.heading.name}: in data books '{rate.heading.text}' has the factors in it already"
        raise refusal("conflict", rate.heading.position, message, "list them under 'columns' as factors or as ignore")
    return layout
