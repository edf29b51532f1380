"""Fault trees, from the top event down."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from archdep.analysis.inputs.wording import Wording
from archdep.formalisms.dft.model import FaultTree
from archdep.listing import listed
from archdep.report.drawing.gates import HEIGHT, Symbol, symbol_scene
from archdep.report.drawing.graph import Edge, Graph, Node, Sheet
from archdep.report.drawing.scene import PAGE_WIDTH, Scene, Text, extent, small, wrapped
from archdep.report.drawing.tree_plan import TreePlan, Twig

_GAP, _DROP, _STEM, _TEXT_WIDTH, _SPINE = 12, 14, 8, 108, 14
_SIDE_TREES_A_SHEET = 12
_SHAPES: dict[Symbol, str] = {"AND": "house", "PAND": "house", "OR": "invhouse", "POR": "invhouse", "VOTE": "invhouse"}
_SHAPES |= {"event": "ellipse", "transfer": "triangle"}
_INPUTS_A_SHEET = 32
_KEYS: dict[Symbol, str] = {
    "VOTE": "k/n fails once k of its n inputs have.",
    "PAND": "An AND with a triangle in it fails only if its inputs fail from left to right.",
    "POR": "An OR with a triangle in it fails if its left input fails first.",
    "SPARE": "SPARE uses its inputs from left to right.",
    "NO PATH": "NO PATH fails once its network has no path left.",
    "transfer": "A triangle goes on at the sheet of its number.",
}


class _Piece(NamedTuple):
    scene: Scene
    stem: float  # Where it hangs from.


def tree_sheets(tree: FaultTree, words: Wording, depth: int | None, spoken: Callable[[str], str]) -> Iterator[Sheet]:
    plan, done = TreePlan(tree, words, depth, spoken), 0
    explained: set[Symbol] = set()
    side_trees: list[Twig] | None = None
    while done < len(plan.sheets) or side_trees is None:
        if done == len(plan.sheets):  # These may lead to further sheets.
            side_trees = list(plan.side_trees())
            for start in range(0, len(side_trees), _SIDE_TREES_A_SHEET):
                yield _side_sheet(side_trees[start : start + _SIDE_TREES_A_SHEET])
            continue
        name = list(plan.sheets)[done]
        whole, title = plan.sheet(name), f"{plan.number_of(name)}. {spoken(name)}" if done else name
        starts = range(0, len(whole.inputs) or 1, _INPUTS_A_SHEET)
        for number, start in enumerate(starts):
            twig, graph = whole._replace(inputs=whole.inputs[start : start + _INPUTS_A_SHEET]), Graph("TB")
            symbols = _add(graph, twig)[1] - explained
            explained |= symbols
            notes = [" ".join(keys)] if (keys := [key for symbol, key in _KEYS.items() if symbol in symbols]) else []
            notes += [f"This tree leaves out {listed(tree.omissions)}."] if tree.omissions and not done + number else []
            part = f", inputs part {number + 1} of {len(starts)}" * (len(starts) > 1)
            yield Sheet(title + part, _piece(twig, PAGE_WIDTH).scene, graph, notes)
        done += 1


def _side_sheet(twigs: Sequence[Twig]) -> Sheet:
    scene, graph = Scene(), Graph("TB")
    for twig in twigs:
        _add(graph, twig)
    for row in _rows([_piece(twig, PAGE_WIDTH) for twig in twigs], PAGE_WIDTH, 3 * _GAP):
        top, x = scene.height + 2 * _DROP * bool(scene.height), 0.0
        for piece in row:
            scene.put(piece.scene, x, top)
            scene.width, scene.height = (
                max(scene.width, x + piece.scene.width),
                max(scene.height, top + piece.scene.height),
            )
            x += piece.scene.width + 3 * _GAP
    notes = ["When the trigger on the left of a dependency fails, so do the events below it."]
    return Sheet("Dependencies and restrictions", scene, graph, notes if any(twig.trigger for twig in twigs) else [])


def _lines(twig: Twig) -> list[Text]:
    return wrapped([Text(twig.title, 11.5, bold=True), *map(small, twig.details)], _TEXT_WIDTH)


def _add(graph: Graph, twig: Twig) -> tuple[int, set[Symbol]]:
    gate = [f"{twig.symbol} {twig.mark}".strip()] if twig.symbol != "event" else [twig.mark] * bool(twig.mark)
    node = graph.add(Node("\n".join([twig.title, *twig.details, *gate]), _SHAPES.get(twig.symbol, "box")))
    symbols = {twig.symbol} if twig.mark or twig.symbol != "transfer" else set[Symbol]()
    for inner in (*([twig.trigger] if twig.trigger else []), *twig.inputs):
        child, below = _add(graph, inner)
        graph.edges.append(Edge(node, child, "trigger" if inner is twig.trigger else ""))
        symbols |= below
    return node, symbols


def _rows(pieces: Sequence[_Piece], room: float, gap: float = _GAP) -> list[list[_Piece]]:
    rows: list[list[_Piece]] = [[]]
    for piece in pieces:
        if rows[-1] and sum(each.scene.width + gap for each in rows[-1]) + piece.scene.width > room:
            rows.append([])
        rows[-1].append(piece)
    return rows


def _piece(twig: Twig, room: float, box_height: float = 0) -> _Piece:
    lines = _lines(twig)
    size = max(extent(lines)[0] + 14, 72), max(box_height, extent(lines)[1] + 10)
    head, symbol = Scene(), symbol_scene(twig.symbol, twig.mark)
    for offset in (3, 0) if twig.copies > 1 else (0,):
        head.box(offset - size[0] / 2, offset, size)
    head.centre(lines, 0, size[1] / 2)
    head.line((0, size[1]), (0, size[1] + _STEM))
    head.put(symbol, 0, size[1] + _STEM)
    foot, left, right = size[1] + _STEM + HEIGHT, size[0] / 2, max(size[0] / 2 + 3, symbol.width)
    below = _inputs(twig.inputs, room) if twig.inputs else _Piece(Scene(), 0)
    left, right = max(left, below.stem), max(right, below.scene.width - below.stem)
    head.put(below.scene, -below.stem, foot)
    height = foot + below.scene.height
    if twig.trigger is not None:
        trigger, level = _piece(twig.trigger, room), foot - HEIGHT / 2
        left += _GAP + trigger.scene.width
        head.line((trigger.stem - left, foot + 2 * _DROP), (trigger.stem - left, level), (-34, level))
        head.arrowhead((-60, level), (-34, level))
        head.put(trigger.scene, -left, foot + 2 * _DROP)
        height = max(height, foot + 2 * _DROP + trigger.scene.height)
    return _Piece(Scene(left + right, height, [(head, (left, 0))]), left)


def _inputs(twigs: Sequence[Twig], room: float) -> _Piece:
    """Inputs that are too many for one row hang in further rows from a line down the left."""
    box_height = min(max(extent(_lines(twig))[1] for twig in twigs) + 10, 70)
    rows = _rows([_piece(twig, room - _SPINE, box_height) for twig in twigs], room - _SPINE)
    scene, indent, stem = Scene(), _SPINE * (len(rows) > 1), 0.0
    for row in rows:
        bus, x, stems = scene.height + _DROP, float(indent), []
        for piece in row:
            stems.append(x + piece.stem)
            scene.line((stems[-1], bus), (stems[-1], bus + _DROP))
            scene.put(piece.scene, x, bus + _DROP)
            scene.width, scene.height = (
                max(scene.width, x + piece.scene.width),
                max(scene.height, bus + _DROP + piece.scene.height),
            )
            x += piece.scene.width + _GAP
        stem = stem or (stems[len(stems) // 2] if len(stems) % 2 else (stems[0] + stems[-1]) / 2)
        scene.line((1 if indent else stems[0], bus), (stems[-1], bus))
    scene.line((stem, 0), (stem, _DROP))
    if indent:
        scene.line((1, _DROP), (1, bus))
    return _Piece(scene, stem)
