"""Modules: the parts of a Boolean function that share no input with the rest.

Found in linear time from the dates of a depth-first search (Dutuit and Rauzy, 1996, doi:10.1109/24.537011).
"""

from collections.abc import Hashable, Mapping
from typing import NamedTuple

from archdep.solvers.expressions import Expr, Op
from archdep.solvers.rewriting import rebuilt, walk


class Modular(NamedTuple):
    root: Expr
    modules: set[Expr]  # Gates, and the atoms that have an input to themselves.


def modularised(root: Expr, inputs: Mapping[Expr, Hashable]) -> Modular:
    """Regroup the operands of each AND and OR into modules. Atoms with the same input depend on each other."""
    dates = _Dates(root, inputs)
    new: dict[Expr, Expr] = {}
    for gate in dates.gates:
        groups = dates.independent_groups(gate) if gate.op in (Op.AND, Op.OR) else []
        grouped = {arg for group in groups for arg in group}
        args = [new.get(arg, arg) for arg in gate.args if arg not in grouped]
        new[gate] = rebuilt(gate, args + [rebuilt(gate, [new.get(arg, arg) for arg in group]) for group in groups])
    root = new.get(root, root)
    return Modular(root, _Dates(root, inputs).modules)


class _Dates:
    def __init__(self, root: Expr, inputs: Mapping[Expr, Hashable]) -> None:
        self.entered: dict[Hashable, int] = {}
        self.left: dict[Expr, int] = {}
        last: dict[Hashable, int] = {}
        clock = 0
        stack = [(root, iter([root]))]
        while stack:
            clock += 1
            node = next(stack[-1][1], None)
            if node is None:
                self.left.setdefault(stack.pop()[0], clock)
                continue
            identity = ("input", inputs[node]) if node in inputs else node
            last[identity] = clock
            if self.entered.setdefault(identity, clock) == clock and node not in inputs:
                stack.append((node, iter(node.args)))
        nodes = walk([root], inputs)
        self.gates = [node for node in nodes if node not in inputs]
        atoms_of: dict[Hashable, list[Expr]] = {}
        self.span: dict[Expr, tuple[int, int]] = {}  # First and last visit to the node or anything below it.
        self.private: set[Expr] = set()  # Modules with one reader.
        self.modules: set[Expr] = set()
        for node in nodes:
            if node in inputs:
                identity = ("input", inputs[node])
                atoms_of.setdefault(identity, []).append(node)
                self.span[node] = (self.entered[identity], last[identity])
                if self.entered[identity] == last[identity]:
                    self.private.add(node)
                continue
            first = min((self.span[arg][0] for arg in node.args), default=clock)
            final = max((self.span[arg][1] for arg in node.args), default=0)
            if self.entered[node] < first and final < self.left[node]:
                self.modules.add(node)
                if last[node] == self.entered[node]:
                    self.private.add(node)
            self.span[node] = (min(first, self.entered[node]), max(final, last[node], self.left[node]))
        self.modules.update(atoms[0] for atoms in atoms_of.values() if len(atoms) == 1)

    def independent_groups(self, gate: Expr) -> list[list[Expr]]:
        """Sets of two or more operands, but not all, that share nothing with the others or the outside."""
        alone = [arg for arg in gate.args if arg in self.private]
        clusters: list[tuple[int, int, list[Expr]]] = []
        for arg in sorted((arg for arg in gate.args if arg not in self.private), key=self.span.__getitem__):
            first, final = self.span[arg]
            if clusters and first <= clusters[-1][1]:
                clusters[-1][2].append(arg)
                clusters[-1] = (clusters[-1][0], max(final, clusters[-1][1]), clusters[-1][2])
            else:
                clusters.append((first, final, [arg]))
        closed = [group for first, final, group in clusters if self.entered[gate] < first and final < self.left[gate]]
        if len(closed) < len(clusters):  # The gate stays in a diagram, where these then take one variable.
            closed = [alone + [arg for group in closed for arg in group]]
        return [group for group in closed if 1 < len(group) < len(gate.args)]
