"""A PRISM program and its properties as files."""

from dataclasses import replace

from archdep.formalisms.prism.model import Program
from archdep.interop.prism_syntax import Printer
from archdep.interop.rendering import Header, render
from archdep.solvers import expressions as ex
from archdep.solvers.boolean.logic import possible
from archdep.solvers.boolean.network import unfolded
from archdep.solvers.budget import Budget
from archdep.solvers.expressions import Expr, Op
from archdep.solvers.rewriting import printed_size, substitute, walk

_MAX_FREQUENCY_SIZE = 300_000


def prism_files(program: Program, header: Header, budget: Budget) -> tuple[dict[str, str], Header]:
    """The files by name, and the header with just the questions that they ask."""
    times = [question.time for question in header.questions if question.time]
    program = program.with_timed_start(min(times, default=header.mission_time))
    commands = [command for module in program.modules for command in module.commands]
    running, down = program.clock_running, ex.all_of(program.clock_running, ex.negate(program.up))
    costs = [(running, term) for term in program.running_costs]
    if program.downtime_cost:
        costs.append((down, ex.parameter("downtimecost", program.downtime_cost)))
    failures = (
        _failure_rates(program, budget) if any(q.metric == "failure_frequency" for q in header.questions) else None
    )
    if failures is None:
        header = replace(header, questions=[q for q in header.questions if q.metric != "failure_frequency"])
    roots = [running, down, *program.repair_costs.values(), *(root for c in commands for root in c.expressions())]
    roots += [root for item in (*costs, *(failures or ())) for root in item]
    plain = dict(zip([*roots, *program.formulas], unfolded([*roots, *program.formulas], budget), strict=True))
    names = {plain[formula]: name for formula, name in program.formulas.items() if plain[formula].args}
    printer = Printer([plain[root] for root in roots], names, name_shared=True)
    rates = [node.low for node in walk(b.weight for c in commands for b in c.branches) if node.op is Op.PARAMETER]
    model = render(
        "model.sm",
        header=header,
        program=program,
        printer=printer,
        text=lambda root: printer(plain[root]),
        operand=lambda root: printer.operand(plain[root]),
        down=down,
        costs=costs,
        failures=failures,
        idle_rate=min([1 / header.mission_time, *rates]),
    )
    properties = render("model.props", header=header, delay=program.start_delay)
    return {f"{header.stem}.sm": model, f"{header.stem}.props": properties}, header


def _failure_rates(program: Program, budget: Budget) -> list[tuple[Expr, Expr]] | None:
    """When and at what rate each command takes the system down. None if that would be too long to write."""
    up = unfolded([program.up], budget)[0]
    branches = [(c.guard, branch) for module in program.modules for c in module.commands for branch in c.branches]
    if printed_size(up) * len(branches) > _MAX_FREQUENCY_SIZE:
        return None
    falling = (
        (ex.all_of(program.clock_running, guard, program.up, ex.negate(after)), branch.weight)
        for guard, branch in branches
        for after in substitute([program.up], dict(branch.updates))
    )
    return [(condition, rate) for condition, rate in falling if possible(condition, budget)]
