"""An event tree: an initiating event, the barriers that it meets, and the outcome of each way through them."""

from dataclasses import dataclass
from typing import NamedTuple

from archdep.system.model import Chance


class Barrier(NamedTuple):
    """It fails if this node of the system is down, or with this chance, independently of all else."""

    name: str
    source: str | Chance


class Branch(NamedTuple):
    """One sequence. For each barrier: whether it fails, or None if it does not matter by then."""

    failed: tuple[bool | None, ...]
    outcome: str


@dataclass(frozen=True, slots=True, kw_only=True)
class EventTree:
    """The branches exclude each other and cover all cases. One in which a barrier works comes before its opposite."""

    name: str
    frequency: float
    barriers: tuple[Barrier, ...]
    branches: tuple[Branch, ...]
    outcomes: tuple[str, ...]

    def spelt(self, branch: Branch) -> str:
        met = zip(self.barriers, branch.failed, strict=True)
        return (
            ", ".join(f"{b.name} {'fails' if failed else 'works'}" for b, failed in met if failed is not None)
            or "always"
        )
