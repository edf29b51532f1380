"""A demand as gates over what is up, for the formalisms that are made of gates."""

from typing import NamedTuple

from archdep.formalisms.supply import Supply
from archdep.solvers import expressions as ex
from archdep.solvers.expressions import Expr, Op
from archdep.solvers.rewriting import threshold_of, walk
from archdep.system.model import Demand, System


class Gate(NamedTuple):
    """Holds while its inputs that do weigh `needed`, or with `inverted` while they do not.

    An input is a node that is up, or the number of an earlier gate. Without `weights`, each weighs 1.
    """

    inputs: tuple[str | int, ...]
    needed: int
    weights: tuple[int, ...] = ()
    inverted: bool = False


def gates_of(system: System, demand: Demand) -> list[Gate]:
    """The last one says whether the demand is met."""
    root = Supply(system, demand, ex.flag).is_enough()
    gates: list[Gate] = []
    known: dict[Expr, str | int] = {}
    for node in walk([root]):
        if node.op is Op.VARIABLE:
            known[node] = node.value
            continue
        inputs = tuple(known[arg] for arg in node.args)
        if node.op is Op.WEIGHTED:
            gates.append(Gate(inputs, *node.value))
        elif node.op is Op.NOT:
            gates.append(Gate(inputs, 1, inverted=True))
        else:
            needed = threshold_of(node)
            assert needed is not None, "the reader refuses a demand that cannot be met"
            gates.append(Gate(inputs, needed))
        known[node] = len(gates) - 1
    return gates or [Gate((known[root],), 1)]
