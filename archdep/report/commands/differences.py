"""The results of `diff`. The Markdown form is meant for a pull request."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

from archdep.analysis.assessment.check import Outcome
from archdep.analysis.assessment.progress import says_time_ran_out
from archdep.analysis.engine.measures import HIGHER_IS_BETTER
from archdep.analysis.engine.results import Result
from archdep.analysis.studies.diff import Change, Diff, Side
from archdep.listing import listed, shortened
from archdep.measure_units import COMPLEMENTS
from archdep.report.commands.requirements import limits_on, status_of, title_of
from archdep.report.text import numbers
from archdep.report.text.document import Bullets, Cell, Heading, Paragraph, Passage, Table, notes_section
from archdep.report.text.measures import Units
from archdep.report.text.result_tables import MOST_NAMES, notes_of, result_rows

_HEADLINE = (
    "availability",
    "downtime_per_year",
    "delivered_share",
    "fill_rate",
    "mtff",
    "mtff_no_repair",
    "reliability",
    "cost",
    "cost_rate",
    "cost_purchase",
)
_REPEATS = ("unavailability", "unreliability", "unreliability_no_repair", "point_unavailability", "mut")
_MOST_CHANGES, _MOST_ALIKE = 50, 5
_PLURALS = {"dependency": "dependencies"}


def _change_text(alike: Sequence[Change]) -> str:
    """Of changes that differ only in the name of what changed."""
    change = alike[0]
    kind = change.kind if len(alike) == 1 else f"{len(alike):,} {_PLURALS.get(change.kind, change.kind + 's')}"
    names = listed([each.name for each in alike], _MOST_ALIKE)
    what = f"{kind} {names}".strip() if len(alike) == 1 else f"{kind} ({names})"
    if change.key is None:
        details = change.before if change.after is None else change.after
        return f"{'Removed' if change.after is None else 'Added'} {what}{': ' * bool(details)}{details}"
    values = f"{change.before or 'none'} → {change.after or 'none'}"
    return f"{what[0].upper()}{what[1:]}: {'' if change.key == 'structure' else change.key + ' '}{values}"


def _deciding(old: Side, new: Side, row: int) -> tuple[Result, Result]:
    """A chance of success is judged by its complement, which has the digits."""
    before, after = old.results[row], new.results[row]
    for one, other in zip(old.results, new.results, strict=True):
        if (one.metric, one.time) == (COMPLEMENTS.get(before.metric), before.time):
            return one, other
    return before, after


def _are_same(before: Result, after: Result) -> bool:
    """Close to 1, what counts is the distance from 1: ten nines are not eleven."""
    if before.value is None or after.value is None or before.low is not None or after.low is not None:
        return False
    if before.metric in COMPLEMENTS and before.value > 0.5:
        return math.isclose(1 - before.value, 1 - after.value, rel_tol=1e-9, abs_tol=1e-14)
    return math.isclose(before.value, after.value, rel_tol=1e-9)


def _between(before: Result, after: Result) -> list[float]:
    """A value that parts two results, if there is one. Rounded onto neither side of it, they cannot read alike."""
    if before.span is None or after.span is None or _are_same(before, after):
        return []
    lower, upper = sorted([before.span, after.span])
    return [(lower[1] + upper[0]) / 2] if lower[1] < upper[0] < math.inf else []


def _values(old: Side, new: Side, row: int, time_unit: str) -> list[str]:
    def cells(results: Sequence[Result], limits: Sequence[float]) -> list[str]:
        return [
            Units(time_unit, side.currency).shown(result, [*limits, *limits_on(result, side.outcomes)])
            for side, result in zip((old, new), results, strict=True)
        ]

    pair, deciding = (old.results[row], new.results[row]), _deciding(old, new, row)
    found, parting = cells(pair, []), _between(*deciding)
    if parting and found[0] == found[1]:
        found = cells(pair, _between(*pair))
    if parting and found[0] == found[1] and deciding != pair:
        found = [f"1 - {numbers.shown(result, numbers.plain, parting)}" for result in deciding]
    return found


def _movement(old: Side, new: Side, row: int) -> str:
    metric, (before, after) = old.results[row].metric, _deciding(old, new, row)
    rising_is_better = before.metric in HIGHER_IS_BETTER
    if before.span is None or after.span is None or before.value is None or after.value is None:
        return "-"
    if metric.startswith("cost") and old.currency and new.currency and old.currency != new.currency:
        return "-"
    if _are_same(before, after):
        return "same"
    if before.span[0] <= after.span[1] and after.span[0] <= before.span[1]:
        return "too close to call"
    word = "better" if (after.value > before.value) == rising_is_better else "worse"
    if metric.startswith("cost"):
        word = "dearer" if after.value > before.value else "cheaper"
    if metric in COMPLEMENTS or not 0 < before.value < math.inf or math.isinf(after.value):
        return word
    ratio = after.value / before.value
    size = f"{numbers.plain(ratio, 3)} times" if ratio >= 2 else f"{'+-'[ratio < 1]}{numbers.share(abs(ratio - 1))}"
    return f"{word} ({size})"


def _label(diff: Diff, row: int) -> tuple[str, list[str]]:
    """With what follows each design's value: its time, where the designs have different ones."""
    results, units = [design.results[row] for design in diff.designs], Units(diff.time_unit, "")
    labels, bare = [units.label(result.metric, result.time) for result in results], units.label(results[0].metric)
    if len(set(labels)) == 1:
        return labels[0], [""] * len(labels)
    return bare, [label.removeprefix(bare) for label in labels]


