"""The frequency of each outcome of an event tree.

The initiating event is independent of the barriers, so it meets them in their average state. Each sequence is solved
as one joint state of the barriers, which is exact whatever they share, and nothing is subtracted.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cache

from archdep.analysis.assessment.overview import EventTreeResult
from archdep.analysis.engine.evaluator import Solver
from archdep.analysis.engine.measures import MEASURES
from archdep.analysis.engine.results import Result, worst_quality
from archdep.analysis.inputs.model import Model
from archdep.measure_units import OUTCOME_FREQUENCY
from archdep.system.event_tree import Branch
from archdep.system.model import AtLeast, Node, Opposite, System
from archdep.system.topology import Topology, never_restored


def solve_event_tree(model: Model, name: str, solver: Solver) -> EventTreeResult:
    """In the long run; but over the mission time if a unit behind a barrier is never repaired, and so wears out."""
    assert model._design is not None
    tree, system = model._design.event_trees[name], model._design.system
    mission_time, year = model.mission_time, model.year
    blocks = [barrier.source for barrier in tree.barriers if isinstance(barrier.source, str)]
    bearing = set(Topology(system).influences(*blocks))
    lasting = any(unit.name in bearing for unit in never_restored(system))
    measure = MEASURES["interval_unavailability" if lasting else "unavailability"]
    certain = Result(
        metric=measure.name, time=mission_time if lasting else None, value=1.0, quality="exact", method="rbd"
    )

    @cache
    def chance(states: frozenset[tuple[str, bool]]) -> Result:
        if len(dict(states)) < len(states):  # Two barriers are one block, and differ.
            return replace(certain, value=0.0)
        return (
            solver.results(_down_while(system, sorted(states)), year, [measure], [mission_time])[0]
            if states
            else certain
        )

    def frequency(branch: Branch) -> Result:
        met = [
            (barrier.source, failed)
            for barrier, failed in zip(tree.barriers, branch.failed, strict=True)
            if failed is not None
        ]
        factor = tree.frequency * math.prod(source[not failed] for source, failed in met if not isinstance(source, str))
        joint = chance(frozenset((source, failed) for source, failed in met if isinstance(source, str)))
        value, low, high = (each and each * factor for each in (joint.value, joint.low, joint.high))
        return replace(joint, metric=OUTCOME_FREQUENCY, value=value, low=low, high=high)

    sequences = []
    solver.fresh_budget()
    for number, branch in enumerate(tree.branches):
        with solver.sharing(min(1, 2 / (len(tree.branches) - number + 1))):
            sequences.append(frequency(branch))
    nothing = replace(certain, metric=OUTCOME_FREQUENCY, value=0.0)
    outcomes = {
        name: _total(
            [each for each, branch in zip(sequences, tree.branches, strict=True) if branch.outcome == name] or [nothing]
        )
        for name in tree.outcomes
    }
    return EventTreeResult(tree, tuple(sequences), outcomes)


def _down_while(system: System, states: Sequence[tuple[str, bool]]) -> System:
    """The system with a top that is down just while these nodes are down (True) or up."""
    nodes: dict[str, Node] = dict(system.nodes)
    members = [name if failed else f"{name}.#up" for name, failed in states]
    nodes |= {
        member: Opposite(name=member, members=(name,))
        for member, (name, failed) in zip(members, states, strict=True)
        if not failed
    }
    nodes[".#sequence"] = AtLeast(name=".#sequence", members=tuple(members), needed=1)
    return replace(system, nodes=nodes, top=".#sequence")


def _total(results: Sequence[Result]) -> Result:
    quality = worst_quality(result.quality for result in results)
    worst = next(result for result in results if result.quality == quality)
    if worst.value is None:
        return worst
    value = math.fsum(result.value or 0.0 for result in results)
    if worst.low is None:
        return replace(worst, value=value)
    low, high = (math.fsum(result.span[end] for result in results if result.span) for end in (0, 1))
    return replace(worst, value=value, low=low, high=high)
