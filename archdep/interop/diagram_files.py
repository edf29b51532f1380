"""A block diagram as a Graphviz file, wired from left to right."""

from collections import Counter
from itertools import count

from archdep.formalisms.rbd.model import Block, BlockDiagram, Group, Mesh
from archdep.interop.rendering import Header, render
from archdep.listing import listed


def diagram_file(diagram: BlockDiagram, header: Header) -> dict[str, str]:
    wiring = _Wiring(diagram)
    text = render("diagram.dot", header=header, nodes=wiring.nodes, wires=wiring.wires)
    return {f"{header.stem}.rbd.dot": text}


class _Wiring:
    """A group that several others use is a box in each of them, and is drawn once as a diagram of its own."""

    def __init__(self, diagram: BlockDiagram) -> None:
        self.elements, self.numbers = diagram.elements, count(1)
        self.uses = Counter(
            member for e in diagram.elements.values() if not isinstance(e, Block) for member in e.members
        )
        self.nodes: list[tuple[str, str, str]] = []  # Identifier, kind and label.
        self.wires: list[tuple[str, str, bool]] = []  # The last is whether it conducts one way only.
        self.diagrams = [diagram.top]
        for name in self.diagrams:
            pending = [(name, self._node("title", name), self._node("junction"))]
            while pending:
                pending += reversed(self._wire(*pending.pop(), heading=name))

    def _node(self, kind: str, label: str = "") -> str:
        self.nodes.append((f"n{next(self.numbers)}", kind, label))
        return self.nodes[-1][0]

    def _wire(self, name: str, left: str, right: str, heading: str) -> list[tuple[str, str, str]]:
        """Connect an element between two points, and return the members that are still to be connected."""
        element = self.elements[name]
        if isinstance(element, Block) or (self.uses[name] > 1 and name != heading):
            box = self._node("block", _label(element)) if isinstance(element, Block) else self._node("reference", name)
            if not isinstance(element, Block) and name not in self.diagrams:
                self.diagrams.append(name)
            self.wires += [(left, box, False), (box, right, False)]
            return []
        if isinstance(element, Mesh):
            return self._mesh(element, left, right)
        return self._group(element, left, right)

    def _group(self, group: Group, left: str, right: str) -> list[tuple[str, str, str]]:
        if group.needed == group.total and not group.inverted:
            points = [left, *(self._node("joint") for _ in group.members[1:]), right]
            return list(zip(group.members, points, points[1:], strict=False))
        fork = self._node("junction")
        vote = "not" if group.inverted else f"{group.needed}/{group.total}"
        if group.weights:
            vote += f"\nweights {listed([str(weight) for weight in group.weights], 8)}"
        join = self._node("vote", vote) if group.needed > 1 or group.inverted else self._node("junction")
        self.wires += [(left, fork, False), (join, right, False)]
        return [(member, fork, join) for member in group.members]

    def _mesh(self, mesh: Mesh, left: str, right: str) -> list[tuple[str, str, str]]:
        labels = [_label(e) if isinstance(e := self.elements[name], Block) else name for name in mesh.members]
        self.diagrams += [n for n in mesh.members if not isinstance(self.elements[n], Block) and n not in self.diagrams]
        vertices = [self._node("block", label) for label in labels] + [self._node("site", j) for j in mesh.junctions]
        edges = set(mesh.graph.edges)
        self.wires += [(left, vertices[mesh.graph.source], False), (vertices[mesh.graph.target], right, False)]
        for tail, head in mesh.graph.edges:
            if (tail, head) in edges:
                self.wires.append((vertices[tail], vertices[head], (head, tail) not in edges))
                edges.discard((head, tail))
        return []


def _label(block: Block) -> str:
    figures = [f"MTTF {1 / block.failure_rate:.6g}"] if block.failure_rate else []
    if block.restore_rates:
        figures.append(f"MDT {sum(1 / rate for rate in block.restore_rates):.6g}")
    figures += [distribution.kind for distribution in (block.lifetime, block.repair_time) if distribution]
    figures += [
        f"{what} every {t:.6g}" for what, t in (("tested", block.test_interval), ("new", block.replace_every)) if t
    ]
    if block.failed_at_start.yes:
        figures.append(f"down with {block.failed_at_start.yes:.6g}")
    return f"{block.name}\n{', '.join(figures)}".strip()
