"""Petri nets: circles for places, hollow bars for timed transitions and solid ones for immediate transitions."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from archdep.analysis.inputs.wording import Wording
from archdep.formalisms.gspn.lowering import lower_to_gspn
from archdep.formalisms.gspn.model import Net
from archdep.listing import listed
from archdep.report.drawing.graph import Edge, Graph, Head, Node, Sheet, captioned, laid_out
from archdep.report.drawing.scene import INK, PAPER, Scene, Text, small, strong, wrapped
from archdep.report.drawing.sections import by_sections
from archdep.solvers.budget import Budget
from archdep.system.lumping import lumped
from archdep.system.model import System
from archdep.system.submodel import Submodel
from archdep.system.topology import non_markovian

_WHOLE, _USUAL, _MOST = 8, 12, 80  # Transitions: of a system that is not split, without a depth, and with one.
_MOST_TEST_ARCS = 2
_CAPTION_WIDTH = 100
_KEY = "A hollow bar is timed, with its rate per {}; a solid one is immediate. An arc that ends in a ring inhibits."

Arcs = Mapping[str, int]


class _Transition(NamedTuple):
    name: str
    details: Sequence[str]
    is_timed: bool
    inputs: Arcs
    outputs: Arcs
    inhibitors: Arcs


def net_sheets(system: System, words: Wording, depth: int | None, budget: Budget) -> Iterator[Sheet]:
    def is_small(whole: System) -> bool:
        is_flat = not any(unit.submodel and unit.submodel.places for unit in whole.units)
        return (
            is_flat and len(whole.units) <= _WHOLE and len(lower_to_gspn(lumped(whole), budget).transitions) <= _WHOLE
        )

    key = [_KEY.format(words.time_unit)]
    for title, section, notes in by_sections(system, is_small):
        own = {unit.component: unit.submodel for unit in section.units if unit.submodel and unit.submodel.places}
        for name, submodel in own.items():
            yield _sheet(name, *_of_submodel(submodel, words), depth, [*notes, *key])
            notes, key = [], []
        if not own or any(unit.component not in own for unit in section.units):
            if omissions := non_markovian(section):
                notes.append(f"Taken as exponential or left out: {listed(omissions)}.")
            yield _sheet(title, *_of_net(lower_to_gspn(lumped(section), budget), words), depth, [*notes, *key])
            key = []


def _of_net(net: Net, words: Wording) -> tuple[dict[str, tuple[str, int]], list[_Transition]]:
    steps = []
    for each in sorted(net.transitions, key=lambda transition: bool(transition.priority)):
        servers = "" if each.servers == 1 else " a token" if each.servers is None else f" a token, up to {each.servers}"
        weight = f", weight {words.number(each.rate)}" * (each.rate != 1)
        detail = f"priority {each.priority}{weight}" if each.priority else words.number(each.rate) + servers
        arcs = ({place.value: n for place, n in arcs.items()} for arcs in (each.inputs, each.outputs, each.inhibitors))
        steps.append(_Transition(net.labels.get(each.name, each.name), [detail], not each.priority, *arcs))
    return {place.value: (net.labels.get(place.value, place.value), n) for place, n in net.marking.items()}, steps


def _of_submodel(submodel: Submodel, words: Wording) -> tuple[dict[str, tuple[str, int]], list[_Transition]]:
    places, steps = submodel.places, []
    for activity, wiring, effect in zip(submodel.activities, submodel.wirings, submodel.incidence, strict=True):
        outputs = {
            place: n for number, place in enumerate(places) if (n := effect[number] + wiring.inputs.get(number, 0))
        }
        inputs, inhibitors = (
            {places[place]: n for place, n in arcs.items()} for arcs in (wiring.inputs, wiring.inhibitors)
        )
        rate = words.number(activity.rate) if activity.rate else ""
        timing = words.distribution(activity.delay) if activity.delay else rate
        steps.append(
            _Transition(activity.name, [timing, *wiring.remarks], bool(activity.rate), inputs, outputs, inhibitors)
        )
    return {place: (place, tokens) for place, tokens in zip(places, submodel.markings[0], strict=True)}, steps


def _nearest(
    places: Mapping[str, tuple[str, int]], steps: Sequence[_Transition], depth: int | None
) -> list[_Transition]:
    """The transitions that the first marking's tokens reach soonest."""
    reached, waiting, found = (
        {place for place, (_, tokens) in places.items() if tokens},
        list(steps),
        list[_Transition](),
    )
    for _ in range(depth or len(steps)):
        ready = [step for step in waiting if reached.issuperset(step.inputs)]
        if not ready or len(found) > _MOST:
            break
        found += ready
        waiting = [step for step in waiting if not reached.issuperset(step.inputs)]
        reached.update(place for step in ready for place in step.outputs)
    return found[:_MOST] if depth else [*found, *waiting][:_USUAL]


