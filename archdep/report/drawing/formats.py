"""Sheets as SVG, PNG and DOT."""

import io
import math
import warnings
from collections.abc import Sequence

from archdep.errors import UsageError
from archdep.interop.rendering import render
from archdep.report.drawing.graph import Sheet
from archdep.report.drawing.scene import PAPER, Label, Scene, Shape, Text, extent, small, wrapped
from archdep.report.text.document import printable

_MARGIN = 16
_MOST_PIXELS, _LONGEST_SIDE, _SHARP = 60e6, 60_000, 2.0


def page(title: str, sheets: Sequence[Sheet]) -> Scene:
    """The sheets one below the other, each with its title and notes."""
    scene, top = Scene(max(420.0, *(sheet.scene.width for sheet in sheets)) + 2 * _MARGIN), float(_MARGIN)

    def write(texts: Sequence[Text], space_after: float) -> float:
        lines = wrapped(texts, scene.width - 2 * _MARGIN)
        scene.write(lines, _MARGIN, top, "start")
        return top + extent(lines)[1] + space_after

    top = write([Text(title, 15, bold=True)], 12)
    for sheet in sheets:
        top = write([Text(sheet.title, 13, bold=True)], 8) if len(sheets) > 1 else top
        scene.put(sheet.scene, _MARGIN, top)
        top += sheet.scene.height + 10
        top = write([small(note) for note in sheet.notes], 18)
    scene.height = top
    return scene


def with_margin(scene: Scene) -> Scene:
    return Scene(scene.width + 8, scene.height + 8, [(scene, (4, 4))])


def as_svg(scene: Scene, title: str) -> str:
    def path(shape: Shape) -> str:
        steps = [("M", (shape.start,)), *(("L" if len(each) == 1 else "C", each) for each in shape.segments)]
        numbers = (letter + " ".join(f"{round(x, 1):g} {round(y, 1):g}" for x, y in points) for letter, points in steps)
        return "".join(numbers) + "Z" * bool(shape.fill)

    items = [(path(item), item) if isinstance(item, Shape) else (None, item) for item in scene.flattened()]
    size = {"width": math.ceil(scene.width), "height": math.ceil(scene.height)}
    return render("drawing.svg", title=printable(title), items=items, paper=PAPER, **size)


def as_png(scene: Scene) -> bytes:
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure
    from matplotlib.patches import PathPatch
    from matplotlib.path import Path
    from matplotlib.patheffects import withStroke
    from matplotlib.transforms import Affine2D

    scale = min(
        _SHARP, math.sqrt(_MOST_PIXELS / (scene.width * scene.height)), _LONGEST_SIDE / max(scene.width, scene.height)
    )
    if scale < 1:
        raise UsageError("the picture is too large to read as PNG; write SVG, or draw less with --top or --depth")
    figure = Figure((scene.width / 72, scene.height / 72), dpi=72 * scale, facecolor=PAPER)
    to_page = Affine2D().scale(1 / scene.width, -1 / scene.height).translate(0, 1) + figure.transFigure
    for order, item in enumerate(scene.flattened()):
        if isinstance(item, Label):
            text, align = item.text, {"start": "left", "middle": "center", "end": "right"}[item.anchor]
            font = {"size": text.size, "weight": "bold" if text.bold else "normal", "family": "DejaVu Sans"}
            effects = [withStroke(linewidth=3, foreground=PAPER)] * item.halo
            figure.text(
                *item.at,
                text.text,
                font,
                color=text.colour,
                ha=align,
                transform=to_page,
                zorder=order,
                parse_math=False,
                path_effects=effects,
            )
        else:
            points = [
                item.start,
                *(point for segment in item.segments for point in segment),
                *[item.start] * bool(item.fill),
            ]
            codes = [Path.LINETO if len(segment) == 1 else Path.CURVE4 for segment in item.segments for _ in segment]
            outline = Path(points, [Path.MOVETO, *codes, *[Path.CLOSEPOLY] * bool(item.fill)])
            style = "--" if item.dashed else "-"
            figure.add_artist(
                PathPatch(
                    outline,
                    fc=item.fill or "none",
                    ec=item.colour,
                    lw=item.weight,
                    ls=style,
                    transform=to_page,
                    zorder=order,
                )
            )
    output = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "Glyph .* missing")
        try:
            FigureCanvasAgg(figure).print_png(output)  # type: ignore[no-untyped-call]
        except UserWarning:
            raise UsageError("a name has characters that the font of PNG pictures lacks; write SVG instead") from None
    return output.getvalue()


def as_dot(title: str, sheets: Sequence[Sheet]) -> str:
    return render("drawing.dot", title=title, sheets=sheets, direction=sheets[0].graph.direction)
