"""The order of the variables in a module's decision diagram, which decides its size."""

from collections.abc import Container

from archdep.solvers.boolean.network import connectivity
from archdep.solvers.budget import Budget
from archdep.solvers.expressions import Expr, Op


def variable_order(root: Expr, leaves: Container[Expr], budget: Budget) -> list[Expr]:
    """Depth first, so that what one gate reads stays together. A network keeps the order of its own sweep."""
    order, seen, stack = [], set(), [root]
    while stack:
        node = stack.pop()
        if node in seen:
            continue
        seen.add(node)
        if node in leaves:
            order.append(node)
        elif node.op is Op.CONNECTS:
            swept = [node.args[layer.input] for layer in connectivity(node.value, len(node.args), budget).layers]
            stack.extend(reversed([*swept, *node.args]))
        else:
            stack.extend(reversed(node.args))
    return order
