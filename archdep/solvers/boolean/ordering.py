"""The order of the variables in a module's decision diagram, which decides its size.

No one heuristic suits all functions, and the wrong one can cost a factor of thousands. So several race under a
small limit on nodes, and the limit rises only if all fail.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Container, Iterator, Sequence
from functools import cached_property
from typing import Any, TypeVar

from archdep.errors import TooLargeError
from archdep.solvers.boolean.bdd import CAPACITIES, OutOfNodesError
from archdep.solvers.boolean.network import connectivity
from archdep.solvers.budget import Budget
from archdep.solvers.expressions import Expr, Op
from archdep.solvers.rewriting import walk

T = TypeVar("T")


def with_good_order(root: Expr, leaves: Container[Expr], build: Callable[[list[Expr], int], T], budget: Budget) -> T:
    """Call `build` with an order and a limit on nodes until it does not run out."""
    orders: Iterator[list[Expr]] = _Orders(root, leaves, budget).candidates()
    for capacity in CAPACITIES:
        progress: dict[tuple[Expr, ...], int] = {}
        for order in orders:
            if tuple(order) not in progress:
                try:
                    return build(order, capacity)
                except OutOfNodesError as error:
                    progress[tuple(order)] = error.gates_done
        ranked = sorted(progress, key=progress.__getitem__, reverse=True)
        orders = map(list, ranked[:1] if capacity == CAPACITIES[-2] else ranked)  # The last round is slow.
    raise TooLargeError(f"a decision diagram needs more than {CAPACITIES[-1]:,} nodes in each variable order tried")


class _Orders:
    """Depth-first orders, so that what one gate reads stays together. They differ in which operand comes first."""

    def __init__(self, root: Expr, leaves: Container[Expr], budget: Budget) -> None:
        self.root, self.leaves, self.budget = root, leaves, budget
        self.nodes = walk([root], leaves)
        self.gates = [node for node in self.nodes if node not in leaves]
        self.readers = Counter(arg for gate in self.gates for arg in gate.args)

    def candidates(self) -> Iterator[list[Expr]]:
        weight: dict[Expr, float] = defaultdict(float, {self.root: 1.0})
        for gate in reversed(self.gates):
            for arg in gate.args:
                weight[arg] += weight[gate] / len(gate.args)
        yield self._depth_first(lambda node: (not self._is_private(node), -weight[node]))  # Minato's weights.
        yield self._depth_first(lambda node: (not self._is_private(node), -self._sizes[node], -self.readers[node]))
        yield self._depth_first(lambda node: self._sizes[node])
        yield self._depth_first(lambda node: 0)

    def _is_private(self, node: Expr) -> bool:
        return node in self.leaves and self.readers[node] == 1

    @cached_property
    def _sizes(self) -> dict[Expr, int]:
        """The number of variables below each node."""
        below = {node: 1 << number for number, node in enumerate(n for n in self.nodes if n in self.leaves)}
        for gate in self.gates:
            below[gate] = 0
            for arg in gate.args:
                below[gate] |= below[arg]
        return {node: mask.bit_count() for node, mask in below.items()}

    def _depth_first(self, key: Callable[[Expr], Any]) -> list[Expr]:
        order, seen, stack = [], set(), [self.root]
        while stack:
            node = stack.pop()
            if node not in seen:
                seen.add(node)
                if node in self.leaves:
                    order.append(node)
                else:
                    stack.extend(reversed(self._swept(node) if node.op is Op.CONNECTS else sorted(node.args, key=key)))
        return order

    def _swept(self, network: Expr) -> Sequence[Expr]:
        """A network keeps the order of its own sweep."""
        layers = connectivity(network.value, len(network.args), self.budget).layers
        return [*(network.args[layer.input] for layer in layers), *network.args]
