"""The whole system on one page, with as much detail as fits."""

from collections.abc import Iterator
from contextlib import suppress

from archdep.analysis.inputs.wording import Wording, in_words
from archdep.listing import listed
from archdep.report.drawing.blocks import left_out, sheet_of
from archdep.report.drawing.graph import Sheet
from archdep.report.drawing.likeness import Components, Likeness, is_series
from archdep.report.drawing.network_map import network_map
from archdep.report.drawing.overview_plan import OverviewPlan, TooManyBoxesError
from archdep.report.drawing.scene import PAGE_HEIGHT, PAGE_WIDTH
from archdep.system.model import Network

_DEEPEST, _MOST_KINDS = 7, 24
_OVERHANG = 1.15  # A browser shrinks this much to the page unnoticed.


def overview_sheet(components: Components, words: Wording) -> Sheet:
    sheet = _map(components) or _blocks(components, words)
    notes = [*sheet.notes, *left_out(components.system)]
    bearing = {unit.component for unit in components.system.units}
    if others := [name for kind, name in components.description if kind == "component" and name not in bearing]:
        notes.append(f"Not drawn, since they have no bearing on {sheet.title}: {listed(others)}.")
    return sheet._replace(notes=notes)


def _map(components: Components) -> Sheet | None:
    """For a system that is nothing but paths through one network."""
    system = components.system
    top = system.nodes[system.top]
    parts = [system.nodes[name] for name in getattr(top, "members", ())] if is_series(top) else [top]
    networks = [part for part in parts if isinstance(part, Network)]
    if len(networks) < len(parts) or len({(n.members, n.junctions, n.edges) for n in networks}) != 1:
        return None
    sheet = network_map(in_words(system, system.top), networks)
    needed = dict.fromkeys(need for name in networks[0].members for need in getattr(system.nodes[name], "needs", ()))
    if sheet is not None and needed:
        return sheet._replace(notes=[*sheet.notes, f"Not drawn: some members need {listed(list(needed), 6)}."])
    return sheet


def _blocks(components: Components, words: Wording) -> Sheet:
    title = in_words(components.system, components.system.top)
    for plan in _plans(components, words):
        with suppress(TooManyBoxesError):
            sheet = sheet_of(title, plan.whole(), with_key=True)
            if sheet.scene.height <= PAGE_HEIGHT and sheet.scene.width <= _OVERHANG * PAGE_WIDTH:
                break
    return sheet


def _plans(components: Components, words: Wording) -> Iterator[OverviewPlan]:
    """From the most detail to the least. The last has a handful of boxes."""
    as_written, opened = Likeness(components), Likeness(components, opened=True)
    coarse = Likeness(components, opened=True, by_kind=False)
    everything = len(components.system.nodes)
    for depth in range(_DEEPEST, -1, -1):
        for likeness in (as_written, opened, coarse) if depth == _DEEPEST else (opened, as_written, coarse):
            yield OverviewPlan(likeness, words, depth, everything)
    for most in (_MOST_KINDS, _MOST_KINDS // 3, 2):
        yield OverviewPlan(coarse, words, 0, most)
