"""Separates a condition over several independent parts into what each part contributes to it."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from archdep.solvers import expressions as ex
from archdep.solvers.boolean.simplify import simplified
from archdep.solvers.expressions import Expr, Op
from archdep.solvers.rewriting import rebuilt, walk

_SEVERAL = -1


def separated(condition: Expr, part_of: Mapping[Expr, int]) -> tuple[Expr, dict[Expr, int]]:
    """The condition as Boolean gates over atoms that each read one part, and the part of each atom.

    `part_of` gives the part of each variable. No atom is a negation.
    """
    root, atoms = _gathered(condition, part_of)
    # Taking a common need out of a gate can leave the rest of that gate within one part.
    return _gathered(simplified(root, atoms), part_of)


def _gathered(condition: Expr, part_of: Mapping[Expr, int]) -> tuple[Expr, dict[Expr, int]]:
    home: dict[Expr, int | None] = {}

    def housed(node: Expr) -> Expr:
        for inner in walk([node], home):
            if inner not in home:
                homes = {home[arg] for arg in inner.args} - {None}
                found = homes.pop() if len(homes) == 1 else _SEVERAL if homes else None
                home[inner] = part_of[inner] if inner.op is Op.VARIABLE else found
        return node

    new: dict[Expr, Expr] = {}
    for node in walk([housed(condition)]):
        if home[node] != _SEVERAL:
            new[node] = node
            continue
        args = [new[arg] for arg in node.args]
        if node.op is Op.WEIGHTED:
            terms = zip(node.value.weights, args, strict=True)
            each = ((weight, statement) for weight, arg in terms for statement in _as_booleans([arg]))
            new[node] = housed(ex.weighted(node.value.needed, each))
            continue
        if node.op is Op.AT_LEAST:
            args = _as_booleans(args)
        elif node.op in (Op.AND, Op.OR):
            by_home = defaultdict(list)
            for arg in args:
                by_home[arg if home[arg] == _SEVERAL else home[arg]].append(arg)
            args = [rebuilt(node, group) for group in by_home.values()]
        new[node] = housed(rebuilt(node, args))
    atoms = {n: part for n, part in home.items() if part is not None and part != _SEVERAL and n.op is not Op.NOT}
    root = new[condition]
    return root, {node: atoms[node] for node in walk([root], atoms) if node in atoms}


def _as_booleans(terms: Sequence[Expr]) -> list[Expr]:
    """A count from 0 to n is the number of true statements among "at least 1", ..., "at least n"."""
    return [
        statement
        for term in terms
        for statement in ([term] if term.is_bool else (ex.at_least(j + 1, [term]) for j in range(int(term.high))))
    ]
