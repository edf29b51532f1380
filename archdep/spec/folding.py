"""Folds repeated warnings of one kind into one."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace

from archdep.errors import Diagnostic
from archdep.listing import listed

_MOST_APART = 2  # So many places with the same fault each keep a warning of their own.
_MOST_NAMED = 20
_NAME = re.compile(r"'[^']*'")


def folded(warnings: Iterable[Diagnostic]) -> tuple[Diagnostic, ...]:
    """Warnings are of one kind if they have the same code and remedy. The first names the others and their lines."""
    kinds: dict[tuple[str, str, str], list[Diagnostic]] = defaultdict(list)
    for warning in warnings:
        kinds[warning.position.file, warning.code, warning.hint].append(warning)
    groups: list[list[Diagnostic]] = []
    for alike in kinds.values():
        places = defaultdict(list)
        for warning in alike:
            places[warning.position].append(warning)
        groups += places.values() if len(places) <= _MOST_APART else [alike]
    return tuple(sorted(map(_as_one, groups), key=lambda warning: warning.position))


def _as_one(alike: Sequence[Diagnostic]) -> Diagnostic:
    first, *others = alike
    if not others:
        return first
    known = set(_NAME.findall(first.message))

    def label(warning: Diagnostic) -> str:
        name = next((name for name in _NAME.findall(warning.message) if name not in known), None)
        line = f"line {warning.position.line}"
        if name is None:
            return line
        return name if warning.position.line == first.position.line else f"{name} ({line})"

    labels = list(dict.fromkeys(map(label, others)))
    return replace(first, message=f"{first.message}; likewise {listed(labels, _MOST_NAMED)}")
