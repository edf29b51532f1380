"""Two-terminal connectivity as a decision diagram, built along a frontier and never by listing paths.

Vertices are decided one at a time. All that matters of the past is who reaches whom among the vertices that still
have an undecided neighbour, so equal such relations are one node (Hardy, Lucet and Limnios, 2007,
doi:10.1109/TR.2007.898572). Here the relation is directed, and vertices fail instead of edges.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from archdep.errors import TooLargeError
from archdep.solvers import expressions as ex
from archdep.solvers.arrays import Ints, distinct_rows
from archdep.solvers.boolean.diagram import FALSE_NODE, TRUE_NODE, Diagram, reduced
from archdep.solvers.budget import Budget
from archdep.solvers.expressions import Expr, Graph, Op
from archdep.solvers.rewriting import rebuilt, walk

_MAX_FRONTIER = 60
_MAX_NODES = 30_000_000
_MAX_WIDTH = 1_500_000
_MAX_UNFOLDED = 200_000
_KEPT_NODES = 3_000_000
_FROM_SOURCE, _TO_TARGET = 0, 1  # Two rows of a state; the row of each frontier slot follows.

_recent: dict[tuple[Graph, int], Diagram] = {}


def connectivity(graph: Graph, operands: int, budget: Budget) -> Diagram:
    """Input i is vertex i, for the first `operands` vertices; outcome 1 means passable."""
    if (graph, operands) not in _recent:
        if sum(diagram.size for diagram in _recent.values()) > _KEPT_NODES:
            _recent.clear()
        _recent[graph, operands] = _Frontier(graph, operands).build(budget)
    return _recent[graph, operands]


def unfolded(roots: Sequence[Expr], budget: Budget) -> list[Expr]:
    """The expressions with every `connects` written out in AND and OR."""
    new: dict[Expr, Expr] = {}
    for node in walk(roots):
        args = [new[arg] for arg in node.args]
        if node.op is not Op.CONNECTS:
            new[node] = rebuilt(node, args)
            continue
        diagram = connectivity(node.value, len(args), budget)
        if diagram.size > _MAX_UNFOLDED:
            raise TooLargeError(f"a network takes {diagram.size:,} gates to write out")
        new[node] = written_out(diagram, args)
    return [new[root] for root in roots]


def written_out(diagram: Diagram, operands: Sequence[Expr]) -> Expr:
    """The diagram of a monotone function in AND and OR."""
    values = {FALSE_NODE: ex.FALSE, TRUE_NODE: ex.TRUE}
    for layer in reversed(diagram.layers):
        for number, (without, with_) in zip(layer.nodes.tolist(), layer.children.tolist(), strict=True):
            values[number] = ex.any_of(ex.all_of(operands[layer.input], values[with_]), values[without])
    return values[diagram.root]


@lru_cache(maxsize=16)
def _vertex_order(graph: Graph, operands: int) -> list[int]:
    """The better of two greedy sweeps, from the source and from the target."""
    neighbours: list[set[int]] = [set() for _ in range(graph.size)]
    for tail, head in graph.edges:
        neighbours[tail].add(head)
        neighbours[head].add(tail)
    sweeps = [
        _sweep(neighbours, start, operands, newest) for start in (graph.source, graph.target) for newest in (0, 1)
    ]
    return min(sweeps)[1]


def _sweep(neighbours: list[set[int]], start: int, operands: int, prefer_newest: int) -> tuple[float, list[int]]:
    """Always take the vertex that widens the frontier least. Returns a measure of cost, and the order."""
    undecided = [len(others) for others in neighbours]
    order: list[int] = []
    done: set[int] = set()
    candidates = {start: 0}
    width, cost = 0, 0.0

    def growth(vertex: int) -> int:
        return (undecided[vertex] > 0) - sum(other in done and undecided[other] == 1 for other in neighbours[vertex])

    def opens_little(vertex: int) -> tuple[int, bool, int]:
        # A link whose far end is undecided would only carry its own state along.
        age = -candidates[vertex] if prefer_newest else candidates[vertex]
        return growth(vertex), vertex < operands and undecided[vertex] > 0, age

    while candidates:
        vertex = min(candidates, key=opens_little)
        del candidates[vertex]
        width += growth(vertex)
        cost += 3.0 ** min(width, 100)
        order.append(vertex)
        done.add(vertex)
        for other in neighbours[vertex]:
            undecided[other] -= 1
        for other in sorted(neighbours[vertex] - done):
            candidates.setdefault(other, len(order))
            if other < operands and len(neighbours[other]) == 2:  # Look past a link to the junction behind it.
                for beyond in sorted(neighbours[other] - done):
                    candidates.setdefault(beyond, len(order))
    return cost, order


class _Frontier:
    """A state is a row of bit masks over the frontier's slots: reached from the source, reaching the target, and
    for each slot the slots that it reaches. A vertex that is down has an empty row and is in no mask."""

    def __init__(self, graph: Graph, operands: int) -> None:
        self.graph, self.operands = graph, operands
        self.order = _vertex_order(graph, operands)
        when = {vertex: step for step, vertex in enumerate(self.order)}
        self.heads: list[list[int]] = [[] for _ in range(graph.size)]
        self.tails: list[list[int]] = [[] for _ in range(graph.size)]
        last_needed = dict(when)
        for tail, head in graph.edges:
            if tail in when:
                self.heads[tail].append(head)
                self.tails[head].append(tail)
                last_needed[tail] = max(last_needed[tail], when[head])
                last_needed[head] = max(last_needed[head], when[tail])
        self.slot: dict[int, int] = {}
        self.retired: list[list[int]] = [[] for _ in self.order]
        self.present: list[dict[int, int]] = []
        frontier: dict[int, int] = {}
        for step, vertex in enumerate(self.order):
            self.present.append({v: frontier[v] for v in (*self.heads[vertex], *self.tails[vertex]) if v in frontier})
            frontier[vertex] = self.slot[vertex] = min(set(range(len(frontier) + 1)) - set(frontier.values()))
            self.retired[step] = [frontier.pop(v) for v in list(frontier) if last_needed[v] == step]
        self.width = max(self.slot.values()) + 1
        if self.width > _MAX_FRONTIER:
            raise TooLargeError(f"the network is too densely meshed: a sweep across it holds {self.width} vertices")

    def build(self, budget: Budget) -> Diagram:
        states = np.zeros((1, 2 + self.width), np.min_scalar_type(2**self.width - 1))
        levels: list[tuple[int, Ints]] = []
        seen: set[int] = set()
        nodes = 0
        for step, vertex in enumerate(self.order):
            budget.check(f"sweeping the network (vertex {step} of {len(self.order)})")
            passed, joined = self._passing(states, step, vertex)
            can_fail = vertex < self.operands
            following = np.concatenate([states, passed]) if can_fail else passed
            outcome = np.full(len(following), -1)
            outcome[len(following) - len(passed) :][joined] = TRUE_NODE
            for slot in self.retired[step]:
                following &= ~following.dtype.type(1 << slot)
                following[:, 2 + slot] = 0
            seen.add(vertex)
            for end, row in ((self.graph.source, _FROM_SOURCE), (self.graph.target, _TO_TARGET)):
                if end in seen:
                    outcome[(following[:, row] == 0) & (outcome < 0)] = FALSE_NODE
            if step == len(self.order) - 1:
                outcome[outcome < 0] = FALSE_NODE
            open_ = np.flatnonzero(outcome < 0)
            first, numbers = distinct_rows(following[open_])
            outcome[open_] = 2 + numbers
            levels.append((vertex, outcome.reshape(2, -1).T if can_fail else np.stack([outcome, outcome], axis=1)))
            states = following[open_[first]]
            nodes += len(states)
            if nodes > _MAX_NODES or len(states) > _MAX_WIDTH:
                raise TooLargeError(f"the network is too densely meshed: its diagram has over {nodes:,} nodes")
        return reduced(levels)

    def _passing(self, states: Ints, step: int, vertex: int) -> tuple[Ints, Ints]:
        """The states after adding a passable vertex, and in which of them the source now reaches the target."""
        mask, present, slot = states.dtype.type, self.present[step], self.slot[vertex]
        into = mask(sum(1 << present[tail] for tail in set(self.tails[vertex]) if tail in present))
        onto = [present[head] for head in set(self.heads[vertex]) if head in present]
        reaches = np.full(len(states), 1 << slot, states.dtype)
        for other in onto:
            reaches |= states[:, 2 + other]
        out_of = mask(sum(1 << other for other in onto))
        from_source = (states[:, _FROM_SOURCE] & into != 0) | (vertex == self.graph.source)
        to_target = (states[:, _TO_TARGET] & out_of != 0) | (vertex == self.graph.target)
        after = states.copy()
        rows = after[:, 2:]
        leads_here = rows & into != 0
        leads_here[:, slot] = True
        rows |= leads_here * reaches[:, None]
        bits = (1 << np.arange(self.width)).astype(states.dtype)
        after[:, _FROM_SOURCE] |= reaches * from_source
        after[:, _TO_TARGET] |= (leads_here @ bits) * to_target
        # Paths from or to a vertex that is already joined to an end say nothing more.
        joined = (after[:, _FROM_SOURCE] | after[:, _TO_TARGET])[:, None]
        rows &= ~joined
        rows[joined & bits != 0] = 0
        return after, np.flatnonzero(from_source & to_target)
