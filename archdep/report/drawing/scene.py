"""Lines, shapes and text at places in a plane, in pixels, with y downwards."""

import math
import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import pairwise
from typing import Literal, NamedTuple

from archdep.errors import needing_extra
from archdep.report.text.document import printable

INK, MUTED, PAPER, TINT, SHADE, RULE = "#1c2733", "#55616e", "#ffffff", "#eaf1f9", "#f6dcd7", "#a9b4bf"
PAGE_WIDTH, PAGE_HEIGHT = 940, 900

Point = tuple[float, float]
Segment = tuple[Point, ...]  # One point for a line, three for a cubic curve.

_KAPPA = 0.5523  # Makes a quarter circle of a cubic curve.


class Shape(NamedTuple):
    start: Point
    segments: tuple[Segment, ...]
    fill: str | None = None  # A filled shape is closed.
    dashed: bool = False
    colour: str = INK
    weight: float = 1.3


class Text(NamedTuple):
    text: str
    size: float = 12
    bold: bool = False
    colour: str = INK

    @property
    def width(self) -> float:
        return self.size * sum(_advance(character, self.bold) for character in printable(self.text))

    @property
    def height(self) -> float:
        return self.size * 1.3

    def wrapped(self, width: float) -> list["Text"]:
        """Broken after blanks and punctuation, and within a word only if it must be."""
        lines = [""]
        for word in re.findall(r"[^ _/-]*[ _/-]+|[^ _/-]+", printable(self.text)):
            for piece in word if self._replace(text=word.rstrip()).width > width else [word]:
                if lines[-1] and self._replace(text=(lines[-1] + piece).rstrip()).width > width:
                    lines.append("")
                lines[-1] += piece
        return [self._replace(text=line.strip()) for line in lines]


class Label(NamedTuple):
    """`at` is on the baseline. With `halo`, lines behind it are hidden."""

    text: Text
    at: Point
    anchor: Literal["start", "middle", "end"]
    halo: bool = False


def strong(text: str) -> Text:
    return Text(text, bold=True)


def small(text: str) -> Text:
    return Text(text, 10.5, colour=MUTED)


def wrapped(texts: Sequence[Text], width: float) -> list[Text]:
    return [line for text in texts if text.text for line in text.wrapped(width)]


def extent(lines: Sequence[Text]) -> Point:
    return max((line.width for line in lines), default=0), sum(line.height for line in lines)


@cache
def _advance(character: str, bold: bool) -> float:
    """In ems of DejaVu Sans, which comes with matplotlib. It is wide, so a viewer's other font fits too."""
    with needing_extra("report", "a picture"):
        from matplotlib import get_data_path
        from matplotlib.font_manager import get_font
        from matplotlib.ft2font import LoadFlags
    font = get_font(f"{get_data_path()}/fonts/ttf/DejaVuSans{'-Bold' * bold}.ttf")
    if not font.get_char_index(ord(character)):
        return 0.0 if unicodedata.combining(character) else 1.25
    font.set_size(100, 72)
    return font.load_char(ord(character), LoadFlags.NO_HINTING).linearHoriAdvance / 65536 / 100


@dataclass(slots=True)
class Scene:
    width: float = 0
    height: float = 0
    items: list["Shape | Label | tuple[Scene, Point]"] = field(default_factory=list)

    def put(self, scene: "Scene", x: float, y: float) -> None:
        self.items.append((scene, (x, y)))

    def line(self, *points: Point, dashed: bool = False, colour: str = INK) -> None:
        self.items.append(Shape(points[0], tuple((point,) for point in points[1:]), dashed=dashed, colour=colour))

    def polygon(self, *points: Point, fill: str = PAPER) -> None:
        self.items.append(Shape(points[0], tuple((point,) for point in points[1:]), fill))

    def box(
        self,
        x: float,
        y: float,
        size: Point,
        radius: float = 0,
        fill: str = PAPER,
        *,
        dashed: bool = False,
        colour: str = INK,
    ) -> None:
        corners = [(x + size[0], y), (x + size[0], y + size[1]), (x, y + size[1]), (x, y)]
        segments: list[Segment] = []
        for (cx, cy), (into, out) in zip(corners, pairwise([(1, 0), (0, 1), (-1, 0), (0, -1), (1, 0)]), strict=True):
            near = radius * (1 - _KAPPA)
            segments.append(((cx - radius * into[0], cy - radius * into[1]),))
            curve = (
                (cx - near * into[0], cy - near * into[1]),
                (cx + near * out[0], cy + near * out[1]),
                (cx + radius * out[0], cy + radius * out[1]),
            )
            segments += [curve] if radius else []
        self.items.append(Shape((x + radius, y), tuple(segments), fill, dashed, colour))

    def circle(self, x: float, y: float, radius: float, fill: str = PAPER) -> None:
        self.box(x - radius, y - radius, (2 * radius, 2 * radius), radius, fill)

    def arrowhead(self, tail: Point, tip: Point) -> None:
        angle = math.atan2(tip[1] - tail[1], tip[0] - tail[0])
        barbs = ((tip[0] - 8 * math.cos(angle + side), tip[1] - 8 * math.sin(angle + side)) for side in (-0.35, 0.35))
        self.polygon(tip, *barbs, fill=INK)

    def write(
        self,
        lines: Sequence[Text],
        x: float,
        top: float,
        anchor: Literal["start", "middle", "end"] = "middle",
        *,
        halo: bool = False,
    ) -> None:
        for line in lines:
            self.items.append(Label(line, (x, top + line.size), anchor, halo))
            top += line.height

    def centre(self, lines: Sequence[Text], x: float, y: float, *, halo: bool = False) -> None:
        self.write(lines, x, y - extent(lines)[1] / 2, halo=halo)

    def flattened(self, dx: float = 0, dy: float = 0) -> Iterator[Shape | Label]:
        for item in self.items:
            if isinstance(item, Label):
                yield item._replace(at=(item.at[0] + dx, item.at[1] + dy))
            elif isinstance(item, Shape):
                moved = tuple(tuple((x + dx, y + dy) for x, y in segment) for segment in item.segments)
                yield item._replace(start=(item.start[0] + dx, item.start[1] + dy), segments=moved)
            else:
                yield from item[0].flattened(dx + item[1][0], dy + item[1][1])