def _shown_rows(diff: Diff, every: bool, many: bool) -> list[int]:
    def is_shown(row: Sequence[Result]) -> bool:
        metric = row[0].metric
        wanted = metric in _HEADLINE if many else metric not in _REPEATS
        return every or (wanted and any(r.value or (r.value == 0 and not metric.startswith("cost")) for r in row))

    rows = zip(*(design.results for design in diff.designs), strict=True)
    return [number for number, row in enumerate(rows) if is_shown(row)]


def _design_changes(design: Side) -> list[str]:
    alike: dict[Change, list[Change]] = defaultdict(list)
    for change in design.changes:
        alike[change._replace(name="")].append(change)
    return shortened(list(map(_change_text, alike.values())), _MOST_CHANGES) or ["The design is the same."]


def _single_points(design: Side) -> list[str]:
    moves = (("New single points of failure", design.gained), ("No longer single points of failure", design.lost))
    return [f"{words}: {listed(names, MOST_NAMES)}" for words, names in moves if names]


def _requirement_rows(diff: Diff) -> Iterator[tuple[str, list[Outcome | None]]]:
    """A limit on PFDavg stays one requirement when the test interval, and with it its time, changes."""

    def keyed(design: Side) -> dict[str, Outcome]:
        untimed = [title_of(replace(o, result=replace(o.result, time=None)), diff.time_unit) for o in design.outcomes]
        counts = Counter(untimed)
        return {
            bare
            if o.result.metric == "interval_unavailability" and counts[bare] == 1
            else title_of(o, diff.time_unit): o
            for bare, o in zip(untimed, design.outcomes, strict=True)
        }

    each = list(map(keyed, diff.designs))
    for key in dict.fromkeys(key for outcomes in each for key in outcomes):
        row = [outcomes.get(key) for outcomes in each]
        titles = {title_of(outcome, diff.time_unit) for outcome in row if outcome}
        yield titles.pop() if len(titles) == 1 else key, row


def _pair(diff: Diff, every: bool) -> list[Passage]:
    old, new = diff.designs
    rows = [
        (label, *map(str.__add__, _values(old, new, row, diff.time_unit), times), _movement(old, new, row))
        for row in _shown_rows(diff, every, many=False)
        for label, times in [_label(diff, row)]
    ]
    requirements = list(_requirement_rows(diff))
    parts: list[Passage] = [Heading(f"{diff.name}: {old.label} → {new.label}")]
    for words, was in (("No longer", "holds"), ("New, and not", None)):
        if broken := [t for t, (a, b) in requirements if b and b.status != "holds" and (a and a.status) == was]:
            parts.append(Paragraph(f"{words} shown to hold: {'; '.join(broken)}."))
    parts += [Heading("Changes"), Bullets(_design_changes(new))]
    parts += [Heading("Measures"), Table(("Measure", old.label, new.label, "Change"), rows)]
    if requirements:
        statuses = [[title, *(status_of(o) if o else "-" for o in outcomes)] for title, outcomes in requirements]
        parts += [Heading("Requirements"), Table(("Requirement", old.label, new.label), statuses)]
    unchanged = f"The same: {listed(new.single_points_of_failure, MOST_NAMES) or 'none'}"
    return [*parts, Heading("Single points of failure"), Bullets(_single_points(new) or [unchanged])]


def side_by_side(diff: Diff, every: bool = False) -> list[Passage]:
    """A row for each measure and a column for each design, in tables of a width that fits a page."""
    parts: list[Passage] = []
    shown, requirements = _shown_rows(diff, every, many=True), list(_requirement_rows(diff))
    labels, rows = {row: _label(diff, row) for row in shown}, []
    for number, design in enumerate(diff.designs):
        units, held = Units(diff.time_unit, design.currency), sum(o.status == "holds" for o in design.outcomes)
        met = [f"{held} of {len(design.outcomes)}"] if requirements else []
        rows.append(
            [
                design.label,
                *(
                    units.shown(design.results[n], limits_on(design.results[n], design.outcomes)) + times[number]
                    for n, (_, times) in labels.items()
                ),
                *met,
                str(len(design.single_points_of_failure)),
            ]
        )
    heading = [
        "Design",
        *(label for label, _ in labels.values()),
        *["Requirements met"] * bool(requirements),
        "Single points of failure",
    ]
    start = 1
    while start < len(heading):
        widths = [max(len(row[column]) for row in (heading, *rows)) + 2 for column in range(len(heading))]
        stop = max(
            n for n in range(start + 1, len(heading) + 1) if n == start + 1 or widths[0] + sum(widths[start:n]) <= 110
        )
        parts += [Table([heading[0], *heading[start:stop]], [[row[0], *row[start:stop]] for row in rows])]
        start = stop
    for design in diff.designs[1:]:
        parts += [Heading(design.label), Bullets([*_design_changes(design), *_single_points(design)])]
    return parts


def diff_document(diff: Diff, every: bool) -> list[Passage]:
    """With `every`, no measure is left out for repeating another."""
    many = len(diff.designs) != 2
    parts = [Heading(f"{diff.name}: variants"), *side_by_side(diff, every)] if many else _pair(diff, every)
    shown = [design.results[row] for row in _shown_rows(diff, every, many) for design in diff.designs]
    late = [r for design in diff.designs for r in design.results if r.metric in _HEADLINE and says_time_ran_out(r.note)]
    required = [o.result for design in diff.designs for o in design.outcomes if says_time_ran_out(o.result.note)]
    notes = notes_of([*shown, *late, *required], in_words=True)
    return [*parts, *notes_section(notes)]


def diff_rows(diff: Diff) -> list[list[Cell]]:
    heading, *_ = result_rows(())
    return [["design", *heading], *([d.label, *row] for d in diff.designs for row in result_rows(d.results)[1:])]
