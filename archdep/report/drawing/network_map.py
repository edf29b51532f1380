"""A network as a compact map: links as lines between sites, placed by Kamada and Kawai's springs (Graphviz's neato)."""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from archdep.errors import needing_extra
from archdep.listing import listed
from archdep.report.drawing.graph import Edge, Graph, Node, Sheet
from archdep.report.drawing.scene import PAGE_WIDTH, PAPER, TINT, Point, Scene, Text
from archdep.solvers.arrays import Floats
from archdep.system.model import Network
from archdep.system.topology import closure

_MOST_VERTICES, _TALLEST = 300, 620
_LINK, _LAYOUTS, _SAMPLES = 7, 12, 101


def network_map(title: str, networks: Sequence[Network]) -> Sheet | None:
    """Of networks in series over one graph. None if no layout on a page is clear."""
    network, names = networks[0], (*networks[0].members, *networks[0].junctions)
    if len(names) > _MOST_VERTICES:
        return None
    ends = {end for each in networks for end in (each.source, each.target)}
    links, edges = _links(network, ends), set(network.edges)
    sites = {vertex: number for number, vertex in enumerate(v for v in range(len(names)) if v not in links)}
    graph = Graph(nodes=[Node(names[vertex]) for vertex in sites])
    graph.edges += [Edge(sites[a], sites[b], names[link]) for link, (a, b) in links.items()]
    for a, b in (edge for edge in network.edges if links.keys().isdisjoint(edge)):
        if (b, a) not in edges or a < b:
            graph.edges.append(Edge(sites[a], sites[b], end="none" if (b, a) in edges else "normal"))
    labels = [Text(names[vertex], 11, bold=vertex in ends) for vertex in sites]
    can_fail = [vertex < len(network.members) for vertex in sites]
    scenes = (_scene(graph, labels, can_fail, seed) for seed in range(1, 1 + _LAYOUTS))
    if (scene := next(filter(None, scenes), None)) is None:
        return None
    targets = defaultdict(list)
    for each in networks:
        targets[names[each.source]].append(names[each.target])
    paths = [f"from {source} to {'each of ' if to[1:] else ''}{listed(to, 4)}" for source, to in targets.items()]
    notes = [f"It is up while there is a path {listed(paths, 3, ', and ')}. The ends are in bold."]
    if links:
        notes.append(f"A small square is a member on that line ({listed([names[link] for link in links])}).")
    return Sheet(title, scene, graph, notes)


def _links(network: Network, ends: set[int]) -> dict[int, tuple[int, int]]:
    """Members that only join two sites both ways, with those sites. Two sites keep at most one line between them."""
    edges, neighbours = set(network.edges), defaultdict[int, list[int]](list)
    for a, b in sorted(edges | {(b, a) for a, b in edges}):
        neighbours[a].append(b)
    links: dict[int, tuple[int, int]] = {}
    for vertex in closure([network.source], neighbours.__getitem__):
        if len(neighbours[vertex]) == 2 and vertex < len(network.members) and vertex not in ends:
            a, b = neighbours[vertex]
            is_two_way = {(a, vertex), (vertex, a), (b, vertex), (vertex, b)} <= edges
            if is_two_way and not (a in links or b in links or b in neighbours[a] or (a, b) in links.values()):
                links[vertex] = (a, b)
    return links


def _places(graph: Graph, seed: int) -> list[Point]:
    """Each from 0 to 1, with the longer side across."""
    with needing_extra("report", "a picture"):
        from pygraphviz import AGraph
    layout = AGraph(start=seed)
    layout.add_nodes_from(range(len(graph.nodes)))
    layout.add_edges_from((edge.tail, edge.head) for edge in graph.edges)
    layout.layout("neato")
    found = [layout.get_node(number).attr["pos"].split(",") for number in range(len(graph.nodes))]
    axes = sorted(([float(place[n]) for place in found] for n in (0, 1)), key=lambda axis: min(axis) - max(axis))
    xs, ys = ([(value - min(axis)) / (max(axis) - min(axis) or 1) for value in axis] for axis in axes)
    return list(zip(xs, ys, strict=True))


def _is_clear(graph: Graph, places: Floats, halves: Floats) -> bool:
    """No box may hide another, or the middle of a line. A line behind a box would seem to end there."""
    overlaps = (abs(places[:, None] - places) < halves[:, None] + halves).all(axis=2)
    for edge in graph.edges:
        points = np.linspace(places[edge.tail], places[edge.head], _SAMPLES)
        is_behind = np.asarray((abs(points[:, None] - places) < halves).all(axis=2))
        if is_behind[_SAMPLES // 2].any() or np.delete(is_behind, [edge.tail, edge.head], axis=1).any():
            return False
    return int(overlaps.sum()) == len(places)


def _scene(graph: Graph, labels: Sequence[Text], can_fail: Sequence[bool], seed: int) -> Scene | None:
    sizes = [(label.width + 12, label.height + 6) for label in labels]
    widest, height = max(width for width, _ in sizes), sizes[0][1]
    side = 150 * math.sqrt(len(labels))
    scene = Scene(min(side + widest, PAGE_WIDTH), min(0.65 * side, _TALLEST))
    places = [
        (widest / 2 + x * (scene.width - widest), height / 2 + y * (scene.height - height))
        for x, y in _places(graph, seed)
    ]
    if not _is_clear(graph, np.array(places), np.array(sizes) / 2 + 1):
        return None
    for edge in graph.edges:
        (x, y), (u, v) = places[edge.tail], places[edge.head]
        scene.line((x, y), (u, v))
        middle = (x + u) / 2, (y + v) / 2
        if edge.label:
            scene.box(middle[0] - _LINK / 2, middle[1] - _LINK / 2, (_LINK, _LINK), fill=TINT)
        elif edge.end == "normal":
            scene.arrowhead((x, y), middle)
    for (x, y), size, label, is_member in zip(places, sizes, labels, can_fail, strict=True):
        scene.box(x - size[0] / 2, y - size[1] / 2, size, 3 if is_member else 9, TINT if is_member else PAPER)
        scene.centre([label], x, y)
    return scene
