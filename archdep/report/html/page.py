"""`report`: one HTML file that needs nothing else. The same input gives the same bytes."""

import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from archdep.analysis.engine.effort import Effort, Progress
from archdep.analysis.inputs.model import Model, Origin, content_of, loaded
from archdep.analysis.inputs.times import Time, time_of
from archdep.analysis.studies.report_data import ReportData
from archdep.errors import UnsolvedError, UsageError, needing_extra
from archdep.files import check_writable, write_atomically
from archdep.interop.rendering import render
from archdep.limits import DEFAULT_MAX_STATES
from archdep.listing import listed
from archdep.report.commands import summary
from archdep.report.commands.causes import advice, cause_name, causes_document, share_of
from archdep.report.commands.comparison import comparison_table, conclusion
from archdep.report.commands.differences import side_by_side
from archdep.report.commands.headlines import headlines
from archdep.report.commands.importance import sensitivity_document
from archdep.report.commands.requirements import outcome_table
from archdep.report.commands.worksheet import worksheet_parts
from archdep.report.drawing.draw import VIEWS, first_sheets, sheets_of
from archdep.report.drawing.formats import as_svg, with_margin
from archdep.report.drawing.graph import Sheet
from archdep.report.drawing.sequences import event_tree_sheet
from archdep.report.html.inputs import assumptions_of, input_parts
from archdep.report.plots.charts import curves
from archdep.report.plots.figures import plotted
from archdep.report.text.document import Bullets, Heading, Paragraph, Passage, Table, notes_section, printable
from archdep.report.text.measures import Units
from archdep.report.text.result_tables import MOST_NAMES, notes_of, result_table
from archdep.version import VERSION

_SHEETS = {"rbd": 10, "dft": 4, "ctmc": 2, "gspn": 1}
_ROWS = 12
_QUALITIES = {
    "exact": "the model as written, to a relative error under 1e-8",
    "bounds": "the value is sure to lie in the range",
    "estimate": "from a simulation; the range is a 99% confidence interval",
    "approximate": "the method leaves out a feature, which a note names",
    "unavailable": "a note says why",
}
_METHODS = "rbd is a block diagram, dft a dynamic fault tree, ctmc a Markov chain and gspn a Petri net."


class Figure(NamedTuple):
    """`svg` is markup of ours, in which users' text is escaped."""

    svg: str
    width: float
    caption: str = ""
    notes: Sequence[str] = ()


class Bars(NamedTuple):
    rows: Sequence[tuple[str, float, str]]  # A name, a share and that share in words.


class Charts(NamedTuple):
    figures: Sequence[Figure]


Content = Passage | Figure | Bars | Charts


def write_report(
    model: Model | Origin,
    output: str | os.PathLike[str] | None = None,
    *,
    time: Time | None = None,
    top: str | None = None,
    seed: int = 0,
    max_states: int = DEFAULT_MAX_STATES,
    effort: float = 1.0,
    progress: Progress = None,
) -> str:
    """Return the HTML, and write it to `output` if that is given. `effort` scales the work on bounds and estimates."""
    with needing_extra("report", "a report"):
        import matplotlib  # noqa: F401
        import pygraphviz  # noqa: F401
    model = loaded(model)
    check_writable(None if output is None else Path(output), inputs=model.files)
    if not 0 < effort <= 1e6:
        raise UsageError("the effort must be above 0, and at most a million")
    fingerprint, units = model.fingerprint, Units(model.time_unit, model.currency)
    data = ReportData(model, time_of(model, time), top, Effort("auto", seed, max_states, persistence=effort), progress)
    sections = {title: parts for title, parts in _sections(data, units) if parts}
    settings = [f"variant {model.variant}"] * bool(model.variant) + [f"block {top}"] * bool(top)
    settings += [f"{name} = {value}" for name, value in model.parameters.items()]
    record = [("Model", model.path.name if model.path else model.name), ("SHA-256", fingerprint)]
    record += [
        ("Settings", ", ".join(settings) or "as written"),
        ("Seed", str(seed)),
        ("Written by", f"archdep {VERSION}"),
    ]
    late = [Paragraph("A step ran out of time, so another run may give more results than this one.")]
    sections["Record"] = [Table(None, record), *late * data.ran_out_of_time]
    held = sum(outcome.status == "holds" for outcome in data.outcomes)
    html = render(
        "report.html",
        title=model.name,
        description=content_of(model).description,
        settings=", ".join(settings),
        held=held,
        failing=sum(outcome.status == "fails" for outcome in data.outcomes),
        requirements=len(data.outcomes),
        tiles=[(label, *_split(value)) for label, value in headlines(data.analysis)],
        verdict=_verdict(data, units),
        sections=sections,
        kind=lambda part: type(part).__name__,
        plain=printable,
    )
    if output is not None:
        write_atomically(Path(output), html)
    return html


def _split(headline: str) -> tuple[str, str]:
    """The figure, and the words that follow it."""
    figure = re.split(r" \(| chance of|, ", headline)[0]
    return figure, headline.removeprefix(figure).lstrip(", ")


