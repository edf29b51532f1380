"""Groups the variables and commands of a program into modules."""

from collections import defaultdict
from collections.abc import Sequence

from archdep.formalisms.prism.model import Module
from archdep.formalisms.prism.state import Variables
from archdep.solvers.expressions import Expr
from archdep.solvers.markov.commands import Command
from archdep.solvers.partition import Partition


def modules_of(variables: Variables, commands: Sequence[Command]) -> tuple[Module, ...]:
    """Variables that one command writes together share a module."""
    together: Partition[Expr] = Partition()
    written = {c.name: [variable for branch in c.branches for variable, _ in branch.updates] for c in commands}
    for group in written.values():
        together.join(group)
    homes = defaultdict(list)
    for command in commands:
        homes[together.leader(written[command.name][0])].append(command)
    return tuple(
        Module(
            name=variables.names.fresh(variables.owner[group[0]], "module"),
            variables=tuple((variable, variables.initial[variable]) for variable in group),
            commands=tuple(command for command in homes[together.leader(group[0])] if not command.priority),
            start=tuple(command for command in homes[together.leader(group[0])] if command.priority),
        )
        for group in together.groups(variables.initial)
    )
