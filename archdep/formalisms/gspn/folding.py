"""Folds immediate transitions into the timed ones that set them off, wherever that leaves a small net.

Storm is exact and quick on nets without immediate transitions, and weak on the long-run values of the others.
Each independent subnet is explored. A timed transition with all that follows it has a few distinct effects; a
decision tree over the places tells in which markings each occurs, and its leaves are the new transitions.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from archdep.errors import TooLargeError
from archdep.formalisms.gspn.builder import Effect, Ranges, arcs_for
from archdep.formalisms.gspn.model import Net, Transition
from archdep.formalisms.names import Identifiers
from archdep.solvers.arrays import Ints
from archdep.solvers.budget import Budget
from archdep.solvers.expressions import Expr
from archdep.solvers.markov.commands import GuardedDynamics, GuardedModel
from archdep.solvers.markov.explore import Moves, explore
from archdep.solvers.markov.parts import Parts

_MAX_MARKINGS = 4000
_ALWAYS_SMALL = 600  # Transitions.

Outcome = tuple[tuple[tuple[int, ...], float], ...]  # Changes of the marking, each with its rate.


def folded(net: Net, internal: set[Expr], names: Identifiers, budget: Budget) -> Net:
    if not net.has_immediates:
        return net
    parts = Parts(net.guarded())
    transitions = {transition.name: [transition] for transition in net.transitions}
    original = {transition.name: transition for transition in net.transitions}
    marking = dict(net.marking)
    for part, commands in enumerate(parts.commands):
        if not any(command.priority for command in commands):
            continue
        kept = [place for place in parts.variables[part] if place not in internal]
        try:
            found = _outcomes(parts.joint([part]), kept, budget)
        except TooLargeError:
            budget.check("folding immediate transitions")
            continue
        if found is None:
            continue
        markings, outcomes = found
        cases = {name: list(_cases(markings, kept, by_marking)) for name, by_marking in outcomes.items()}
        if sum(map(len, cases.values())) > max(_ALWAYS_SMALL, len(commands)):
            continue
        for command in commands:
            own = cases.get(command.name, [])
            transitions[command.name] = [_transition(original[command.name], *case, names, len(own)) for case in own]
        for place in parts.variables[part]:
            if place in internal:
                del marking[place]
        marking.update(zip(kept, markings[0].tolist(), strict=True))
    result = replace(net, marking=marking, transitions=tuple(new for group in transitions.values() for new in group))
    # In a net that keeps an immediate transition, Storm counts only one of two timed ones that reach the same marking.
    effects = [
        effect for group in transitions.values() for effect in {_effect(new) for new in group if not new.priority}
    ]
    return net if result.has_immediates and len(set(effects)) < len(effects) else result


def _effect(transition: Transition) -> frozenset[tuple[Expr, int]]:
    inputs, outputs = transition.inputs, transition.outputs
    changes = ((place, outputs.get(place, 0) - inputs.get(place, 0)) for place in (*inputs, *outputs))
    return frozenset((place, change) for place, change in changes if change)


def _outcomes(model: GuardedModel, kept: list[Expr], budget: Budget) -> tuple[Ints, dict[str, list[Outcome]]] | None:
    """The tangible markings, and what each timed transition does in each. None if the first marking is random."""
    dynamics = GuardedDynamics(model, replace(budget, max_states=100 * _MAX_MARKINGS))
    if len(dynamics.start().origins) > 1:
        return None
    keys = explore(dynamics, replace(budget, max_states=_MAX_MARKINGS)).keys
    rows = [dynamics.rows[place] for place in kept]
    markings = dynamics.packing.unpack(keys)[rows].T
    firings = list(dynamics.firings(keys))
    tagged = [moves._replace(origins=moves.origins + number * len(keys)) for number, (_, moves) in enumerate(firings)]
    moves = dynamics.settled(Moves.joined(tagged, dynamics.packing.words))
    changes = dynamics.packing.unpack(moves.keys)[rows].T - markings[moves.origins % len(keys)]
    rates: dict[int, dict[tuple[int, ...], float]] = defaultdict(lambda: defaultdict(float))
    for origin, change, rate in zip(moves.origins.tolist(), changes.tolist(), moves.weights.tolist(), strict=True):
        rates[origin][tuple(change)] += rate
    outcomes: dict[str, list[Outcome]] = {command.name: [()] * len(keys) for command, _ in firings}
    for origin, by_change in rates.items():
        # Sums of the same shares in another order may differ in the last digit.
        rounded = ((change, float(f"{rate:.15g}")) for change, rate in by_change.items())
        outcomes[firings[origin // len(keys)][0].name][origin % len(keys)] = tuple(sorted(rounded))
    return markings, outcomes


def _cases(markings: Ints, places: list[Expr], outcomes: list[Outcome]) -> Iterator[tuple[Effect, Ranges, float]]:
    distinct = list(dict.fromkeys(outcomes))
    numbers = {outcome: number for number, outcome in enumerate(distinct)}
    labels = np.array([numbers[outcome] for outcome in outcomes])
    stack: list[tuple[Ints, Ranges]] = [(np.arange(len(labels)), {})]
    while stack:
        rows, ranges = stack.pop()
        if (labels[rows] == labels[rows[0]]).all():
            for change, rate in distinct[labels[rows[0]]]:
                takes = {place: -step for place, step in zip(places, change, strict=True) if step < 0}
                gives = {place: step for place, step in zip(places, change, strict=True) if step > 0}
                yield Effect(takes, gives), ranges, rate
            continue
        column, least = _best_question(markings[rows], labels[rows])
        place = places[column]
        low, high = ranges.get(place, (0, int(place.high)))
        holds = markings[rows, column] >= least
        stack += [(rows[~holds], {**ranges, place: (low, least - 1)}), (rows[holds], {**ranges, place: (least, high)})]


def _best_question(markings: Ints, labels: Ints) -> tuple[int, int]:
    """The place and number of tokens that leave the least entropy in the labels, as in ID3 (Quinlan, 1986)."""
    questions = [(column, int(least)) for column, tokens in enumerate(markings.T) for least in np.unique(tokens)[1:]]
    columns, leasts = np.array(questions).T
    kinds = labels[:, None] == np.unique(labels)
    yes = (markings[:, columns] >= leasts).T.astype(np.float64) @ kinds
    entropy = np.zeros(len(questions))
    for side in (yes, kinds.sum(axis=0) - yes):
        entropy -= (side * np.log(np.maximum(side, 1) / side.sum(axis=1, keepdims=True))).sum(axis=1)
    return questions[int(np.argmin(entropy.round(9)))]


def _transition(
    old: Transition, effect: Effect, ranges: Ranges, rate: float, names: Identifiers, cases: int
) -> Transition:
    name = old.name if cases == 1 else names.fresh(old.name, "case")
    names.words[name] = names.words[old.name]
    return Transition(name=name, rate=rate, cost=old.cost, **arcs_for(effect, ranges))
