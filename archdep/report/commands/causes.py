"""What causes most downtime, and what helps most, in plain words."""

from archdep.analysis.assessment.overview import Cause, Causes
from archdep.report.text import numbers
from archdep.report.text.document import Heading, Paragraph, Passage, Table

_WORDS = {"component": "{}", "failover": "the failover of {}", "crew": "waiting for {}", "dependency": "{}"}
_NAMED = 3


def cause_name(cause: Cause) -> str:
    return _WORDS.get(cause.kind, "{}").format(cause.name)


def _subject(causes: Causes, time_unit: str) -> str:
    return "downtime" if causes.time is None else f"chance of failure in {numbers.period(causes.time, time_unit)}"


def advice(causes: Causes, time_unit: str) -> str:
    """Empty if there is none."""
    subject, about = _subject(causes, time_unit), "about " * (causes.quality != "exact")
    sentences = []
    if named := [f"{cause_name(cause)} ({about}{numbers.share(cause.share)})" for cause in causes.causes[:_NAMED]]:
        listed = " and ".join(filter(None, (", ".join(named[:-1]), named[-1])))
        sentences.append(
            f"The main {'causes of the {} are' if named[1:] else 'cause of the {} is'} ".format(subject) + f"{listed}."
        )
    if (best := causes.improvement) is not None:
        sentences.append(f"It helps most to {best.action} {best.name}: that removes {about}{numbers.share(best.gain)}.")
    return " ".join(sentences)


def causes_document(causes: Causes | None, time_unit: str, most: int) -> list[Passage]:
    if causes is None:
        return []
    subject = _subject(causes, time_unit)
    parts: list[Passage] = []
    if causes.causes:
        rows = [(cause_name(cause), numbers.share(cause.share)) for cause in causes.causes[:most]]
        parts += [
            Heading(f"Causes of the {subject}{' (approximate)' * (causes.quality != 'exact')}"),
            Table(("Cause", "Share that would go without it"), rows),
            Paragraph(advice(causes, time_unit)),
        ]
    return parts + _note(causes, time_unit)


def causes_in_brief(causes: Causes | None, time_unit: str) -> list[Passage]:
    if causes is None:
        return []
    return [*([Paragraph(text)] if (text := advice(causes, time_unit)) else []), *_note(causes, time_unit)]


def _note(causes: Causes, time_unit: str) -> list[Passage]:
    return (
        [Paragraph(f"Note on the causes of the {_subject(causes, time_unit)}: {causes.note}.")] if causes.note else []
    )
