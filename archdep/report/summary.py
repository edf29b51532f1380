"""The results of `analyze`: a summary in plain words, or a table of the measures asked for."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import groupby

from archdep.analysis.results import Analysis, Result, WeakPoints
from archdep.measure_units import OUTCOME_FREQUENCY
from archdep.quantities import HOURS
from archdep.report import numbers
from archdep.report.causes import causes_in_brief
from archdep.report.document import Bullets, Cell, Heading, Paragraph, Part, Table, notes_section
from archdep.report.measures import Units
from archdep.report.numbers import Style, shown

_MOST_NAMES = 12
_MOST_PARTS = 8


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


def measure_table(analysis: Analysis) -> list[Part]:
    return [
        Heading(analysis.name),
        result_table(analysis),
        *weak_point_parts(analysis.weak_points, analysis.time_unit),
        *_submodels(analysis),
        *_parts(analysis),
        *notes_section(notes_of(analysis)),
    ]


def summary(analysis: Analysis) -> list[Part]:
    lines = _Lines(analysis)
    rows = list(lines.rows())
    return [
        Heading(analysis.name),
        Table(None, rows),
        *weak_point_parts(analysis.weak_points, analysis.time_unit),
        *causes_in_brief(analysis.causes, analysis.time_unit),
        *event_tree_parts(analysis),
        *parts_count_parts(analysis, _MOST_PARTS),
        *_submodels(analysis),
        *_parts(analysis),
        *notes_section(notes_of(lines.used)),
    ]


def headlines(analysis: Analysis) -> list[tuple[str, str]]:
    if any(result.metric == "availability" for result in analysis):
        return list(_Lines(analysis).rows())
    units = Units(analysis.time_unit, analysis.currency)
    return [(units.label(result.metric, result.time), units.shown(result)) for result in analysis]


class _Lines:
    """The headline figures. `used` collects the results that they show."""

    def __init__(self, analysis: Analysis) -> None:
        self.analysis, self.unit = analysis, analysis.time_unit
        self.by_metric: dict[str, list[Result]] = defaultdict(list)
        for result in analysis:
            self.by_metric[result.metric].append(result)
        self.used: list[Result] = []

    def _show(self, result: Result, style: Style) -> str:
        self.used.append(result)
        return shown(result, style)

    def _duration(self, value: float) -> str:
        return numbers.duration(value, self.unit)

    def _money(self, value: float) -> str:
        return numbers.money(value, self.analysis.currency)

    def _chance(self, result: Result, complement: Result) -> str:
        exact = complement.value if result.low is None else None
        return self._show(result, lambda value: numbers.percent(value, exact))

    def rows(self) -> Iterator[tuple[str, str]]:
        if "availability" in self.by_metric:
            yield from self._long_run()
        yield from self._first_failure()
        for up, down in zip(self.by_metric["point_availability"], self.by_metric["point_unavailability"], strict=True):
            yield f"Up at {numbers.period(up.time or 0, self.unit)}", self._chance(up, down)
        if self.analysis.sil is not None:
            mean = max(self.by_metric["interval_unavailability"], key=lambda result: result.time or 0)
            band = f"in the band of SIL {self.analysis.sil}" if self.analysis.sil else "too high for SIL 1"
            if mean.low is not None and mean.low < 10.0 ** -(self.analysis.sil + 1) and self.analysis.sil < 4:
                band = "too wide to name one band of SIL"
            period = numbers.period(mean.time or 0, self.unit)
            yield f"PFDavg over {period}", f"{self._show(mean, numbers.plain)}, {band}"
        self.used += [result for result in self.by_metric["interval_unavailability"] if result.value is None]
        yield from self._costs()

    def _long_run(self) -> Iterator[tuple[str, str]]:
        up, down, downtime, mtbf, mdt = (
            self.by_metric[name][0] for name in ("availability", "unavailability", "downtime_per_year", "mtbf", "mdt")
        )
        if up.value == 0 and up.quality == "exact":
            yield "Availability", "0% in the long run: what fails is not repaired"
            return
        worst = down.value if down.high is None else down.high
        nines = numbers.nines(worst or 0)
        yield (
            "Availability",
            self._chance(up, down) + (f" ({'' if down.high is None else 'at least '}{nines})" if nines else ""),
        )
        if downtime.value is not None:
            yield "Downtime a year", self._show(downtime, self._duration)
        if mdt.value is not None:
            yield (
                "Outages",
                f"one every {self._show(mtbf, self._duration)}, lasting {self._show(mdt, self._duration)}",
            )

    def _first_failure(self) -> Iterator[tuple[str, str]]:
        # A block diagram or fault tree may have only the measures without repair.
        unrepaired = self.by_metric["mtff"][0].value is None and any(
            r.value is not None for r in self.by_metric["mtff_no_repair"]
        )
        for suffix, remark in (("", ""), ("_no_repair", " without repair"))[: 1 + unrepaired]:
            mean = self._show(self.by_metric[f"mtff{suffix}"][0], self._duration)
            yield f"Mean time to first failure{remark}", mean + ", since it may never fail" * (mean == "infinite")
            for up, down in zip(
                self.by_metric[f"reliability{suffix}"], self.by_metric[f"unreliability{suffix}"], strict=True
            ):
                chance = self._chance(up, down) + ("" if up.value is None else " chance of no outage")
                yield f"Reliability over {numbers.period(up.time or 0, self.unit)}{remark}", chance

    def _costs(self) -> Iterator[tuple[str, str]]:
        has_none = all(result.span == (0, 0) for name in ("cost", "cost_rate") for result in self.by_metric[name])
        for cost in () if has_none else self.by_metric["cost"]:
            yield f"Operating cost over {numbers.period(cost.time or 0, self.unit)}", self._show(cost, self._money)
        for rate in () if has_none else self.by_metric["cost_rate"]:
            yield (
                "Operating cost in the long run",
                self._show(rate, lambda value: f"{self._money(value)} per {self.unit}"),
            )
        down = self.by_metric["unavailability"][0]
        if price := self.analysis.downtime_cost * (down.value is not None):
            yield (
                "Of that, for downtime",
                self._show(down, lambda value: f"{self._money(price * value)} per {self.unit}"),
            )
        for purchase in self.by_metric["cost_purchase"]:
            if purchase.value:
                yield "Purchases", self._show(purchase, self._money)


def listed(names: tuple[str, ...], joiner: str = ", ") -> str:
    more = f" and {len(names) - _MOST_NAMES:,} more" if len(names) > _MOST_NAMES else ""
    return joiner.join(names[:_MOST_NAMES]) + more


def weak_point_parts(weak: WeakPoints, time_unit: str) -> list[Part]:
    parts: list[Part] = []
    if weak.single_points is not None:
        parts.append(Paragraph(f"Single points of failure: {listed(weak.single_points) or 'none'}"))
    if weak.cut_sets and weak.count is not None:
        which = "all" if weak.count == len(weak.cut_sets) else f"the likeliest {len(weak.cut_sets)} of"
        parts.append(Heading(f"Minimal cut sets ({which} {numbers.count(weak.count)})"))
        heading = (
            "The system is down if these fail",
            f"Chance in {numbers.period(weak.time or 0, time_unit)} without repair",
        )
        parts.append(
            Table(
                heading,
                [(listed(cut.members, " + ") or "nothing", numbers.plain(cut.probability, 3)) for cut in weak.cut_sets],
            )
        )
    return [*parts, Paragraph(f"Note: {weak.note}.")] if weak.note else parts


def _parts(analysis: Analysis) -> list[Part]:
    document: list[Part] = []
    for purpose, found in groupby(analysis.parts or (), lambda part: part.purpose):
        parts = list(found)
        rows = [
            (
                listed(p.members[:3]) + ", ..." * (len(p.members) > 3),
                f"{p.units:,}",
                f"{p.copies:,}",
                "-" if p.states is None else f"{p.states:,}",
                p.method,
            )
            for p in parts[:_MOST_PARTS]
        ]
        rest = f", the largest {_MOST_PARTS} kinds shown" if len(parts) > _MOST_PARTS else ""
        document.append(Heading(f"Independent parts for {purpose} ({sum(part.copies for part in parts):,}{rest})"))
        document.append(Table(("Part", "Units", "Copies", "States", "Method"), rows))
        if parts[0].coupled_by:
            document.append(Bullets([f"The largest is coupled by {listed(parts[0].coupled_by)}."]))
    return document


def event_tree_parts(analysis: Analysis) -> list[Part]:
    units, document = Units(analysis.time_unit, analysis.currency), list[Part]()
    for tree, sequences, outcomes in analysis.event_trees:
        rows = [
            (name, units.shown(result), numbers.duration(1 / result.value, units.time_unit) if result.value else "-")
            for name, result in outcomes.items()
        ]
        document += [
            Heading(f"Outcomes of {tree.name} ({units.amount(OUTCOME_FREQUENCY, tree.frequency)})"),
            Table(("Outcome", "Frequency", "Once in"), rows),
        ]
        notes = [result.note for result in outcomes.values() if result.note][:1]
        if (time := sequences[0].time) is not None:
            notes.append(
                f"these are means over {numbers.period(time, units.time_unit)}, since a unit is never repaired"
            )
        document += [Paragraph(f"Note: {'; '.join(notes)}.")] if notes else []
    return document


def parts_count_parts(analysis: Analysis, most: int) -> list[Part]:
    per_million_hours, document = 1e6 / float(HOURS[analysis.time_unit]), list[Part]()
    for component, total, parts in analysis.parts_counts:
        rows = [
            (p.name, f"{p.quantity:,}", numbers.plain(p.share * total * per_million_hours), numbers.share(p.share))
            for p in parts[:most]
        ]
        if rest := sum(part.share for part in parts[most:]):
            rows.append(
                (
                    f"{len(parts) - most:,} others",
                    "",
                    numbers.plain(rest * total * per_million_hours),
                    numbers.share(rest),
                )
            )
        document += [
            Heading(f"Parts of {component}: {numbers.plain(total * per_million_hours, 7)} failures per million hours"),
            Table(("Part", "Quantity", "Per million hours", "Share"), rows),
        ]
    return document


def _submodels(analysis: Analysis) -> list[Part]:
    document: list[Part] = []
    for inner in analysis.submodels:
        likeliest = dict(sorted(inner.states.items(), key=lambda item: -item[1])[:_MOST_PARTS])
        groups = (
            ("Chance of", likeliest),
            ("Mean tokens in", inner.mean_tokens),
            (f"Firings per {analysis.time_unit} of", inner.throughputs),
        )
        remark = "" if inner.quality == "exact" else " (approximate: its delays taken as exponential)"
        document.append(Heading(f"Inside {inner.component}, in the long run{remark}"))
        document.append(
            Table(
                None,
                [(f"{what} {name}", numbers.plain(value)) for what, values in groups for name, value in values.items()],
            )
        )
    return document
