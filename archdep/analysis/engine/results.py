"""A result with its quality, and what every collection of results can do."""

import html
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, get_args

from archdep.errors import Remedy, TooLargeError, UnsolvedError, UsageError
from archdep.measure_units import time_power
from archdep.version import JSON_FORMAT

Quality = Literal["exact", "bounds", "estimate", "approximate", "unavailable"]
_REMEDIES = {
    Remedy.MORE_TIME: "raise --timeout",
    Remedy.MORE_STATES: "raise --max-states",
    Remedy.FEWER_STATES: "lower --max-states",
    Remedy.CHAIN: "use --method ctmc",
    Remedy.SIMULATION: "use --method simulation",
}


def worst_quality(qualities: Iterable[str]) -> Quality:
    found = set(qualities)
    worst: Quality = next(quality for quality in reversed(get_args(Quality)) if quality in found)
    return worst


def json_number(value: float | None) -> float | str | None:
    return value if value is None or math.isfinite(value) else str(value)


@dataclass(frozen=True, slots=True, kw_only=True)
class Result:
    """One measure at one time, and how far it can be trusted. Values are in the model's time unit."""

    metric: str
    time: float | None
    value: float | None
    quality: Quality
    method: str
    low: float | None = None
    high: float | None = None
    note: str | None = None

    def to_dict(self) -> dict[str, Any]:
        found = {"metric": self.metric, "time": self.time, "value": json_number(self.value), "quality": self.quality}
        if self.low is not None:
            found |= {"low": json_number(self.low), "high": json_number(self.high)}
        found["method"] = self.method
        return found if self.note is None else found | {"note": self.note}

    def rescaled(self, scale: float) -> "Result":
        """In a time unit of which `scale` make one of the present."""
        factor = scale ** time_power(self.metric)
        value, low, high = (each and each * factor for each in (self.value, self.low, self.high))
        return replace(self, time=self.time and self.time * scale, value=value, low=low, high=high)

    def brief(self) -> str:
        value = "" if self.value is None else f"{self.value:.10g}"
        return value if self.quality == "exact" else f"{value} ({self.quality})".strip()

    @property
    def span(self) -> tuple[float, float] | None:
        """Where the true value lies, or None if this result makes no such claim."""
        if self.value is None or self.quality == "approximate":
            return None
        return (self.value, self.value) if self.low is None or self.high is None else (self.low, self.high)


def reason_of(why: Exception | str) -> str:
    """Why there is no answer, and what to do."""
    if isinstance(why, MemoryError):
        why = TooLargeError("memory ran out", remedy=Remedy.FEWER_STATES)
    return f"{why}; {_REMEDIES[why.remedy]}" if isinstance(why, UnsolvedError) and why.remedy else str(why)


def unavailable(metric: str, time: float | None, method: str, why: UnsolvedError | str) -> Result:
    return Result(metric=metric, time=time, value=None, quality="unavailable", method=method, note=reason_of(why))


class Tabular:
    """Prints as a table, in a terminal and in a notebook."""

    def _rows(self) -> Sequence[Sequence[str]]:
        """The heading, then the rows."""
        raise NotImplementedError

    def __repr__(self) -> str:
        rows = self._rows()
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)

    def _repr_html_(self) -> str:
        lines = (
            "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in row) + "</tr>"
            for number, row in enumerate(self._rows())
            for tag in ["td" if number else "th"]
        )
        return f"<table>{''.join(lines)}</table>"


@dataclass(frozen=True, kw_only=True, repr=False)
class Results(Tabular):
    name: str
    time_unit: str
    results: tuple[Result, ...]
    currency: str = ""

    def __iter__(self) -> Iterator[Result]:
        return iter(self.results)

    def result(self, metric: str, time: float | None = None, method: str | None = None) -> Result:
        """The one result of this measure; give `time` or `method` where there are several."""
        found = [r for r in self if r.metric == metric and time in (None, r.time) and method in (None, r.method)]
        if len(found) != 1:
            raise UsageError(f"there are {len(found)} results for '{metric}'; ask for it, and give its time and method")
        return found[0]

    def __getitem__(self, metric: str) -> float:
        """The value of a measure. Raises `UnsolvedError` if it is unavailable; see `result` for its quality."""
        found = self.result(metric)
        if found.value is None:
            raise UnsolvedError(f"{metric} is unavailable: {found.note}")
        return found.value

    def to_dict(self) -> dict[str, Any]:
        results = [result.to_dict() for result in self]
        return {"format": JSON_FORMAT, "name": self.name, "time_unit": self.time_unit, "results": results}

    def _rows(self) -> Sequence[Sequence[str]]:
        def cell(value: float | None) -> str:
            return "" if value is None else f"{value:.10g}"

        heading = ("metric", f"time ({self.time_unit})", "value", "quality", "method", "low", "high", "note")
        rows = [
            (r.metric, cell(r.time), cell(r.value), r.quality, r.method, cell(r.low), cell(r.high), r.note or "")
            for r in self
        ]
        used = [column for column in range(len(heading)) if any(row[column] for row in rows)]
        return [[row[column] for column in used] for row in (heading, *rows)]
