"""The inputs of a model with their sources, and the assumptions that its numbers rest on."""

from collections.abc import Iterator

from archdep.analysis.inputs.description import description_of
from archdep.analysis.inputs.model import Model, content_of
from archdep.analysis.inputs.subject import Subject
from archdep.formalisms.dft.model import FaultTree
from archdep.report.text.document import Heading, Paragraph, Passage, Table
from archdep.system.long_run import never_restored
from archdep.system.model import Standby, failover_of
from archdep.system.topology import Topology

_MOST_ROWS = 2000
_TITLES = {"component": "Components", "block": "Blocks", "crew": "Crews", "dependency": "Dependencies"}
_TITLES |= {"common cause": "Common causes", "event tree": "Event trees", "event": "Events", "gate": "Gates"}
_TITLES |= {"restriction": "Restrictions"}
_WORDS = {"mttf": "MTTF ", "mttr": "MTTR ", "structure": ""}


def input_parts(model: Model) -> list[Passage]:
    description, notes = description_of(model, digits=6), content_of(model).notes
    parts: list[Passage] = [
        Table(None, [(key.replace("_", " ").capitalize(), value) for key, value in description["model", ""].items()])
    ]
    for kind, title in _TITLES.items():
        rows = []
        for (each, name), figures in description.items():
            if each == kind:
                said = (
                    _WORDS.get(key, key.replace("_", " ") + " ") + value
                    for key, value in figures.items()
                    if key != "count"
                )
                rows.append([name, figures.get("count", ""), "; ".join(said), *notes.get((kind, name), ("", ""))])
        heading = ("Name", "Units", "Definition", "Description", "Source")
        used = [n for n in range(len(heading)) if any(row[n] for row in rows) or (n, kind) == (4, "component")]
        if rows:
            cells = [[row[n] or "not given" * (n == 4) for n in used] for row in rows[:_MOST_ROWS]]
            parts += [Heading(title), Table([heading[n] for n in used], cells)]
            parts += [Paragraph(f"These are the first {_MOST_ROWS:,} of {len(rows):,}.")] * (len(rows) > _MOST_ROWS)
    return parts


def assumptions_of(subject: Subject) -> Iterator[str]:
    """Only those that bear on this model."""
    if isinstance(subject, FaultTree):
        yield "Nothing is ever repaired. Events are independent, except through dependencies and spare gates."
        yield "The file has no unit of time, so its numbers are taken as hours."
        return
    units, topology = subject.units, Topology(subject)
    yield "A unit is either up or down. It starts up, unless the inputs give it a chance of being failed."
    yield "Units fail independently, except where the inputs couple them. No other common cause is allowed for."
    if any(unit.failure_rate and unit.lifetime is None for unit in units):
        yield "A unit with an MTTF fails at a constant rate: it does not wear out."
    if any(unit.repair_rate for unit in units):
        yield "Repair makes a unit as good as new. A time that is given as a mean is exponential."
        yield "Units go on failing and being repaired while the system is down."
    if any(unit.repair_rate and unit.name not in topology.crew_of for unit in units):
        yield "A unit that no crew serves never waits for a repairer."
    if any(unit.repair_rate and not unit.delays and not unit.test_interval for unit in units):
        yield "A failure is noticed at once, in a spare too, unless the inputs give a detection time or a test."
    if lasting := dict.fromkeys(unit.component for unit in never_restored(subject)):
        yield f"These are never repaired: {', '.join(list(lasting)[:12])}{', and others' * (len(lasting) > 12)}."
    if subject.has_tests:
        yield "A proof test takes no time and finds every failure."
    if not all(unit.has_history for unit in units):
        yield "An availability without a repair time is the chance of being up at any instant."
    redundant = (b for b in subject.blocks if isinstance(b, Standby) or getattr(b, "needed", 0) < len(b.members))
    if any(failover_of(block) is None for block in redundant):
        yield "Redundancy takes over at once and without fail, unless the inputs give a switch or a failover."
    yield "Any outage, however short, ends reliability. A year has 8,760 hours."
    yield "The figures are taken as given. The results are no more certain than they are."
