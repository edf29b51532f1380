"""Repeats an experiment in seeded batches over the cores until its 99% intervals are narrow enough."""

import math
import os
import zlib
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from archdep.errors import TooLargeError
from archdep.solvers.arrays import Bools, Floats
from archdep.solvers.budget import Budget, metered

Experiment = Callable[[np.random.Generator, int], Floats]  # One row per quantity, one column per replication.

Z99 = 2.5758293035489
_ENOUGH_HITS = 100  # Below this many non-zero values, the normal interval is not trusted.
_ENOUGH_WEIGHT = 30  # Likewise for the effective sample size, which is small if a few values outweigh all others.
_FIRST_BATCH = 256


def step_seconds(width: int, paths: int) -> float:
    """The nominal time of advancing these paths by one event, where each has this many values."""
    return 1e-4 + width * (2e-6 + 4e-9 * paths)


class Interval(NamedTuple):
    low: Floats
    high: Floats

    def is_within(self, precision: float) -> bool:
        with np.errstate(invalid="ignore"):
            width = self.high - self.low
            narrow = (width == 0) | (width <= precision * abs(self.high + self.low))
        return bool(narrow.all() and np.isfinite(width).all())


@dataclass(slots=True)
class Tally:
    count: int
    mean: Floats
    squares: Floats  # Of the deviations from the mean.
    hits: Floats

    @staticmethod
    def of(values: Floats) -> "Tally":
        mean = values.mean(axis=1)
        return Tally(
            values.shape[1], mean, ((values - mean[:, None]) ** 2).sum(axis=1), (values != 0).sum(axis=1) * 1.0
        )

    def __add__(self, other: "Tally") -> "Tally":
        """The pairwise update of Chan, Golub and LeVeque, which subtracts no large sums."""
        count, gap = self.count + other.count, other.mean - self.mean
        squares = self.squares + other.squares + gap**2 * (self.count * other.count / count)
        return Tally(count, self.mean + gap * (other.count / count), squares, self.hits + other.hits)

    @property
    def error(self) -> Floats:
        return np.asarray(Z99 * np.sqrt(self.squares / (self.count - 1) / self.count))

    @property
    def is_reliable(self) -> Bools:
        return self.hits >= _ENOUGH_HITS

    @property
    def is_settled(self) -> Bools:
        """Reliable, and not carried by a few large values. This is for values that are not negative."""
        return self.is_reliable & (
            self.count * self.mean**2 >= _ENOUGH_WEIGHT * (self.squares / self.count + self.mean**2)
        )

    def chance(self) -> Interval:
        """Of a value other than 0, by Clopper and Pearson."""
        from scipy.special import betaincinv

        hits, misses = self.hits, self.count - self.hits
        low = np.where(hits > 0, betaincinv(np.maximum(hits, 1), misses + 1, 0.005), 0.0)
        return Interval(low, np.where(misses > 0, betaincinv(hits + 1, np.maximum(misses, 1), 0.995), 1.0))

    def interval(self, most: Floats | float = math.inf) -> Interval:
        """Of the mean. With few non-zero values it runs from 0 to their chance times `most`, the largest possible."""
        few = ~self.is_settled
        cautious = self.chance().high * most if few.any() else 0.0
        return Interval(np.where(few, 0.0, self.mean - self.error), np.where(few, cautious, self.mean + self.error))

    def ratio(self, above: int, below: int) -> Interval:
        """Of two independent means that are not negative."""
        if not self.is_settled[[above, below]].all():
            each = self.interval()
            with np.errstate(divide="ignore", invalid="ignore"):
                return Interval(each.low[[above]] / each.high[below], each.high[[above]] / each.low[below])
        spread = math.hypot(*(self.error[row] / self.mean[row] for row in (above, below)))
        value = self.mean[[above]] / self.mean[below]
        return Interval(value * math.exp(-spread), value * math.exp(spread))


@dataclass(frozen=True, slots=True)
class Sampler:
    """Batches have fixed sizes and seeds and are added up in order, so the number of workers changes no result."""

    budget: Budget
    seed: int
    precision: float
    workers: int = os.cpu_count() or 1

    def run(self, name: str, experiment: Experiment, largest_batch: int, is_precise: Callable[[Tally], bool]) -> Tally:
        clock = self.budget.clock

        def batch(number: int, most: float = math.inf) -> tuple[Tally, float]:
            random = np.random.default_rng([self.seed, zlib.crc32(name.encode()), number])
            with metered(most) as meter:
                values = experiment(random, min(largest_batch, _FIRST_BATCH << min(2 * number, 20)))
            return Tally.of(values), meter.work

        total, work = batch(0, clock.meter.most - clock.meter.work)
        clock.meter.work += work
        done = 1
        with ThreadPoolExecutor(self.workers) as threads, clock.share(1):
            try:
                while not is_precise(total) and clock.patience_left:
                    wanted = range(done, done + 2 + done // 4)
                    for tally, work in (self.budget.executor or threads).map(
                        partial(batch, most=clock.patience_left / len(wanted) * 2), wanted
                    ):
                        total += tally
                        clock.meter.work += work
                    done = wanted.stop
            except TooLargeError:
                pass  # The time or the patience is up; what has been gathered stands.
            finally:
                clock.deadline = -math.inf  # Also after Ctrl-C, batches that are still running must end at once.
                overruns = clock.overruns
                threads.shutdown(cancel_futures=True)
                clock.overruns = overruns
        return total
