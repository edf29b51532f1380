"""The first failure from the long run, for independent parts that are each solved but too many to follow jointly.

The rate of system failures is known. A share of them is the first since everything was last up, and that share is not
rare, however rare the failures are. So failures are drawn from their long-run (Palm) distribution, and each is
followed back in time, by the reversed chain, to everything up or to an earlier outage. The MTFF is then one over the
rate of first failures, less the mean time from one until everything is up again.
"""

from collections.abc import Hashable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from archdep.errors import Remedy, TooLargeError, UnsupportedError
from archdep.solvers.arrays import Bools, Choices, Floats, Ints, Split, sum_by
from archdep.solvers.boolean.conditioning import Conditioner
from archdep.solvers.expressions import Op
from archdep.solvers.markov.product_form import Kind, ProductForm, log_slowdown
from archdep.solvers.markov.truncation import Truncated
from archdep.solvers.renewal import Histograms, failed_by

_FIRST_COUNT, _GROWTH = 2048, 3
_BATCH_CELLS = 2_000_000
_GROUPS, _STUDENT = 32, 2.744  # The 99% point for so many groups.
_UNSEEN = 5.3  # What is expected this often is missed once in 200 runs.
_LEAST_AT_START = 1e-3
_LEAST_FAILURES = 200
_INVERSION, _BINNING = 1e-7, 1e-3  # Relative errors. The second is for times within the length of an excursion.


class Sample(NamedTuple):
    """Failures, and moments at which not everything is up. The weights allow for shared crews."""

    weights: Floats
    is_first: Bools
    since_start: Floats
    until_start: Floats
    other_weights: Floats
    other_until_start: Floats


