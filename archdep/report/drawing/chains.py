"""Markov chains, with each state in words."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from archdep.analysis.inputs.wording import Wording, in_words
from archdep.formalisms.prism.lowering import Lowering
from archdep.formalisms.prism.wording import state_in_words
from archdep.listing import listed, shortened
from archdep.report.drawing.graph import Edge, Glyph, Graph, Node, Sheet, laid_out
from archdep.report.drawing.scene import SHADE, TINT, Scene, Text, extent, small, wrapped
from archdep.report.drawing.sections import by_sections
from archdep.solvers.budget import Budget
from archdep.solvers.markov.commands import GuardedDynamics
from archdep.system.lumping import lumped
from archdep.system.model import System
from archdep.system.topology import non_markovian

_WHOLE, _USUAL, _MOST = 9, 12, 120  # States: of a system that is not split, without a depth, and with one.
_MOST_LINES = 6


def chain_sheets(system: System, words: Wording, depth: int | None, budget: Budget) -> Iterator[Sheet]:
    def is_small(whole: System) -> bool:
        return len(whole.units) < _WHOLE and _Chain(whole, budget, None, _WHOLE).is_whole

    for title, section, notes in by_sections(system, is_small):
        chain = _Chain(section, budget, depth, _USUAL if depth is None else _MOST)
        graph = chain.graph(words)
        notes.append(f"Rates are per {words.time_unit}.")
        if not chain.is_whole:
            notes.append(
                f"Only the first {len(chain.states)} states are drawn; see --depth. A dashed one leads to more."
            )
        if omissions := non_markovian(section):
            notes.append(f"Taken as exponential or left out: {listed(omissions)}.")
        yield Sheet(title, laid_out(graph), graph, notes)


class _Chain:
    """The states nearest to the start."""

    def __init__(self, system: System, budget: Budget, depth: int | None, most: int) -> None:
        self.lowering = Lowering(lumped(system), budget)
        self.program = self.lowering.program()
        self.dynamics = GuardedDynamics(self.program.guarded(), budget)
        start = self.dynamics.start()
        self.initial: dict[tuple[int, ...], float] = defaultdict(float)
        for key, chance in zip(start.keys.tolist(), start.weights.tolist(), strict=True):
            self.initial[tuple(key)] += chance
        self.states = sorted(self.initial, key=lambda key: -self.initial[key])[:most]
        distance = dict.fromkeys(self.states, 0)
        self.rates: dict[tuple[int, int], float] = defaultdict(float)
        self.open: set[int] = set()
        for source, state in enumerate(self.states):
            moves = self.dynamics.moves(np.array([state], np.int64))
            for key, rate in zip(map(tuple, moves.keys.tolist()), moves.weights.tolist(), strict=True):
                if key not in distance and len(self.states) < most and (depth is None or distance[state] < depth):
                    distance[key] = distance[state] + 1
                    self.states.append(key)
                if key not in distance:
                    self.open.add(source)
                elif key != state:
                    self.rates[source, self.states.index(key)] += rate
        self.is_whole = not self.open and len(self.initial) <= most

    def graph(self, words: Wording) -> Graph:
        keys, graph = np.array(self.states, np.int64), Graph(is_in_order=True)
        ups = self.dynamics.observe([self.program.up], keys, np.bool_)[:, 0]
        for number, values in enumerate(self.dynamics.packing.unpack(keys).T.tolist()):
            texts = state_in_words(self.lowering.variables, dict(zip(self.dynamics.rows, values, strict=True))) or [
                "all up"
            ]
            texts = shortened([in_words(self.lowering.system, text) for text in texts], _MOST_LINES)
            chance = self.initial.get(self.states[number], 0)
            remarks = ["start" if len(self.initial) == 1 else f"start, with {words.number(chance)}"] if chance else []
            graph.add(_state(texts, remarks, is_up=bool(ups[number]), is_open=number in self.open))
        graph.edges += [Edge(*ends, words.number(rate), "normal") for ends, rate in self.rates.items()]
        return graph


def _state(texts: list[str], remarks: list[str], *, is_up: bool, is_open: bool) -> Node:
    lines = wrapped(
        [*(Text(text, 11.5) for text in texts), *map(small, remarks), Text("" if is_up else "DOWN", 10.5, bold=True)],
        150,
    )
    scene = Scene(extent(lines)[0] + 28, max(extent(lines)[1] + 18, 42))
    scene.box(0, 0, (scene.width, scene.height), 12, TINT if is_up else SHADE, dashed=is_open)
    if not is_up:
        scene.box(3, 3, (scene.width - 6, scene.height - 6), 9, SHADE, dashed=is_open)
    scene.centre(lines, scene.width / 2, scene.height / 2)
    style = "dashed" if is_open else "solid" if is_up else "filled"
    return Node(
        "\n".join(line.text for line in lines),
        "ellipse" if is_up else "doubleoctagon",
        style,
        glyph=Glyph(scene, (scene.width, scene.height)),
    )
