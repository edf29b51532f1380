"""A Petri net as GreatSPN's PNPRO or as Storm's dialect of PNML, with properties for Storm."""

import math
from collections.abc import Iterator
from dataclasses import replace

from archdep.errors import TooLargeError
from archdep.formalisms.gspn.model import Net, Transition
from archdep.interop.prism_syntax import Printer
from archdep.interop.rendering import Header, render
from archdep.solvers import expressions as ex
from archdep.solvers.boolean.network import unfolded
from archdep.solvers.budget import Budget
from archdep.solvers.rewriting import printed_size

_MAX_CONDITION_SIZE = 500_000
_ASKABLE = ("availability", "unavailability", "mtff", "unreliability", "point_unavailability")


def net_files(net: Net, suffix: str, header: Header, budget: Budget) -> tuple[dict[str, str], Header]:
    """`suffix` is pnpro or pnml. Returns the files by name, and the header with just the questions that they ask."""
    # Storm has no rewards on nets, and no point probabilities once there are immediate transitions.
    askable = _ASKABLE[:-1] if net.has_immediates else _ASKABLE
    header = replace(header, questions=[question for question in header.questions if question.metric in askable])
    # A marking on the way between two events may look like an outage, and must not count as one.
    up, tangible = unfolded([net.up, net.tangible], budget)
    down = ex.all_of(tangible, ex.negate(up))
    if printed_size(down) > _MAX_CONDITION_SIZE:
        raise TooLargeError("the condition for being down is too long for a properties file, which has no formulas")
    printer = Printer([down], {})
    transitions = (
        net.transitions if suffix == "pnpro" else [t for each in net.transitions for t in _single_server(each)]
    )
    if all(transition.priority for transition in transitions):  # Storm would not take the net for a timed one.
        idle = Transition(name="idle", inputs={}, outputs={}, inhibitors={}, rate=1 / header.mission_time)
        transitions = [*transitions, idle]
    columns = math.isqrt(len(net.marking) + len(transitions)) + 1
    text = render(f"net.{suffix}", header=header, net=net, transitions=transitions, columns=columns)
    properties = render("net.props", header=header, down=printer(down), kind="min" if net.has_immediates else "")
    return {f"{header.stem}.{suffix}": text, f"{header.stem}.gspn.props": properties}, header


def _single_server(transition: Transition) -> Iterator[Transition]:
    """PNML has no servers. A transition with several is one for each: the k-th needs k tokens and takes one."""
    if transition.servers == 1:
        yield transition
        return
    scarcest = int(min(place.high for place in transition.inputs))
    for server in range(1, min(transition.servers or scarcest, scarcest) + 1):
        spare = dict.fromkeys(transition.inputs, server - 1) if server > 1 else {}
        yield replace(
            transition,
            name=f"{transition.name}__{server}",
            inputs=dict.fromkeys(transition.inputs, server),
            outputs={p: transition.outputs.get(p, 0) + spare.get(p, 0) for p in (*transition.outputs, *spare)},
            servers=1,
        )