def _sheet(
    title: str, places: Mapping[str, tuple[str, int]], steps: Sequence[_Transition], depth: int | None, notes: list[str]
) -> Sheet:
    shown, graph = _nearest(places, steps, depth), Graph(is_in_order=True)
    tests = sum(len(step.inhibitors) + len(step.inputs.keys() & step.outputs.keys()) for step in shown)
    if tests > _MOST_TEST_ARCS:
        shown = [_with_guard(step, places) for step in shown]
        notes.append("A guard in brackets stands for the arcs that only test or inhibit.")
    columns = _columns(shown)
    numbers = {
        key: graph.add(_transition(shown[key]) if isinstance(key, int) else _place(*places[key]))
        for key in sorted(columns, key=columns.__getitem__)
    }
    for number, step in enumerate(shown):
        arcs: list[tuple[int, int, int, Head]] = [
            (numbers[p], numbers[number], n, "normal") for p, n in step.inputs.items()
        ]
        arcs += [(numbers[number], numbers[place], n, "normal") for place, n in step.outputs.items()]
        arcs += [(numbers[place], numbers[number], n, "odot") for place, n in step.inhibitors.items()]
        graph.edges += [Edge(tail, head, str(tokens) if tokens > 1 else "", end) for tail, head, tokens, end in arcs]
    if len(shown) < len(steps):
        notes.append(
            f"Only {len(shown)} of its {len(steps):,} transitions are drawn, those nearest to the start; see --depth."
        )
    if not graph.nodes:
        return Sheet(title, Scene(), graph, ["Nothing in it ever changes."])
    return Sheet(
        title,
        laid_out(graph, may_turn=False, spacing=(0.1, 0.45 + 0.06 * len(shown) * (tests > _MOST_TEST_ARCS))),
        graph,
        notes,
    )


def _with_guard(step: _Transition, places: Mapping[str, tuple[str, int]]) -> _Transition:
    """The same transition with arcs only for the tokens that it moves."""
    moved = {place: step.outputs.get(place, 0) - step.inputs.get(place, 0) for place in (*step.inputs, *step.outputs)}
    tests = []
    for place in dict.fromkeys((*step.inputs, *step.inhibitors)):
        least, limit, name = step.inputs.get(place, 0), step.inhibitors.get(place), places[place][0]
        if limit == least + 1:
            tests.append(f"{name} = {least}")
        else:
            tests += [f"{name} ≥ {least}"] * (least > max(-moved.get(place, 0), 0)) + [f"{name} < {limit}"] * (
                limit is not None
            )
    return step._replace(
        details=[*step.details, *(f"[{test}]" for test in tests)],
        inputs={place: -change for place, change in moved.items() if change < 0},
        outputs={place: change for place, change in moved.items() if change > 0},
        inhibitors={},
    )


def _columns(steps: Sequence[_Transition]) -> dict[str | int, float]:
    """From left to right: the places as tokens reach them, and each transition, by number, between its places."""
    columns: dict[str | int, float] = {}
    for number, step in enumerate(steps):
        before = max((columns.setdefault(place, 0) for place in step.inputs), default=0)
        after = [columns.setdefault(place, before + 2) for place in step.outputs if place not in step.inputs]
        columns[number] = before - 1 if after and max(after) < before else before + 1
    for step in steps:
        columns |= {place: 0 for place in step.inhibitors if place not in columns}
    return columns


def _place(name: str, tokens: int) -> Node:
    symbol = Scene()
    symbol.circle(0, 0, 17)
    for number in range(tokens if tokens <= 4 else 0):
        angle, radius = 2 * math.pi * number / tokens, 6.5 * (tokens > 1)
        symbol.circle(radius * math.cos(angle), radius * math.sin(angle), 2.6, INK)
    symbol.centre([strong(str(tokens))._replace(size=12 if tokens < 1000 else 9)] * (tokens > 4), 0, 0)
    glyph = captioned(symbol, (34, 34), wrapped([Text(name, 11)], _CAPTION_WIDTH), is_round=True)
    return Node(str(tokens or ""), "circle", beside=name, glyph=glyph)


def _transition(step: _Transition) -> Node:
    symbol, size = Scene(), (13 if step.is_timed else 4, 34)
    symbol.box(-size[0] / 2, -size[1] / 2, size, fill=PAPER if step.is_timed else INK)
    glyph = captioned(symbol, size, wrapped([Text(step.name, 11), *map(small, step.details)], 1.5 * _CAPTION_WIDTH))
    return Node(
        "", "bar", "solid" if step.is_timed else "filled", "\n".join(filter(None, [step.name, *step.details])), glyph
    )
