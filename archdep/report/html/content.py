"""What a page holds beside the passages of a plain document."""

from collections.abc import Sequence
from typing import NamedTuple

from archdep.report.text.document import Passage


class Figure(NamedTuple):
    """`svg` is markup of ours, in which users' text is escaped."""

    svg: str
    width: float
    caption: str = ""
    notes: Sequence[str] = ()


class Bars(NamedTuple):
    rows: Sequence[tuple[str, float, str]]  # A name, a share and that share in words.


class Charts(NamedTuple):
    figures: Sequence[Figure]


class Fold(NamedTuple):
    """Parts that the reader opens by their title."""

    title: str
    parts: Sequence["Content"]
    is_open: bool = False


Content = Passage | Figure | Bars | Charts | Fold
