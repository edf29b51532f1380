"""What each unit needs: `needs`, `spread_over`, and units that need each other."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from archdep.errors import refusal
from archdep.spec.scope import ComponentDraft
from archdep.spec.size import MAX_MENTIONS
from archdep.system.model import Unit


def places_of(draft: ComponentDraft) -> list[str]:
    """What it is spread over. A place that is listed twice gets two turns."""
    return [node for name in draft.entry.fields.spread_over for node in draft.scope.nodes(name) or ()]


def needs_of(draft: ComponentDraft) -> Iterator[tuple[str, tuple[str, ...]]]:
    """Each unit with all that it needs."""
    entry, scope = draft.entry, draft.scope
    common = tuple(dict.fromkeys(node for name in entry.fields.needs for node in scope.nodes(name) or ()))
    turns = [common if place in common else (*common, place) for place in places_of(draft)]
    is_resolved = entry.intact and all(scope.nodes(name) is not None for name in entry.fields.spread_over)
    if "spread_over" in entry.table and draft.units and is_resolved and not turns:
        message = f"'{draft.name}' is spread over nothing"
        scope.findings.error("no-members", entry.at("spread_over"), message, "list at least one place")
    for number, name in enumerate(draft.units):
        yield name, turns[number % len(turns)] if turns else common


def with_peers(units: Mapping[str, Unit], drafts: Sequence[ComponentDraft]) -> dict[str, Unit]:
    """Units on a cycle of needs are up and down together, so each needs all that one of them needs from outside."""
    changed, rank = dict(units), {name: number for number, name in enumerate(units)}
    for group in _needing_each_other(units):
        peers = tuple(sorted(group, key=rank.__getitem__))
        needs = tuple(dict.fromkeys(need for name in peers for need in units[name].needs if need not in group))
        if len(peers) * (len(peers) + len(needs)) > MAX_MENTIONS:
            position = next(draft.key.position for draft in drafts if peers[0] in draft.units)
            raise refusal("limit", position, f"{len(peers):,} units need each other", "put them in one series block")
        changed |= {name: replace(units[name], needs=needs, peers=peers) for name in peers}
    return changed


def _needing_each_other(units: Mapping[str, Unit]) -> list[set[str]]:
    needy = {name for name, unit in units.items() if unit.needs}
    edges = [(name, need) for name in units if name in needy for need in units[name].needs if need in needy]
    rank = {name: number for number, name in enumerate(units)}
    if len({rank[name] < rank[need] for name, need in edges}) < 2:  # A cycle leads both forwards and backwards.
        return []
    import networkx as nx

    graph: nx.DiGraph[str] = nx.DiGraph(edges)
    return [group for group in nx.strongly_connected_components(graph) if len(group) > 1]
