"""What causes most downtime, and what helps most, in plain words."""

from archdep.analysis.results import Cause, Causes
from archdep.report import numbers
from archdep.report.document import Heading, Paragraph, Part, Table

_WORDS = {"component": "{}", "failover": "the failover of {}", "crew": "waiting for {}", "dependency": "{}"}


def cause_name(cause: Cause) -> str:
    return _WORDS.get(cause.kind, "{}").format(cause.name)


def _subject(causes: Causes, time_unit: str) -> str:
    return "downtime" if causes.time is None else f"chance of failure in {numbers.period(causes.time, time_unit)}"


def advice(causes: Causes, time_unit: str) -> str:
    """Empty if there is none."""
    subject, about = _subject(causes, time_unit), "about " * (causes.quality != "exact")
    sentences = []
    if causes.causes:
        first = causes.causes[0]
        tied = [cause_name(cause) for cause in causes.causes if cause.share >= first.share * (1 - 1e-6)]
        names = " and ".join(filter(None, (", ".join(tied[:-1]), tied[-1])))
        lead = "causes of the {} are {}, each" if len(tied) > 1 else "cause of the {} is {},"
        sentences.append(f"The largest {lead.format(subject, names)} with {about}{numbers.share(first.share)}.")
    if (best := causes.improvement) is not None:
        sentences.append(f"It helps most to {best.action} {best.name}: that removes {about}{numbers.share(best.gain)}.")
    return " ".join(sentences)


def causes_document(causes: Causes | None, time_unit: str, most: int) -> list[Part]:
    if causes is None:
        return []
    subject = _subject(causes, time_unit)
    parts: list[Part] = []
    if causes.causes:
        rows = [(cause_name(cause), numbers.share(cause.share)) for cause in causes.causes[:most]]
        parts += [
            Heading(f"Causes of the {subject}{' (approximate)' * (causes.quality != 'exact')}"),
            Table(("Cause", "Share that would go without it"), rows),
            Paragraph(advice(causes, time_unit)),
        ]
    return [*parts, Paragraph(f"Note on the causes of the {subject}: {causes.note}.")] if causes.note else parts
