"""Disjoint sets by union-find. networkx has them too, but importing it costs more than a small analysis."""

from collections import defaultdict
from collections.abc import Hashable, Iterable
from typing import Generic, TypeVar

K = TypeVar("K", bound=Hashable)


class Partition(Generic[K]):
    def __init__(self) -> None:
        self._parent: dict[K, K] = {}

    def leader(self, item: K) -> K:
        parent = self._parent
        while (above := parent.setdefault(item, item)) != item:
            parent[item] = parent[above]
            item = above
        return item

    def join(self, items: Iterable[K]) -> None:
        first = None
        for item in items:
            if first is None:
                first = self.leader(item)
            self._parent[self.leader(item)] = first

    def groups(self, items: Iterable[K]) -> list[list[K]]:
        found = defaultdict(list)
        for item in items:
            found[self.leader(item)].append(item)
        return list(found.values())
