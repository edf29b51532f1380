"""The measures of a process by simulation, each as the two ends of a 99% interval.

If the process keeps returning to its initial state, its cycles are independent. Long-run values and the MTFF are then
ratios of cycle means, whose rare parts are estimated with failures made likely (regenerative simulation with
measure-specific importance sampling: Goyal and others, 1992). Otherwise paths run unbiased.
"""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from archdep.errors import UnsupportedError
from archdep.solvers.arrays import Floats, Split
from archdep.solvers.simulation.paths import Engine, Paths, Process
from archdep.solvers.simulation.sampling import Experiment, Interval, Sampler, Tally, step_seconds

_BATCH_CELLS = 3_000_000
_LONGEST_CYCLE = 2000  # Events. Beyond this, returns are too rare to build on.
_MOST_WARM_UPS = 1000
_FIRST_SHARE = 0.5
_RARE = 0.01
_UNSEEN = -math.log(0.005)  # What is expected this often is missed once in 200 runs.

# The rows of what unbiased paths give.
_TIME_DOWN, _OUTAGES, _COST, _ENDS_DOWN = range(4)
# The rows of what cycles give.
_LENGTH, _UNFAILED, _DOWN, _FAILURES, _FAILS = range(5)


def chances(down: Interval) -> tuple[Split, Split]:
    """The best and the worst case. A normal interval may reach beyond what a probability can be."""
    least, most = np.clip(down, 0, 1)
    return Split(1 - least, least), Split(1 - most, most)


