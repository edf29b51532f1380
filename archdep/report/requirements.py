"""The results of `check`, for people and as JUnit XML."""

from collections.abc import Mapping
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from archdep.analysis.check import Check, Outcome
from archdep.interop.rendering import xml_text
from archdep.measure_units import MEASURE_UNITS
from archdep.report import numbers
from archdep.report.document import Bullets, Cell, Heading, Part, Table
from archdep.report.summary import notes_of

_COLUMNS = ("requirement", "of", "time", "status", "value", "low", "high", "limit", "margin", "quality", "note")


def _title(outcome: Outcome, check: Check) -> str:
    of = "" if outcome.of is None else f" of {outcome.of}"
    at = "" if outcome.result.time is None else f" at {numbers.period(outcome.result.time, check.time_unit)}"
    return f"{outcome.requirement}{of}{at}"


def _figures(outcome: Outcome, check: Check) -> tuple[str, str]:
    """The value and the margin."""
    unit = MEASURE_UNITS.get(outcome.result.metric, "number")

    def style(value: float) -> str:
        if unit == "time":
            return "-" * (value < 0) + numbers.duration(abs(value), check.time_unit)
        amount = numbers.money(value, check.currency) if unit.startswith("money") else numbers.plain(value)
        return amount + f" per {check.time_unit}" * (unit in ("rate", "money per time"))

    value = numbers.shown(outcome.result, numbers.percent if unit == "probability" else style)
    return value, "-" if outcome.margin is None else style(outcome.margin)


def check_document(checks: Mapping[str, Check]) -> list[Part]:
    parts: list[Part] = []
    for file, check in checks.items():
        held = sum(outcome.status == "holds" for outcome in check.outcomes)
        rows = [
            (_title(o, check), *_figures(o, check), o.status if o.status == "holds" else o.status.upper())
            for o in check.outcomes
        ]
        parts += [
            Heading(f"{file}: {held} of {len(rows)} requirements hold"),
            Table(("Requirement", "Value", "Margin", "Status"), rows),
        ]
        if notes := notes_of(outcome.result for outcome in check.outcomes):
            parts.append(Bullets(notes))
    return parts


def check_rows(checks: Mapping[str, Check]) -> list[list[Cell]]:
    found = [(file, outcome.to_dict()) for file, check in checks.items() for outcome in check.outcomes]
    return [["file", *_COLUMNS], *([file, *map(row.get, _COLUMNS)] for file, row in found)]


def junit(checks: Mapping[str, Check]) -> str:
    suites = Element("testsuites", name="archdep")
    for file, check in checks.items():
        failures = sum(outcome.status != "holds" for outcome in check.outcomes)
        suite = SubElement(
            suites, "testsuite", name=xml_text(file), tests=str(len(check.outcomes)), failures=str(failures)
        )
        for outcome in check.outcomes:
            case = SubElement(suite, "testcase", classname=xml_text(file), name=xml_text(_title(outcome, check)))
            if outcome.status != "holds":
                message = f"{outcome.status}: {_figures(outcome, check)[0]}"
                SubElement(case, "failure", message=xml_text(message)).text = xml_text(outcome.result.note or "")
    indent(suites)
    return '<?xml version="1.0" encoding="UTF-8"?>\n' + tostring(suites, encoding="unicode") + "\n"
