"""What a command tells of itself while it runs: what it is finding, and what it knows so far."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any


@dataclass
class Observer:
    """A `progress` that another thread reads. It keeps the steps of the command, and none of a solver."""

    step: str
    done: float | None = None
    known: Callable[[], Any] | None = None  # Gives the command's result, with what is missing as out of time.

    def __call__(self, doing: str) -> None:
        """A solver's words for its work mean little to a user."""


def announce(progress: Callable[[str], None] | None, step: str, done: float | None = None) -> None:
    """`done` is the share of the command that lies before this step, if that is known here."""
    if isinstance(progress, Observer):
        progress.step, progress.done = step, progress.done if done is None else done
    elif progress is not None:
        progress(step)


def offer(progress: Callable[[str], None] | None, known: Callable[[], object]) -> None:
    if isinstance(progress, Observer):
        progress.known = known
