"""Single points of failure and minimal cut sets of a model."""

from dataclasses import replace

from archdep.analysis.assessment.overview import WeakPoints
from archdep.errors import UnsolvedError
from archdep.formalisms.dft.cutsets import CutSet, Skeleton
from archdep.formalisms.dft.model import FaultTree
from archdep.listing import listed
from archdep.solvers.budget import Budget
from archdep.system.model import AtLeast, Chance, Standby, System, Unit, failover_of
from archdep.system.topology import Topology, focused


def weak_points(subject: System | FaultTree, limit: int, time: float, budget: Budget) -> WeakPoints:
    tree, notes = (
        (subject, []) if isinstance(subject, FaultTree) else _structure(subject, time, budget, ranked=limit > 0)
    )
    skeleton = Skeleton(tree, budget)
    single_points = tuple(skeleton.single_points())
    count, cut_sets = None, list[CutSet]()
    try:
        if limit:
            count, cut_sets = skeleton.most_probable(limit, time)
    except UnsolvedError as error:
        notes.append(f"the cut sets are out of reach: {error}")
    except MemoryError:
        notes.append("the cut sets are out of reach: memory ran out")
    note = "; ".join(notes) or None
    return WeakPoints(cut_sets=tuple(cut_sets), count=count, single_points=single_points, time=time, note=note)


def _structure(system: System, time: float, budget: Budget, *, ranked: bool) -> tuple[FaultTree, list[str]]:
    """The tree of which failures leave too little. A failover outage is no lack of units, so it is only mentioned."""
    from archdep.formalisms.dft.lowering import lower_to_dft

    system = focused(replace(system, crews=()))
    failovers = [f"'{block.name}'" for block in system.blocks if failover_of(block)]
    nodes = dict(system.nodes)
    for name, node in nodes.items():
        if isinstance(node, AtLeast | Standby):
            nodes[name] = replace(node, failover=None)
        elif isinstance(node, Unit) and node.submodel is not None:
            from archdep.analysis.safety.submodels import unreliability

            failed = min(max(unreliability(node.submodel, time, budget), 1e-300), 1 - 1e-16)  # Neither may fold away.
            nodes[name] = replace(node, submodel=None, failed_at_start=Chance(failed, 1 - failed))
        elif isinstance(node, Unit) and node.dormancy != 1:
            nodes[name] = replace(node, dormancy=1.0)  # Changes no cut set, and spares the spare gates.
    notes = [f"the failover of {listed(failovers)} causes outages that are in no cut set"] if failovers else []
    if ranked and Topology(system).slows_when_dormant(*Topology(system).holders):
        notes.append("these chances take spares as running from the start")
    return lower_to_dft(replace(system, nodes=nodes)), notes
