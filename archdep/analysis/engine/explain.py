"""`analyze --explain`: the independent parts of a model, how each is solved, and what makes the largest large."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence

from archdep.analysis.assessment.overview import PartSummary
from archdep.analysis.engine.methods import Methods, View
from archdep.errors import TooLargeError, UnsolvedError
from archdep.formalisms.dft.model import BasicEvent, FaultTree, Spare
from archdep.formalisms.dft.solution import TreeSolution
from archdep.solvers.expressions import Expr
from archdep.solvers.markov.parts import Question
from archdep.system.lumping import lumped
from archdep.system.model import AtLeast, Standby, System, Unit, failover_of
from archdep.system.topology import Topology


def explain(methods: Methods) -> tuple[PartSummary, ...]:
    """The largest parts come first. This reuses what the analysis has explored."""
    parts = _tree_parts(methods) if isinstance(methods.subject, FaultTree) else _system_parts(methods, methods.subject)
    try:
        return tuple(sorted(parts, key=lambda part: (part.purpose, -(part.states or 1e99))))
    except UnsolvedError as error:
        return (PartSummary("any measure", ("the whole system",), 0, 1, str(error), None, ()),)


def _system_parts(methods: Methods, subject: System) -> Iterator[PartSummary]:
    view = View(subject.has_repair, costs=False)
    system = lumped(methods.system(view))
    program = methods.program(view)
    solution = methods.chains(view)
    independent = not any(unit.submodel for unit in system.units) and not methods.lowered(("rbd", view)).omissions

    def summaries(
        purpose: str, groups: Sequence[Sequence[Expr]], states: Callable[[Question], int]
    ) -> Iterator[PartSummary]:
        questions = [solution.parts.question(roots) for roots in groups]
        first = dict(zip(reversed(questions), reversed(groups), strict=True))
        for question, copies in Counter(questions).items():
            parts = solution.parts.read_by(first[question])
            owners = dict.fromkeys(program.owners[v] for part in parts for v in solution.parts.variables[part])
            units = [node for name in owners if isinstance(node := system.nodes.get(name), Unit)]
            couplings = _couplings(system, {unit.name for unit in units}, set(owners))
            if len(parts) > 1:
                couplings.append("redundancy, whose repairs must be followed jointly up to the first failure")
            try:
                method, count = "Markov chain", states(question)
            except UnsolvedError as error:
                method, count = (
                    "too large: bounds or simulation" if isinstance(error, TooLargeError) else str(error),
                    None,
                )
            if any(unit.count > 1 for unit in units):
                method += ", identical units counted"
            names = tuple(unit.name for unit in units)
            yield PartSummary(
                purpose, names, sum(unit.count for unit in units), copies, method, count, tuple(couplings)
            )

    if independent:
        for unit in system.units:
            yield PartSummary("availability", (unit.name,), 1, unit.count, "closed form", len(unit.delays) + 2, ())
    else:
        yield from summaries("availability", solution.atom_groups, lambda q: solution.explored(q.model).chain.size)
    if system.can_recover and all(unit.has_history for unit in system.units):
        yield from summaries(
            "first failure", [[c] for c in solution.in_series], lambda q: solution.passage(q).chain.size
        )


def _couplings(system: System, units: set[str], owners: set[str]) -> list[str]:
    """The features that tie these units together, the one that ties the most first."""
    topology = Topology(system)
    found = {f"the crew '{crew.name}'": crew.serves for crew in topology.crew_of.values()}
    found |= {f"the dependency '{d.name}'": (d.trigger, *d.fails) for d in system.dependencies}
    found |= {f"the common cause '{cause.name}'": cause.members for cause in system.common_causes}
    for block in system.blocks:
        loaded = isinstance(block, AtLeast) and block.load_factor != 1
        warm = isinstance(block, Standby) and topology.slows_when_dormant(block.name)
        if block.name in owners or loaded or warm:
            kind = "standby" if isinstance(block, Standby) else "load sharing in" if loaded else "order of failures in"
            found[f"the {'failover of' if failover_of(block) else kind} '{block.name}'"] = tuple(
                topology.cone(block.name)
            )
    tied = {feature: system.size(*units.intersection(names)) for feature, names in found.items()}
    return sorted((feature for feature in tied if tied[feature]), key=tied.__getitem__, reverse=True)


def _tree_parts(methods: Methods) -> Iterator[PartSummary]:
    try:
        solutions = methods.solutions(("dft", View(repair=False, costs=False)))
    except UnsolvedError as error:
        yield PartSummary("failure", ("the whole tree",), 0, 1, str(error), None, ())
        return
    assert isinstance(solutions, Sequence)
    solution = solutions[0]
    assert isinstance(solution, TreeSolution)
    engine, split = solution.engine, solution.engine.split
    outputs_of = {part: outputs for outputs, part in reversed(engine.parts)}
    for part, copies in Counter(part for _, part in engine.parts).items():
        elements = split.elements_behind(outputs_of[part])
        events = tuple(name for name, element in elements.items() if isinstance(element, BasicEvent))
        dynamic = [e for e in elements.values() if e.inputs and not hasattr(e, "threshold")]
        couplings = tuple(
            f"the {'spare' if isinstance(gate, Spare) else 'priority'} gate '{gate.name}'" for gate in dynamic
        )
        yield PartSummary("failure", events, len(events), copies, "Markov chain", part.states, couplings)
    if split.plain:
        names = tuple(event.name.lstrip("\0") for event in split.plain.values())
        yield PartSummary("failure", names, 1, len(names), "closed form", 2, ())