class Excursions:
    """The states of all kinds of part are numbered in one row."""

    def __init__(self, form: ProductForm, seed: int) -> None:
        self.form, self.seed, self.budget = form, seed, form.budget
        kinds = list(dict.fromkeys(form.kinds))
        is_shifted = any(isinstance(kind.part, Truncated) and kind.part.is_shifted for kind in kinds)
        if is_shifted or any(kind.chain.initial[0] != 1 or not (kind.final > 0).all() for kind in kinds):
            raise UnsupportedError("not everything comes back to the state that it starts in")
        self.at_start = form.all_at_start()
        if self.at_start < _LEAST_AT_START or form.circuit.root.op is Op.CONSTANT or not form.frequency()[0]:
            raise UnsupportedError("everything is too seldom up at once, or the system never fails")
        self.conditioner = Conditioner(form.circuit)
        self.offsets = dict(zip(kinds, np.cumsum([0, *(kind.chain.size for kind in kinds)]).tolist(), strict=False))
        self.home = np.array([self.offsets[kind] for kind in form.kinds], np.int32)[:, None]
        self.sources = np.concatenate([kind.chain.sources + self.offsets[kind] for kind in kinds])
        self.targets = np.concatenate([kind.chain.targets + self.offsets[kind] for kind in kinds])
        self.outcome = np.concatenate([kind.outcomes.of_state for kind in kinds])
        self.waiting = np.concatenate([kind.waiting for kind in kinds])
        self.station_of = np.array([kind.station for kind in form.kinds])
        self.exit_rates = np.concatenate([kind.chain.exit_rates for kind in kinds])
        rates, size = np.concatenate([kind.chain.rates for kind in kinds]), len(self.outcome)
        flows = np.concatenate([kind.final for kind in kinds])[self.sources] * rates
        self.forward, self.backward = Choices(self.sources, rates, size), Choices(self.targets, flows, size)
        if self._is_down(self.home).any():
            raise UnsupportedError("the system starts down")
        self._batches: list[Sample] = []
        self._work: list[float] = []

    def _is_down(self, states: Ints) -> Bools:
        outcomes = self.outcome[states]
        return self.conditioner.decided(dict(zip(self.form.inputs, outcomes, strict=False)), states.shape[1])

    def _waiting_at(self, station: int, states: Ints) -> Ints:
        return np.asarray(self.waiting[states[self.station_of == station]].sum(axis=0))

    def _followed(self, states: Ints, random: np.random.Generator, *, back: bool) -> tuple[Floats, Bools]:
        """The time until everything is up, and whether that comes before an outage. Only looking back watches for one.

        A shared crew slows the moves that shorten its queue, whichever way time runs.
        """
        times, is_clear = np.zeros(states.shape[1]), np.ones(states.shape[1], np.bool_)
        ids, (choices, ends) = (
            np.arange(len(times)),
            (self.backward, self.sources) if back else (self.forward, self.targets),
        )
        going = (states != self.home).any(axis=0)
        while going.any():
            states, ids = states[:, going], ids[going]
            width = len(states) + 4 * self.conditioner.width * back
            self.budget.check(
                "following failures to the state with everything up", 5e-5 + width * (1e-6 + 5e-9 * len(ids))
            )
            running, every = np.cumsum(self.exit_rates[states], axis=0), np.arange(len(ids))
            times[ids] += random.exponential(1 / running[-1])
            parts = (running < (1 - random.random(len(ids))) * running[-1]).sum(axis=0)
            before = states[parts, every]
            after = ends[choices.drawn(before, random)]
            for number, station in enumerate(self.form.stations):
                served = np.flatnonzero(
                    (self.station_of[parts] == number) & (self.waiting[after] < self.waiting[before])
                )
                late = served[random.random(len(served)) * self._waiting_at(number, states[:, served]) > station.size]
                after[late] = before[late]
            states[parts, every] = after
            going = (states != self.home).any(axis=0)
            if back and len(changed := np.flatnonzero(going & (self.outcome[after] != self.outcome[before]))):
                down = changed[self._is_down(states[:, changed])]
                is_clear[ids[down]] = going[down] = False
        return times, is_clear

    @cached_property
    def _systems(self) -> dict[int, "_Independent"]:
        """Those of the mixture that have positive weights, and that matter."""
        form = self.form
        positive = (form.columns < [mixture.positive for mixture in form.mixtures]).all(axis=1)
        shares = np.array([form.weights * form.frequencies, form.weights]) * positive
        matter = (shares > 1e-7 * shares.sum(axis=1, keepdims=True)).any(axis=0)
        return {column: _Independent(self, column) for column in np.flatnonzero(matter).tolist()}

    def _mixed(self, shares: list[float], count: int, random: np.random.Generator) -> list[tuple["_Independent", int]]:
        counts = random.multinomial(count, np.array(shares) / sum(shares)).tolist()
        return [(system, n) for system, n in zip(self._systems.values(), counts, strict=True) if n]

    def _weights(self, states: Ints) -> Floats:
        """Up to a factor, the true chance of each state over that which the positive part of the mixture gives it."""
        weights = np.ones(states.shape[1])
        for number, (station, mixture) in enumerate(zip(self.form.stations, self.form.mixtures, strict=True)):
            counts = np.minimum(self._waiting_at(number, states), station.size)
            drawn = (mixture.factors[: mixture.positive] ** np.arange(station.size + 1)[:, None]) @ mixture.weights[
                : mixture.positive
            ]
            weights *= (np.exp(log_slowdown(station.size, station.size)) / drawn)[counts]
        return weights

    def _batch(self, count: int, random: np.random.Generator) -> Sample:
        self.budget.check("drawing failures", (len(self.home) + 2 * self.conditioner.width) * (3e-5 + 8e-8 * count))
        systems = self._systems.values()
        drawn = [
            s.failures(n, random) for s, n in self._mixed([s.weight * s.turns.rate for s in systems], count, random)
        ]
        before, after = (np.concatenate(side, axis=1) for side in zip(*drawn, strict=True))
        turned = random.permutation(np.flatnonzero(~self._is_down(before)))
        before, after = before[:, turned], after[:, turned]
        weights, (since, is_first) = self._weights(before), self._followed(before, random, back=True)
        until = np.zeros(len(since))
        until[is_first] = self._followed(after[:, is_first], random, back=False)[0]
        others = [
            s.away(n, random) for s, n in self._mixed([s.weight * s.away_share for s in systems], count // 8, random)
        ]
        away = np.concatenate(others, axis=1)[:, random.permutation(count // 8)]
        return Sample(weights, is_first, since, until, self._weights(away), self._followed(away, random, back=False)[0])

    def level(self, number: int, patience: float) -> "Estimate":
        """Each has more samples than the last. Raises `TooLargeError` if it takes more work than that."""
        meter, largest = self.budget.clock.meter, max(_BATCH_CELLS // len(self.home), _FIRST_COUNT)
        while len(self._batches) <= number:
            done, spent, before = len(self._batches), sum(self._work), meter.work
            if spent * _GROWTH > patience:
                break
            count = _FIRST_COUNT * (_GROWTH**done - _GROWTH ** (done - 1) * (done > 0))
            random, pieces = np.random.default_rng([self.seed, done]), -(-count // largest)
            with self.budget.clock.rationed(3 * max(patience, 1)):
                found = [self._batch(int(count // pieces), random) for _ in range(int(pieces))]
            self._batches.append(Sample(*map(np.concatenate, zip(*found, strict=True))))
            self._work.append(meter.work - before)
        if sum(self._work[:number]) * _GROWTH > patience:
            raise TooLargeError("a narrower estimate takes too much work", remedy=Remedy.MORE_TIME)
        sample = Sample(*map(np.concatenate, zip(*self._batches[: number + 1], strict=True)))
        return Estimate(sample, self.form.frequency(), self.at_start, self.form.missed_failures, self.form.unknown)


class _Independent:
    """One system of the mixture, from whose long run states are drawn."""

    def __init__(self, excursions: Excursions, column: int) -> None:
        self.excursions, form = excursions, excursions.form
        self.weight = float(form.weights[column])
        self.given: dict[Kind, tuple[Choices, Choices, Choices]] = {}
        for kind in excursions.offsets:
            chances, outcomes = form.distributions(kind)[:, column], kind.outcomes
            flows = kind.flows(form.factors(kind)[[column]])[:, 0]
            before, after = outcomes.of_state[kind.chain.sources], outcomes.of_state[kind.chain.targets]
            self.given[kind] = (
                Choices(outcomes.of_state, chances, outcomes.count),
                Choices(after, flows * (before != after), outcomes.count),
                Choices(np.minimum(np.arange(len(chances)), 1), chances, 2),
            )
        totals: list[dict[Hashable, Floats]] = [
            {kind: each[n].totals for kind, each in self.given.items()} for n in (0, 1)
        ]
        self.turns = excursions.conditioner.weighed(*totals)
        homes, self._away = np.array([self.given[kind][2].totals for kind in form.kinds]).T
        self._first_away = self._away * np.append(1, np.cumprod(homes)[:-1])
        self.away_share = float(self._first_away.sum())

    def _any(self, is_away: Bools, random: np.random.Generator) -> Ints:
        states = np.repeat(self.excursions.home, is_away.shape[1], axis=1)
        for row, kind in enumerate(self.excursions.form.kinds):
            if len(columns := np.flatnonzero(is_away[row])):
                states[row, columns] += self.given[kind][2].drawn(np.ones(len(columns), np.int64), random)
        return states

    def away(self, count: int, random: np.random.Generator) -> Ints:
        """States in which not everything is up."""
        first, rows = (
            random.choice(len(self._away), count, p=self._first_away / self.away_share),
            np.arange(len(self._away))[:, None],
        )
        return self._any(
            (rows == first) | ((rows > first) & (random.random((len(rows), count)) < self._away[:, None])), random
        )

    def failures(self, count: int, random: np.random.Generator) -> tuple[Ints, Ints]:
        """The states before and after a change that leaves the system down."""
        form, drawn = self.excursions.form, self.turns.drawn(count, random)
        before = self._any(random.random((len(self._away), count)) < self._away[:, None], random)
        changes = []
        for row, (kind, source) in enumerate(zip(form.kinds, form.inputs, strict=False)):
            if source in drawn:
                (outcomes, changed), offset = drawn[source], self.excursions.offsets[kind]
                given, changing = np.flatnonzero((outcomes >= 0) & ~changed), np.flatnonzero(changed)
                before[row, given] = offset + self.given[kind][0].drawn(outcomes[given], random)
                edges = self.given[kind][1].drawn(outcomes[changing], random)
                before[row, changing] = offset + kind.chain.sources[edges]
                changes.append((row, changing, offset + kind.chain.targets[edges]))
        after = before.copy()
        for row, changing, states in changes:
            after[row, changing] = states
        return before, after


class Estimate:
    """99% intervals by the jackknife over groups of samples, widened by what could have gone unseen.

    Truncated parts leave out failures at the rate `missed`, and the share `unknown` of the time.
    """

    def __init__(
        self, sample: Sample, frequency: tuple[float, float], at_start: float, missed: float, unknown: float
    ) -> None:
        self._missed, self._unknown = missed, unknown
        self.at_start, first = at_start, sample.weights * sample.is_first
        self.is_enough = first.sum() ** 2 >= _LEAST_FAILURES * (first @ first) > 0
        groups, others = (np.arange(len(each)) % _GROUPS for each in (first, sample.other_weights))
        samples = [(sample.since_start, first, groups), (sample.since_start + sample.until_start, first, groups)]
        self._histograms = Histograms([*samples, (sample.other_until_start, sample.other_weights, others)], _GROUPS)
        self._failures = _left_out(sum_by(groups, sample.weights, _GROUPS))
        self._frequency, self._unseen = frequency, _UNSEEN * float(first.max(initial=0) / (first.sum() or 1))

    @cached_property
    def _terms(self) -> tuple[Floats, list[Floats]]:
        """The rates of first failures and the three distributions: of all samples, then with each group left out."""
        tables = [_left_out(table) for table in self._histograms.tables]
        rates = sum(self._frequency) / 2 * tables[0].sum(axis=1) / self._failures
        return rates, [table / table.sum(axis=1, keepdims=True) for table in tables]

    @property
    def _rate_doubt(self) -> float:
        left_out = self._missed / float(self._terms[0][0]) + self._unknown
        doubt = self._unseen + left_out + (self._frequency[1] - self._frequency[0]) / sum(self._frequency)
        return doubt / (1 - doubt) if doubt < 0.5 else np.inf

    def mtff(self) -> tuple[float, float]:
        rates, (z, w, _) = self._terms
        value, error = _jackknifed(1 / rates - (w - z) @ self._histograms.grid)
        error += self._rate_doubt * (1 / rates[0] + self._histograms.grid[-1])
        return max(float(value - error), 0), float(value + error)

    def survival(self, times: Floats) -> tuple[Split, Split]:
        (rates, (z, w, e)), grid = self._terms, self._histograms.grid
        value, error = _jackknifed(failed_by(times, rates / self.at_start, 1 / self.at_start - 1, grid, z, w, e))
        exposure = rates[0] / self.at_start * times
        is_early = np.array([z[0, grid > time / 10].sum() for time in times])
        error += np.clip(1 - value, 1e-300, 1) * np.expm1(np.minimum(min(self._rate_doubt, 1e9) * exposure, 700)) + abs(
            value
        ) * (_INVERSION + _BINNING * is_early)
        least, most = np.clip([value - error, value + error], 0, 1)
        return Split(1 - least, least), Split(1 - most, most)


def _left_out(groups: Floats) -> Floats:
    """The sum of all, then each sum without one."""
    return np.concatenate([groups.sum(axis=0, keepdims=True), groups.sum(axis=0) - groups])


def _jackknifed(values: Floats) -> tuple[Floats, Floats]:
    return values[..., 0], _STUDENT * np.sqrt((_GROUPS - 1) * values[..., 1:].var(axis=-1))
