"""The frequency of each outcome of an event tree.

The initiating event is independent of the barriers, so it meets them in their average state. Each sequence is solved
as one joint state of the barriers, which is exact whatever they share, and nothing is subtracted.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

from archdep.analysis.engine.evaluator import Evaluator
from archdep.analysis.engine.measures import MEASURES
from archdep.analysis.engine.results import Result, worst_quality
from archdep.analysis.inputs.model import Model, design_of
from archdep.analysis.inputs.times import times_of
from archdep.measure_units import OUTCOME_FREQUENCY
from archdep.system.event_tree import Branch, EventTree
from archdep.system.long_run import never_restored
from archdep.system.model import AtLeast, Node, Opposite, System
from archdep.system.topology import Topology


class EventTreeResult(NamedTuple):
    """`sequences` has a frequency for each branch of `tree`. They have a time if they are means over the mission."""

    tree: EventTree
    sequences: tuple[Result, ...]
    outcomes: Mapping[str, Result]

    def rescaled(self, scale: float) -> "EventTreeResult":
        return EventTreeResult(
            replace(self.tree, frequency=self.tree.frequency / scale),
            tuple(result.rescaled(scale) for result in self.sequences),
            {name: result.rescaled(scale) for name, result in self.outcomes.items()},
        )

    def to_dict(self) -> dict[str, Any]:
        def states(branch: Branch) -> dict[str, str]:
            met = zip(self.tree.barriers, branch.failed, strict=True)
            return {barrier.name: "fails" if failed else "works" for barrier, failed in met if failed is not None}

        branches = zip(self.tree.branches, self.sequences, strict=True)
        return {
            "name": self.tree.name,
            "frequency": self.tree.frequency,
            "outcomes": [{"outcome": name, **result.to_dict()} for name, result in self.outcomes.items()],
            "sequences": [{"barriers": states(b), "outcome": b.outcome, **result.to_dict()} for b, result in branches],
        }


def solve_event_tree(model: Model, name: str, evaluator: Evaluator) -> EventTreeResult:
    """In the long run; but over the mission time if a unit behind a barrier is never repaired, and so wears out."""
    design, mission = design_of(model, "event trees"), times_of(model).at(model.mission_time)
    tree, system = design.event_trees[name], design.system
    blocks = [barrier.source for barrier in tree.barriers if isinstance(barrier.source, str)]
    bearing = set(Topology(system).influences(*blocks))
    lasting = any(unit.name in bearing for unit in never_restored(system))
    measure = MEASURES["interval_unavailability" if lasting else "unavailability"]
    certain = Result(
        metric=measure.name, time=mission.last if lasting else None, value=1.0, quality="exact", method="rbd"
    )

    @cache
    def chance(states: frozenset[tuple[str, bool]]) -> Result:
        if len(dict(states)) < len(states):  # Two barriers are one block, and differ.
            return replace(certain, value=0.0)
        return evaluator.result(_down_while(system, sorted(states)), measure, mission) if states else certain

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
    for number, branch in enumerate(tree.branches):
        with evaluator.sharing(min(1, 2 / (len(tree.branches) - number + 1))):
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
