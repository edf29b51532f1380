"""Interchangeable sub-trees of a fragment. States that differ only by exchanging them are one state."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from archdep.formalisms.dft.fragment import Fragment, Kind, colours, readers_of

Family = list[list[int]]  # Blocks of nodes, any two of which can be exchanged position by position.


def symmetries(fragment: Fragment) -> list[Family]:
    """Families of blocks under the inputs of a vote, inner ones first. Each exchange is verified on the whole."""
    matcher = _Matcher(fragment)
    families: dict[frozenset[int], Family] = {}
    for gate in fragment.nodes:
        alike = defaultdict(list)
        for input_ in dict.fromkeys(gate.inputs) if gate.kind is Kind.VOTE else ():
            alike[matcher.colour[input_]].append(input_)
        for siblings in alike.values():
            while len(siblings) > 1:
                family, siblings = matcher.family(siblings)
                if len(family) > 1:
                    families.setdefault(frozenset(node for block in family for node in block), family)
    return sorted(families.values(), key=lambda family: len(family[0]))


class _Matcher:
    def __init__(self, fragment: Fragment) -> None:
        self.nodes, self.outputs = fragment.nodes, fragment.outputs
        self.colour = colours(fragment.nodes, fragment.outputs)
        self.readers = readers_of(fragment.nodes)
        self.residents = defaultdict(list)
        for index, node in enumerate(fragment.nodes):
            self.residents[node.home].append(index)

    def family(self, siblings: list[int]) -> tuple[Family, list[int]]:
        """The blocks that can be exchanged with that of the first sibling, and the siblings left over."""
        blocks: Family = []
        used: set[int] = set()
        rest = []
        for other in siblings[1:]:
            pairs = self._exchange(siblings[0], other)
            if pairs is None or (blocks and sorted(pairs) != blocks[0]) or not used.isdisjoint(pairs.values()):
                rest.append(other)
                continue
            blocks = blocks or [sorted(pairs)]
            blocks.append([pairs[node] for node in blocks[0]])
            used.update(pairs.values())
        return blocks, rest

    def _exchange(self, one: int, other: int) -> dict[int, int] | None:
        """Pair up the surroundings of two nodes, and return the pairs if exchanging them changes nothing."""
        pairs = {one: other}
        moved = {one, other}
        queue = [(one, other)]
        for left, right in queue:
            ours, theirs = self.nodes[left], self.nodes[right]
            inputs = (
                zip(ours.inputs, theirs.inputs, strict=False)
                if ours.is_ordered
                else self._unshared(ours.inputs, theirs.inputs)
            )
            for a, b in [*inputs, *self._unshared(self.readers[left], self.readers[right])]:
                if a != b and a not in moved and b not in moved:
                    pairs[a] = b
                    moved |= {a, b}
                    queue.append((a, b))
        image = list(range(len(self.nodes)))
        for a, b in pairs.items():
            image[a], image[b] = b, a
        touched = moved.union(*(self.readers[node] + self.residents[node] for node in moved))
        same = all(self.nodes[node].renumbered(image) == self.nodes[image[node]] for node in touched)
        return pairs if same and moved.isdisjoint(self.outputs) else None

    def _unshared(self, ours: Sequence[int], theirs: Sequence[int]) -> Iterator[tuple[int, int]]:
        def by_colour(nodes: set[int]) -> list[int]:
            return sorted(nodes, key=lambda node: (self.colour[node], node))

        return zip(by_colour(set(ours) - set(theirs)), by_colour(set(theirs) - set(ours)), strict=False)