def _verdict(data: ReportData, units: Units) -> list[Content]:
    analysis = data.analysis
    points = listed(analysis.single_points_of_failure or (), MOST_NAMES) or "none"
    weak = [f"Single points of failure: {points}.", advice(analysis.causes, units.time_unit) if analysis.causes else ""]
    parts: list[Content] = [outcome_table(data.outcomes, units)] if data.outcomes else []
    parts += [Heading("Weak points"), Bullets(list(filter(None, weak)))]
    if data.comparison.disagreements:
        parts.append(
            Paragraph(f"Do not rely on these results: the formalisms were compared. {conclusion(data.comparison)}")
        )
    warnings = [warning.message for warning in data.model.warnings[:_ROWS]]
    return [*parts, Heading("Warnings about the model"), Bullets(warnings)] if warnings else parts


def _sections(data: ReportData, units: Units) -> Iterator[tuple[str, Sequence[Content]]]:
    analysis, model = data.analysis, data.model
    yield (
        "Diagrams",
        [part for view in _SHEETS if view == "dft" or not model.is_fault_tree for part in _diagrams(data, view)],
    )
    charts = [] if not data.traits.has_failure_times else curves({"": data.curves}, units)
    captions = {
        "Reliability": "R(t): the chance of no outage up to t",
        "Point availability": "A(t): the chance of being up at t",
    }
    figures = [Figure(_inline(plotted("", [c], "svg", 5.0), n), 480, captions[c.y_label]) for n, c in enumerate(charts)]
    yield "Over time", [Charts(figures)] if figures else []
    yield "Causes", _causes(data)
    yield "Cut sets", summary.weak_point_parts(analysis.weak_points, units.time_unit)
    trees: list[Content] = [_figure(event_tree_sheet(tree, units), "Event tree") for tree in analysis.event_trees]
    yield "Event trees", [*trees, *summary.event_tree_parts(analysis)]
    importance = sensitivity_document(data.importance, _ROWS, is_whole=False)
    if not importance and not model.is_fault_tree:
        importance = [Paragraph("It has no quick exact answer for this model; 'archdep importance' estimates it.")]
    yield "Sensitivity", importance
    has_modes = bool(content_of(model).failure_modes)
    yield "Failure modes", worksheet_parts(data.fmea, narrow=True, most=200) if has_modes else []
    yield "Parts", summary.parts_count_parts(analysis, 2 * _ROWS)
    variants, left_out = data.variants
    yield "Variants", [*(side_by_side(variants) if variants else []), *notes_section(left_out)]
    yield "Cross-check", _cross_check(data)
    yield "Inputs", input_parts(model)
    yield "Assumptions", [Bullets(list(assumptions_of(data.subject)))]
    yield "Method and quality", _qualities(data)


def _figure(sheet: Sheet, view: str) -> Figure:
    scene, caption = with_margin(sheet.scene), f"{view}: {sheet.title}"
    return Figure(as_svg(scene, caption), scene.width, caption, sheet.notes)


def _diagrams(data: ReportData, view: str) -> Sequence[Content]:
    name = VIEWS[view][0].upper() + VIEWS[view][1:]
    try:
        sheets = sheets_of(data.model, view, data.top, None, data.evaluator.fresh_budget())
        return [_figure(sheet, name) for sheet in first_sheets(sheets, _SHEETS[view])[0]]
    except UnsolvedError as error:
        return [Paragraph(f"There is no {VIEWS[view]}: {error}.")]


def _inline(svg: bytes, number: int) -> str:
    """Without the prologue and the names that several charts would share."""
    text = svg.decode()
    text = re.sub(
        r"(?s)<metadata>.*?</metadata>|<style.*?</style>|(?<=<g) id=\"[^\"]*\"", "", text[text.index("<svg") :]
    )
    return re.sub(r'( id="|href="#|url\(#)', rf"\g<1>chart{number}", text)


def _causes(data: ReportData) -> Sequence[Content]:
    causes = data.analysis.causes
    return [
        Bars([(cause_name(c, causes), min(c.share, 1), share_of(c, causes)) for c in causes.leading])
        if isinstance(part, Table) and causes
        else part
        for part in causes_document(causes, data.model.time_unit, _ROWS)
    ] + [
        Paragraph("A share is what would go if that cause were gone. Shares overlap where it takes two failures.")
    ] * bool(causes and causes.causes)


def _cross_check(data: ReportData) -> Sequence[Content]:
    comparison = data.comparison
    lead = f"Each formalism gets a translation of its own. {_METHODS} Times are in {comparison.time_unit}s."
    notes = [re.split("; (use|raise) --", note)[0] for note in notes_of(comparison, by_method=True)]
    parts: list[Content] = [Paragraph(lead), comparison_table(comparison), Paragraph(conclusion(comparison))]
    return [*parts, Heading("Not compared (~ approximate, - unavailable)"), Bullets(notes)] if notes else parts


def _qualities(data: ReportData) -> Sequence[Content]:
    analysis = data.analysis
    used = {result.quality for result in analysis}
    key = [f"{quality}: {meaning}." for quality, meaning in _QUALITIES.items() if quality in used]
    return [
        result_table(analysis),
        Bullets([*key, _METHODS]),
        *notes_section([note.replace("raise --timeout", "raise --effort") for note in notes_of(analysis)]),
    ]
