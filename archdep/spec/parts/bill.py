"""Reads the parts from the rows of a bill of materials. Nothing is guessed: a doubt is an error that names the cell."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from typing import NamedTuple

from archdep.errors import Findings
from archdep.quantities import Quantity, QuantityError
from archdep.spec.parts.columns import Column, Layout
from archdep.spec.parts.notation import Notation, unit_named
from archdep.spec.parts.sheets import Cell, Row

_TOTAL = re.compile(
    r"((grand|sub)[ -]?)?(total|totals|sum|summe|gesamt|gesamtsumme|\u03c3|∑)( failure rate| rate| λ| \(.*\))?:?"
)
_SUM_WORD = re.compile(r"\b((sub)?totals?|sum|\w*summe|gesamt\w*|overall)\b")
_DESIGNATORS = re.compile(r"([A-Z]{1,3})\d+(\s*[-,;. ]+\s*\1\d+)+")
_RESULT = re.compile(
    r"((system|total|overall) )?(mtbf|mttf|failure rate|ausfallrate|reliability|availability)( ?[(\[].*| in .*)?:?"
)
_NUMERIC = re.compile(r"[0-9][0-9.,eE+-]* ?(x|pcs?|%)?")
_NOT_FITTED = re.compile(r"(?i)\s*(dn[pfi]|not fitted|no ?fit|do not (place|fit|populate)|nicht bestückt)\s*")
_MOST_ERRORS = 20


class Part(NamedTuple):
    """`rate` is that of one part, before `factor`, which is the product of its factors."""

    name: str
    rate: Fraction
    quantity: int
    factor: Fraction

    @property
    def total(self) -> Fraction:
        return self.rate * self.quantity * self.factor


class Bill:
    def __init__(
        self, layout: Layout, unit: Quantity | None, decimal: str | None, time_unit: str, findings: Findings
    ) -> None:
        self.layout, self.sheet, self.time_unit, self.findings = layout, layout.sheet, time_unit, findings
        self.rows = [
            row for row in self.sheet.rows if row.number > layout.header.number and row.values != layout.header.values
        ]
        self.errors = 0
        self._below_total: list[Cell] | None = None  # The names after the latest sum.
        numeric = [column.number for role in ("rate", "quantity", "factors") for column in layout.roles[role]]
        cells = (self.sheet.cell(row, column) for row in self.rows for column in numeric)
        self.notation = Notation(cells, self.sheet.delimiter, decimal)
        self.unit, heading = unit, layout.roles["rate"][0]
        with self._blaming(heading.heading):
            if heading.unit:
                self.unit = self._agreeing(unit_named(heading.unit, time_unit), unit, "the model's 'unit'")

    @contextmanager
    def _blaming(self, cell: Cell) -> Iterator[None]:
        try:
            yield
        except QuantityError as error:
            self.errors += 1
            self.findings.error(error.code, cell.position, f"cell {cell.name}: {error.message}", error.hint)

    @staticmethod
    def _agreeing(unit: Quantity, other: Quantity | None, source: str) -> Quantity:
        if other is not None and (unit.value, unit.time) != (other.value, other.time):
            raise QuantityError("conflict", f"the unit here differs from {source}", "keep one of them")
        return unit

    def parts(self) -> list[Part] | None:
        """None after reporting errors."""
        found = []
        self._check_unknown_columns()
        self._check_percentages()
        for row in () if self.errors else self.rows:
            if self.errors < _MOST_ERRORS and (part := self._part(row)) is not None:
                found.append(part)
        if found[2:] and found[-1].rate == sum(part.total for part in found[:-1]) > 0:
            last = self.sheet.cell(self.rows[-1], self.layout.roles["rate"][0].number)
            message = (
                f"the rate of '{found[-1].name}' is the sum of the parts above it, and is counted as a further part"
            )
            self.findings.warn("lookalike", last.position, message, "if it is their sum, name it 'Total'")
        for name in (self._below_total or [])[:1]:
            message = f"cell {name.name}: '{name.text}' stands below the last total, and is counted as a part"
            self.findings.warn("lookalike", name.position, message, "if it is no part, remove it")
        if not found and not self.errors:
            with self._blaming(self.layout.roles["name"][0].heading):
                raise QuantityError("no-members", "no parts are listed below this header", "list at least one")
        return None if self.errors else found

    def _texts(self, column: Column) -> list[str]:
        return [text for row in self.rows if (text := self.sheet.cell(row, column.number).text)]

    def _numbers_the_rows(self, column: Column) -> bool:
        texts = self._texts(column)
        is_enough = len(texts) > 2 or column.title in ("#", "no", "nr", "n", "number")
        return is_enough and texts == [str(number + 1) for number in range(len(texts))]

    def _check_unknown_columns(self) -> None:
        """One with numbers may be the quantity or a factor under a heading that we do not know."""
        roles = self.layout.roles
        names = [] if roles["quantity"] else [column for column in roles["name"] if column.title in ("part", "parts")]
        doubtful = [column for column in roles["unknown"] if not self._numbers_the_rows(column)]
        doubtful += (column for column in names if len(roles["name"]) > 1 and not self._numbers_the_rows(column))
        doubtful += (c for c in roles["quantity"] if c.is_vague and self._texts(c)[1:] and self._numbers_the_rows(c))
        for column in doubtful:
            texts = self._texts(column)
            if not texts or 2 * sum(bool(_NUMERIC.fullmatch(text)) for text in texts) < len(texts):
                continue
            heading = column.heading
            hint = f"give it under 'columns' as quantity, factors or ignore: columns: {{ignore: [{heading.text!r}]}}"
            with self._blaming(heading):
                raise QuantityError("unknown-key", f"what the numbers under '{heading.text}' mean is not known", hint)

    def _check_percentages(self) -> None:
        for column in (column for column in self.layout.roles["factors"] if "%" in column.heading.text):
            cells = [cell for row in self.rows if (cell := self.sheet.cell(row, column.number)).text]
            if cells and all(re.fullmatch(r"0([.,][0-9]+)?|1([.,]0+)?", c.text) and not c.is_percent for c in cells):
                message = f"no value under '{column.heading.text}' is above 1, so each may be a share or a percentage"
                with self._blaming(column.heading):
                    raise QuantityError(
                        "ambiguous-unit", message, "remove '%' from the heading, or put it in each cell"
                    )

    def _part(self, row: Row) -> Part | None:
        roles, errors = self.layout.roles, self.errors
        cells = {role: [self.sheet.cell(row, column.number) for column in columns] for role, columns in roles.items()}
        name, rate_cell = next((cell for cell in cells["name"] if cell.text), cells["name"][0]), cells["rate"][0]
        filled = [cell for cell in (rate_cell, *cells["quantity"]) if cell.text]
        labels = [str(value).strip().casefold() for value in (row.values[0], name.text)]
        if any(_TOTAL.fullmatch(label) for label in labels):
            self._below_total = []
            return None
        if _RESULT.fullmatch(labels[1]) or self._goes_on(row, name, rate_cell, cells["quantity"]):
            return None
        if not filled:
            if name.text:
                message = f"cell {name.name}: '{name.text}' has no rate and no quantity, so it is left out"
                self.findings.warn("no-effect", name.position, message, "if it is a part, give both")
            return None
        with self._blaming(self.sheet.cell(row, len(row.values) - 1)):
            if self.sheet.delimiter and len(row.values) > len(self.layout.header.values):
                hint = "a decimal comma may have split a number: quote it, or save the file with semicolons"
                raise QuantityError("ambiguous-number", "the row has more cells than the header", hint)
        if self.errors > errors:
            return None
        with self._blaming(name):
            if not name.text or (
                "\n" in name.text and self.sheet.delimiter and name.text.count(self.sheet.delimiter) > 1
            ):
                raise QuantityError(
                    "missing-value",
                    "the name is missing, or its quote is not closed",
                    "name the part; name a sum 'Total'",
                )
            if _SUM_WORD.search(name.text.casefold()):
                hint = "name a sum just 'Total', and a part without that word"
                raise QuantityError("conflict", f"'{name.text}' may be a part or a sum of parts", hint)
        for cell in [] if cells["quantity"] else (self.sheet.cell(row, column) for column in range(len(row.values))):
            with self._blaming(cell):
                if _DESIGNATORS.fullmatch(cell.text):
                    raise QuantityError("missing-value", f"'{cell.text}' are several parts", "add a column 'Quantity'")
        rate, quantity, factors = Fraction(0), 1, []
        with self._blaming(rate_cell):
            rate = self._rate(rate_cell, cells["unit"])
        for cell in cells["quantity"]:
            with self._blaming(cell):
                quantity = self._quantity(cell)
        for cell, column in zip(cells["factors"], roles["factors"], strict=True):
            with self._blaming(cell):
                factors += [self._factor(cell, column)] if cell.text else []
        if quantity and (mark := next(filter(_NOT_FITTED.fullmatch, map(str, row.values)), None)):
            message = f"cell {name.name}: '{name.text}' is marked '{mark}', and is counted all the same"
            self.findings.warn("lookalike", name.position, message, "if it is not fitted, give it the quantity 0")
        if self._below_total is not None:
            self._below_total.append(name)
        return None if self.errors > errors else Part(name.text, rate, quantity, math.prod(factors, start=Fraction(1)))

    def _goes_on(self, row: Row, name: Cell, rate: Cell, quantities: list[Cell]) -> bool:
        """Whether the row is the lower half of a part whose cells are merged."""
        merged = [cell.position.column - 1 in row.merged for cell in (name, rate, *quantities)]
        if any(merged[2:]) and not all(merged):
            with self._blaming(quantities[0]):
                raise QuantityError("conflict", "one quantity is merged over several parts", "give each its own")
        return all(merged)

    def _number(self, cell: Cell, what: str) -> tuple[Fraction, str]:
        if not cell.text:
            raise QuantityError("missing-value", f"the {what} is missing", "fill it in; write 0 if it is none")
        number, rest = self.notation.number(cell, whole=what == "quantity")
        if re.match("0[0-9]", cell.text):
            raise QuantityError(
                "ambiguous-number", f"'{cell.text}' starts with 0", "it may be a code, or half a number"
            )
        if number < 0:
            raise QuantityError("out-of-range", f"the {what} '{cell.text}' is negative", "it must be 0 or more")
        return number, rest

    def _factor(self, cell: Cell, column: Column) -> Fraction:
        number, rest = self._number(cell, "factor")
        if rest not in ("", "%"):
            raise QuantityError("bad-value", f"'{cell.text}' is no factor", "write a plain number")
        return number / 100 if "%" in rest + column.heading.text * (not cell.is_percent) else number

    def _quantity(self, cell: Cell) -> int:
        number, rest = self._number(cell, "quantity")
        if number.denominator != 1 or rest.casefold() not in ("", "x", "pcs", "pc"):
            raise QuantityError("out-of-range", f"the quantity '{cell.text}' is no whole number", "count whole parts")
        return int(number)

    def _rate(self, cell: Cell, unit_cells: list[Cell]) -> Fraction:
        number, rest = self._number(cell, "rate")
        beside = next((each.text for each in unit_cells if not _is_of_quantity(each.text)), "")
        if re.match(r"[-+\d]", rest):
            raise QuantityError("bad-value", f"'{cell.text}' is not one number", "write one, such as 2.5e-6")
        own = [unit_named(text, self.time_unit) for text in (rest, beside) if text]
        unit = self._agreeing(own[0], own[-1], "that in the column of units") if own else self.unit
        if unit is None:
            hint = "put it in the header, as in 'Failure rate (FIT)', or give 'unit: per million hours' in the model"
            raise QuantityError("missing-unit", f"'{cell.text}' has no unit", hint)
        if (self.layout.roles["rate"][0].title in ("mttf", "mtbf")) != (unit.time > 0):
            raise QuantityError("wrong-kind", f"'{cell.text}' is {unit.kind}, unlike its heading", "correct the unit")
        if cell.is_percent and unit.percent:  # The cell shows the unit's sign already.
            number *= 100
        if unit.time > 0 and not number:
            raise QuantityError("out-of-range", "a mean time of 0 is out of range", "it must be above 0")
        return 1 / (number * unit.value) if unit.time > 0 else number * unit.value


def _is_of_quantity(unit: str) -> bool:
    """A column of units often belongs to the quantity."""
    return unit.casefold().rstrip(".") in ("", "ea", "each", "pc", "pcs", "piece", "pieces", "st", "stk", "stück")