class Estimator:
    def __init__(self, process: Process, sampler: Sampler) -> None:
        self.process, self.sampler, self.budget = process, sampler, sampler.budget
        self.engine = Engine(process)
        self.batch = int(np.clip(_BATCH_CELLS // self.engine.width, 256, 1 << 15))

    def pair(self, name: str, *times: Floats) -> tuple[Any, Any]:
        if not hasattr(self, f"_{name}"):
            raise UnsupportedError("simulation does not estimate this measure")
        found: tuple[Any, Any] = getattr(self, f"_{name}")(*times)
        return found

    def _step_ahead(self, doing: str, paths: Paths) -> None:
        self.budget.check(doing, step_seconds(self.engine.width, len(paths.ids)))

    def _estimate(self, name: str, experiment: Experiment, read: Callable[[Tally], Interval]) -> Interval:
        with self.budget.clock.share(_FIRST_SHARE if name.startswith("cost") and self.process.downtime_cost else 1):
            return read(
                self.sampler.run(name, experiment, self.batch, lambda t: read(t).is_within(self.sampler.precision))
            )

    # Unbiased paths.

    def _totals(self, paths: Paths, random: np.random.Generator, until: Floats) -> Floats:
        """Run each path to its own time."""
        engine, result = self.engine, np.zeros((4, len(paths.ids)))
        live = Paths(
            paths.states.copy(),
            paths.amounts.copy(),
            paths.ticks.copy(),
            paths.time.copy(),
            paths.weight.copy(),
            np.arange(len(paths.ids)),
        )
        sums, up = np.zeros((4, len(paths.ids))), engine.is_up(live)
        while len(live.ids):
            self._step_ahead("simulating", live)
            step = engine.step(live, random, until[live.ids])
            was_up, up = up, engine.is_up(live)
            sums += np.array([step.elapsed * ~was_up, was_up & ~up, step.cost, ~step.fired & ~up])
            if not step.fired.all():
                ended, ids = ~step.fired, live.ids[~step.fired]
                result[:, ids] = sums[:, ended]
                paths.states[:, ids], paths.amounts[:, ids] = live.states[:, ended], live.amounts[:, ended]
                paths.ticks[:, ids], paths.time[ids] = live.ticks[:, ended], live.time[ended]
                sums, up = sums[:, step.fired], up[step.fired]
                live.keep(step.fired)
        return result

    def _over_time(self, row: int, times: Floats) -> Experiment:
        def experiment(random: np.random.Generator, count: int) -> Floats:
            paths, values, so_far = self.engine.start(count, random), np.empty((len(times), count)), np.zeros(count)
            for index in np.argsort(times):
                stretch = self._totals(paths, random, np.full(count, times[index]))[row]
                values[index] = so_far = stretch if row == _ENDS_DOWN else stretch + so_far
            return values

        return experiment

    def _at(self, times: Floats) -> tuple[Split, Split]:
        return chances(self._estimate("at", self._over_time(_ENDS_DOWN, times), Tally.chance))

    def _downtime(self, times: Floats) -> Interval:
        return self._estimate("downtime", self._over_time(_TIME_DOWN, times), lambda tally: tally.interval(times))

    def _failures(self, times: Floats) -> Interval:
        return self._estimate("failures", self._over_time(_OUTAGES, times), Tally.interval)

    def _cost(self, times: Floats) -> Interval:
        quiet = times * float(np.max(self.engine.rates(self.engine.initial)[-1]))  # Of a path on which nothing happens.
        paths = self._over_time(_COST, times)

        def read(tally: Tally) -> Interval:
            spread = np.where(tally.is_reliable | (times == 0), tally.error, np.inf)
            spread += self._unseen_cost(tally, times)
            return Interval(quiet + tally.mean - spread, quiet + tally.mean + spread)

        costs = Interval(quiet, quiet)
        if self._costs_vary:
            costs = self._estimate("cost", lambda random, count: paths(random, count) - quiet[:, None], read)
        return self._with_downtime(costs, lambda: self._downtime(times))

    def _unseen_cost(self, tally: Tally, times: Floats) -> Floats:
        """What the dearest event or state could add to the mean if it is too rare to have shown in any path."""
        prices, rate = np.abs(self.engine.prices).max(), self.process.cost_rate
        return np.asarray(_UNSEEN / tally.count * (prices * (times > 0) + (rate.high - rate.low) * times))

    @property
    def _costs_vary(self) -> bool:
        return bool(self.process.firing_costs) or self.process.cost_rate.low != self.process.cost_rate.high

    def _with_downtime(self, costs: Interval, down: Callable[[], Interval]) -> Interval:
        """Downtime has its own estimate: a dear outage may be too rare to show in the spread of the costs."""
        if not (price := self.process.downtime_cost):
            return costs
        least, most = down() if price > 0 else reversed(down())
        return Interval(costs.low + price * least, costs.high + price * most)

    def _first_failures(self, random: np.random.Generator, count: int, until: float) -> Floats:
        """Infinite where there is none by then."""
        paths, found = self.engine.start(count, random), np.full(count, np.inf)
        going = np.ones(count, np.bool_)
        while len(paths.ids):
            self._step_ahead("simulating up to the first failure", paths)
            up = self.engine.is_up(paths)
            found[paths.ids[~up]] = paths.time[~up]
            paths.keep(up & going)
            if len(paths.ids):
                going = self.engine.step(paths, random, np.full(len(paths.ids), until)).fired
        return found

    def _warm_up(self, paths: Paths, random: np.random.Generator, until: Floats) -> Floats:
        """Run the paths to these times, or until they have been settled for a while, and return where they are."""
        was_unsettled = np.zeros(len(until), np.bool_)
        for _ in range(_MOST_WARM_UPS):
            self._totals(paths, random, until)
            unsettled = self.engine.is_unsettled(paths)
            going = unsettled | was_unsettled
            if not going.any():
                return until
            until, was_unsettled = until + self.process.slowest * going, unsettled
        raise UnsupportedError("a unit that is never repaired is lost too slowly for the long run to be simulated")

    def _window(self, row: int) -> Experiment:
        """The mean over a stretch that begins at a random time, after the start is forgotten."""
        length = self.process.slowest

        def experiment(random: np.random.Generator, count: int) -> Floats:
            paths = self.engine.start(count, random)
            begin = self._warm_up(paths, random, length * (1 + random.random(count)))
            return self._totals(paths, random, begin + 2 * length)[[row]] / (2 * length)

        return experiment

    # Cycles.

    def _cycle(self, paths: Paths, random: np.random.Generator, biased: bool, until: Floats | None = None) -> Floats:
        """Follow paths from the initial state until they return. After a system failure the bias ends."""
        engine, result = self.engine, np.zeros((5, len(paths.ids)))
        paths.ids = np.arange(len(paths.ids))
        limits = np.full(len(paths.ids), np.inf) if until is None else until
        up, unfailed = engine.is_up(paths), np.ones(len(paths.ids), np.bool_)
        for events in range(_LONGEST_CYCLE * 100):
            self._step_ahead("simulating cycles", paths)
            limit = limits[paths.ids] if events else np.full(len(paths.ids), np.inf)
            step = engine.step(paths, random, limit, unfailed if biased else None)
            if until is not None and not events:  # The excursion begins now: its first failure takes no time.
                paths.time[:] = 0
            was_up, up = up, engine.is_up(paths)
            fell, spent = was_up & ~up, step.elapsed
            result[:, paths.ids] += paths.weight * [spent, spent * unfailed, spent * ~was_up, fell, fell & unfailed]
            unfailed &= up
            going = step.fired & ~engine.is_initial(paths) & (unfailed | (until is None))
            up, unfailed = up[going], unfailed[going]
            paths.keep(going)
            if not len(paths.ids):
                return result
        raise UnsupportedError("a simulated path did not return to the state with everything up")

    @cached_property
    def _has_cycles(self) -> bool:
        if not self.process.regenerates:
            return False
        random = np.random.default_rng(0)
        paths = self.engine.start(64, random)
        for _ in range(_LONGEST_CYCLE):
            self._step_ahead("looking for cycles", paths)
            step = self.engine.step(paths, random, np.full(len(paths.ids), np.inf))
            if not step.fired.all():
                return False
            paths.keep(~self.engine.is_initial(paths))
            if not len(paths.ids):
                return True
        return False

    def _per_cycle(self, above: int, below: int) -> Interval:
        """The ratio of two cycle means, from separate paths. The rows about failure come from biased ones."""

        def experiment(random: np.random.Generator, count: int) -> Floats:
            return np.array(
                [self._cycle(self.engine.start(count, random), random, row >= _DOWN)[row] for row in (above, below)]
            )

        return self._estimate(f"cycles {above} {below}", experiment, lambda tally: tally.ratio(0, 1))

    def _long_run(self) -> tuple[Split, Split]:
        if self._has_cycles:
            return chances(self._per_cycle(_DOWN, _LENGTH))
        return chances(self._estimate("long run", self._window(_TIME_DOWN), lambda tally: tally.interval(1.0)))

    def _frequency(self) -> Interval:
        if self._has_cycles:
            return self._per_cycle(_FAILURES, _LENGTH)
        return self._estimate("frequency", self._window(_OUTAGES), Tally.interval)

    def _cost_rate(self) -> Interval:
        constant = np.full(1, float(self.process.cost_rate.low))
        costs = Interval(constant, constant)

        def read(tally: Tally) -> Interval:
            # A cost that can recur may merely be too rare to have shown, so seeing none does not mean 0.
            recurs = self.process.regenerates or bool(self.process.firing_costs)
            spread = np.where(tally.is_reliable | (not recurs), tally.error, np.inf)
            window = np.full(1, 2 * self.process.slowest)
            spread += self._unseen_cost(tally, window) / window
            return Interval(tally.mean - spread, tally.mean + spread)

        if self._costs_vary:
            costs = self._estimate("cost rate", self._window(_COST), read)
        return self._with_downtime(costs, lambda: Interval(*(side.down for side in self._long_run())))

    def _mtff(self) -> Interval:
        if self._has_cycles:
            return self._per_cycle(_UNFAILED, _FAILS)
        return mean_of_lives(
            self.sampler, lambda random, count: self._first_failures(random, count, math.inf), self.batch
        )

    def _survival(self, times: Floats) -> tuple[Split, Split]:
        def plain(random: np.random.Generator, count: int) -> Floats:
            return (self._first_failures(random, count, float(times.max())) <= times[:, None]).astype(np.float64)

        rare = self._has_cycles and times.min() > 0 and plain(np.random.default_rng(0), 1000).mean(axis=1).max() < _RARE
        if not rare:
            return chances(self._estimate("survival", plain, Tally.chance))
        return chances(
            self._estimate(
                "rare",
                lambda random, count: np.array([self._fatal_excursion(random, count, t) for t in times]),
                Tally.interval,
            )
        )

    def _fatal_excursion(self, random: np.random.Generator, count: int, time: float) -> Floats:
        """The first failure ends some excursion. Draw when that begins, run unbiased until then, and bias only it."""
        paths, begin = self.engine.start(count, random), random.random(count) * time
        ready = (self._totals(paths, random, begin)[_OUTAGES] == 0) & self.engine.is_initial(paths)
        leaving = float(sum(np.max(rate) for rate in self.engine.rates(self.engine.initial)[:-1]))
        fresh, values = self.engine.start(int(ready.sum()) or 1, random), np.zeros(count)
        if ready.any():
            values[ready] = time * leaving * self._cycle(fresh, random, True, time - begin[ready])[_FAILS]
        return values


def mean_of_lives(sampler: Sampler, lives: Callable[[np.random.Generator, int], Floats], batch: int) -> Interval:
    """One path that can never fail shows that the mean is infinite."""

    def experiment(random: np.random.Generator, count: int) -> Floats:
        found = lives(random, count)
        return np.array([np.where(np.isinf(found), 0, found), np.isinf(found)])

    def read(tally: Tally) -> Interval:
        return Interval(*(np.full(1, np.inf) if tally.hits[1] else end[:1] for end in tally.interval()))

    return read(
        sampler.run(
            "mtff", experiment, batch, lambda tally: bool(tally.hits[1]) or read(tally).is_within(sampler.precision)
        )
    )
