"""Long lists of names, cut short for a message."""

from collections.abc import Sequence


def shortened(items: Sequence[str], most: int) -> list[str]:
    """The first items, then one that counts the others."""
    return list(items) if len(items) <= most else [*items[:most], f"and {len(items) - most:,} more"]


def listed(names: Sequence[str], most: int = 3, joiner: str = ", ") -> str:
    shown = shortened(names, most)
    return " ".join([joiner.join(shown[:most]), *shown[most:]])
