"""Many sample paths of a guarded model whose commands may have general clocks or a schedule."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from archdep.solvers import expressions as ex
from archdep.solvers.arrays import Bools, Floats, Ints
from archdep.solvers.evaluation import Evaluator
from archdep.solvers.expressions import Expr
from archdep.solvers.markov.commands import Branch, Command, GuardedModel

_FAILURE_SHARE = 0.6  # The least chance that a biased step is a failure.

# Branches lie in groups: the failures, the other exponential ones, then one for each timer and for each schedule.
_FAILURES, _OTHERS, _FIRST_TIMER = range(3)
_NO_GROUP = -1


class Timer(NamedTuple):
    """The commands use up a random amount, of mean 1, at their rate. It is drawn anew unless `keeps_age` holds."""

    commands: tuple[str, ...]
    draw: Callable[[np.random.Generator, int], Floats]
    keeps_age: Expr


class Schedule(NamedTuple):
    """At each multiple of the period, one of these commands fires if it is enabled. Their weights are shares."""

    period: float
    commands: tuple[Command, ...]
    cost: float = 0.0
    renews: tuple[int, ...] = ()  # Timers.


@dataclass(frozen=True, slots=True, kw_only=True)
class Process:
    model: GuardedModel
    up: Expr
    cost_rate: Expr  # Without that of downtime.
    downtime_cost: float
    firing_costs: Mapping[str, float]
    failures: frozenset[str]
    timers: Sequence[Timer] = ()
    schedules: Sequence[Schedule] = ()
    regenerates: bool = False  # The initial state recurs, and no clock has an age in it.
    slowest: float = 1.0  # A time by which the start is forgotten.
    unsettled: Expr = ex.FALSE  # A change for good is still to come, and `slowest` does not say when.


@dataclass(slots=True)
class Paths:
    """One column per path. `weight` is the likelihood ratio of what has been drawn with a bias."""

    states: Ints
    amounts: Floats
    ticks: Floats
    time: Floats
    weight: Floats
    ids: Ints

    def keep(self, columns: Bools) -> None:
        if not columns.all():
            kept = np.flatnonzero(columns)
            self.states = np.take(self.states, kept, axis=1)
            self.amounts, self.ticks = np.take(self.amounts, kept, axis=1), np.take(self.ticks, kept, axis=1)
            self.time, self.weight, self.ids = self.time[kept], self.weight[kept], self.ids[kept]


class Step(NamedTuple):
    elapsed: Floats  # Infinite where nothing can happen any more.
    cost: Floats  # Of the time and of the firing.
    fired: Bools  # False where the step ended at its limit.


class _Listed(NamedTuple):
    group: int
    guard: Expr
    branch: Branch
    price: float


class Engine:
    def __init__(self, process: Process) -> None:
        self.process, model = process, process.model
        self.rows = {variable: row for row, (variable, _) in enumerate(model.initial)}
        self.initial = np.array([value for _, value in model.initial], np.int32).reshape(-1, 1)
        self._first_schedule = _FIRST_TIMER + len(process.timers)
        group_of = dict.fromkeys(process.failures, _FAILURES)
        for group, timer in enumerate(process.timers, _FIRST_TIMER):
            group_of |= dict.fromkeys(timer.commands, group)
        listed = [
            _Listed(group_of.get(c.name, _OTHERS), c.guard, branch, process.firing_costs.get(c.name, 0.0))
            for c in model.commands
            for branch in c.branches
        ]
        for group, schedule in enumerate(process.schedules, self._first_schedule):
            listed += [_Listed(group, c.guard, b, schedule.cost) for c in schedule.commands for b in c.branches]
        listed.sort(key=lambda entry: entry.group)
        groups = self._first_schedule + len(process.schedules)
        self.bounds = np.searchsorted([entry.group for entry in listed], np.arange(groups + 1))
        self.effects = [self._effect(entry.branch) for entry in listed]
        self.prices = np.array([*(entry.price for entry in listed), 0.0])
        rates = [ex.choose(entry.guard, entry.branch.weight, ex.ZERO) for entry in listed]
        self.rates = Evaluator([*rates, process.cost_rate], self.rows)
        self._up = Evaluator([process.up], self.rows)
        self._unsettled = Evaluator([process.unsettled], self.rows)
        self._keeps = Evaluator([timer.keeps_age for timer in process.timers], self.rows)
        self.periods = np.array([schedule.period for schedule in process.schedules]).reshape(-1, 1)
        # Multiples of two periods that should meet may differ by rounding, which must not decide their order.
        self._due = self.periods * (1 - 1e-14 * np.arange(len(self.periods), 0, -1)[:, None])
        self.width = self.rates.size + len(self.rows)

    def _effect(self, branch: Branch) -> tuple[list[int], Evaluator]:
        rows = [self.rows[variable] for variable, _ in branch.updates]
        return rows, Evaluator([new for _, new in branch.updates], self.rows)

    @staticmethod
    def _apply(effect: tuple[list[int], Evaluator], states: Ints, columns: Ints) -> None:
        rows, evaluator = effect
        for row, value in zip(rows, evaluator(np.take(states, columns, axis=1)), strict=True):
            states[row][columns] = value

    def start(self, count: int, random: np.random.Generator) -> Paths:
        states = np.repeat(self.initial, count, axis=1)
        for command in sorted(self.process.model.start, key=lambda command: -command.priority):
            shares = np.array([branch.weight.low for branch in command.branches])
            drawn = random.choice(len(shares), count, p=shares / shares.sum())
            for number, branch in enumerate(command.branches):
                self._apply(self._effect(branch), states, np.flatnonzero(drawn == number))
        amounts = np.array([timer.draw(random, count) for timer in self.process.timers]).reshape(-1, count)
        return Paths(
            states, amounts, np.ones((len(self.periods), count)), np.zeros(count), np.ones(count), np.arange(count)
        )

    def is_up(self, paths: Paths) -> Bools:
        return np.broadcast_to(self._up(paths.states)[0], len(paths.ids))

    def is_unsettled(self, paths: Paths) -> Bools:
        return np.broadcast_to(self._unsettled(paths.states)[0], len(paths.ids))

    def is_initial(self, paths: Paths) -> Bools:
        return np.asarray((paths.states == self.initial).all(axis=0))

    def step(self, paths: Paths, random: np.random.Generator, limit: Floats, biased: Bools | None = None) -> Step:
        """Move every path to its next event, or to `limit`. Where `biased`, failures are made likely."""
        count, bounds = len(paths.ids), self.bounds
        *values, cost_rate = self.rates(paths.states)
        rates = np.empty((len(values), count))
        for row, value in enumerate(values):
            rates[row] = value
        by_group = [rates[start:end] for start, end in pairwise(bounds)]
        failing, others = by_group[_FAILURES].sum(axis=0), by_group[_OTHERS].sum(axis=0)
        of_timers = by_group[_FIRST_TIMER : self._first_schedule]
        speeds = np.array([own.sum(axis=0) for own in of_timers]).reshape(-1, count)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            timers = np.where(speeds > 0, paths.amounts / speeds, np.inf)
            # On a tie a schedule comes first, then a timer, then the limit.
            waits = np.maximum(np.concatenate([paths.ticks * self._due - paths.time, timers, [limit - paths.time]]), 0)
            clock, wait = (
                (waits.argmin(axis=0), waits.min(axis=0)) if len(waits) > 1 else (np.zeros(count, np.int64), waits[0])
            )
            total = failing + others
            # The chance that an exponential event comes before any clock.
            races = np.where(total > 0, -np.expm1(-total * wait), 0.0)
            chance = np.where(total > 0, races * failing / total, 0.0)
            draw = random.random(count)
            if biased is not None:
                draw = self._bias(draw, chance, by_group[_FAILURES], failing, biased, paths, random)
            is_failure, raced = draw < chance, draw < races
            elapsed = np.where(raced, -np.log1p(-random.random(count) * races) / total, wait)
            cost = np.where(cost_rate != 0, cost_rate * elapsed, 0.0)
            paths.amounts -= np.where(speeds > 0, speeds * elapsed, 0.0)
        at_limit = ~raced & ((clock == len(waits) - 1) | np.isinf(wait))
        schedules = len(self.periods)
        of_clock = np.where(clock < schedules, clock + self._first_schedule, clock + (_FIRST_TIMER - schedules))
        group = np.where(raced, np.where(is_failure, _FAILURES, _OTHERS), np.where(at_limit, _NO_GROUP, of_clock))
        paths.time = np.where(at_limit, limit, paths.time + elapsed)
        chosen = np.full(count, len(self.effects))
        for number in np.flatnonzero(np.bincount(group + 1)[1:]):
            columns = np.flatnonzero(group == number)
            self._fire(int(number), columns, np.take(by_group[number], columns, axis=1), chosen, paths, random)
        for row, keeps in enumerate(self._keeps(paths.states)):
            renewed = np.flatnonzero(~keeps | np.isnan(paths.amounts[row]))
            paths.amounts[row][renewed] = self.process.timers[row].draw(random, len(renewed))
        return Step(elapsed, cost + self.prices[chosen], ~at_limit)

    def _bias(
        self,
        draw: Floats,
        chance: Floats,
        rates: Floats,
        total: Floats,
        biased: Bools,
        paths: Paths,
        random: np.random.Generator,
    ) -> Floats:
        """Balanced failure biasing (Shahabuddin, 1994, doi:10.1287/mnsc.40.3.333), of the choice and not of the time.

        Returns the draw mapped back, so that it falls below `chance` as often as the bias wants. The rates of the
        failures are overwritten with the one that is drawn.
        """
        columns = np.flatnonzero(biased & (chance > 0) & (chance < _FAILURE_SHARE))
        true, fails = chance[columns], draw[columns] < _FAILURE_SHARE
        draw = draw.copy()
        draw[columns] = np.where(
            fails, 0.0, true + (1 - true) * (draw[columns] - _FAILURE_SHARE) / (1 - _FAILURE_SHARE)
        )
        paths.weight[columns] *= np.where(fails, true / _FAILURE_SHARE, (1 - true) / (1 - _FAILURE_SHARE))
        # With everything up a failure is certain, but the one that matters may be the rarest.
        columns = np.concatenate([columns[fails], np.flatnonzero(biased & (chance == 1))])
        shares = rates[:, columns] / total[columns]
        balanced = (shares + (shares > 0) / (shares > 0).sum(axis=0)) / 2
        which, every = _pick(balanced, random), np.arange(len(columns))
        paths.weight[columns] *= shares[which, every] / balanced[which, every]
        rates[:, columns] = 0
        rates[which, columns] = 1
        return draw

    def _fire(
        self, group: int, columns: Ints, weights: Floats, chosen: Ints, paths: Paths, random: np.random.Generator
    ) -> None:
        if group >= self._first_schedule:
            row = group - self._first_schedule
            paths.time[columns] = paths.ticks[row][columns] * self.periods[row, 0]
            paths.ticks[row][columns] += 1
            for timer in self.process.schedules[row].renews:
                paths.amounts[timer][columns] = np.nan
            enabled = weights.any(axis=0)
            columns, weights = columns[enabled], weights[:, enabled]
        elif group >= _FIRST_TIMER:
            paths.amounts[group - _FIRST_TIMER][columns] = np.nan
        chosen[columns] = which = _pick(weights, random) + self.bounds[group]
        for branch in np.flatnonzero(np.bincount(which)):
            self._apply(self.effects[branch], paths.states, columns[which == branch])


def _pick(weights: Floats, random: np.random.Generator) -> Ints:
    """For each column a row, in proportion to its weight."""
    if len(weights) <= 1:
        return np.zeros(weights.shape[1], np.int64)
    running = np.cumsum(weights, axis=0)
    return np.asarray((running < (1 - random.random(weights.shape[1])) * running[-1]).sum(axis=0))
