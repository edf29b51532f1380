"""The long-run share of requests that a stock meets at once.

Each request orders one part. In the long run as many orders go to a waiting unit as requests have had to wait, and
as many go to the shelf as were met from it. So both are rates of a reward, also where several units ask together.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Literal

import numpy as np

from archdep.analysis.engine.answers import Answer
from archdep.analysis.inputs.subject import Subject
from archdep.errors import Remedy, UndefinedError, UnsupportedError
from archdep.listing import listed
from archdep.system.model import AtLeast, Costs, Stock, System, Unit
from archdep.system.topology import focused


def fill_rate(subject: Subject, cost_rate: Callable[[System], Answer]) -> Answer:
    if not isinstance(subject, System) or not subject.stocks:
        raise UnsupportedError("this needs a stock of spare parts")
    meant = [stock for stock in subject.stocks if subject.chosen_stock in (None, stock.name)]
    if len(meant) > 1:
        raise UnsupportedError(f"name one of the stocks {listed([stock.name for stock in meant])} as the top")
    met, unmet = (cost_rate(_counting(subject, meant[0], which)) for which in ("met", "unmet"))
    if met.method == "rbd":
        raise UnsupportedError("a block diagram has no stock", remedy=Remedy.CHAIN)
    if not (met.high + unmet.high).any():
        raise UndefinedError(f"in the long run nothing asks '{meant[0].name}' for a part")
    with np.errstate(divide="ignore", invalid="ignore"):
        low, high = (
            1 / (1 + np.maximum(b, 0) / np.maximum(a, 0)) for a, b in ((met.low, unmet.high), (met.high, unmet.low))
        )
    return Answer.derived(np.nan_to_num(low, nan=1.0), np.nan_to_num(high, nan=0.0), [met, unmet])


def _counting(system: System, stock: Stock, which: Literal["met", "unmet"]) -> System:
    """All that bears on the stock, with no cost but that of these orders."""
    top = AtLeast(name=f".#{which} by {stock.name}", members=stock.serves, needed=len(stock.serves))
    system = focused(replace(system, nodes={**system.nodes, top.name: top}, top=top.name, downtime_cost=0.0, wages=()))
    stocks = (replace(each, holding=0.0, counts=which if each.name == stock.name else None) for each in system.stocks)
    free = {name: _free(node) if isinstance(node, Unit) else node for name, node in system.nodes.items()}
    return replace(system, nodes=free, stocks=tuple(stocks))


def _free(unit: Unit) -> Unit:
    if unit.submodel is not None and unit.submodel.has_costs:
        raise UnsupportedError(f"the costs inside '{unit.component}' cannot be told from the orders")
    return replace(unit, costs=Costs())
