"""The long run of a process in which nothing is random: its one path, followed until it repeats."""

import numpy as np

from archdep.solvers.arrays import Floats
from archdep.solvers.simulation.paths import Engine

_MOST_EVENTS = 1 << 13
_ROUNDING = 1e-10


def orbit_means(engine: Engine) -> Floats | None:
    """Time down, outages and cost, each per time. None if no repetition shows soon enough.

    The path is compared with a copy that is renewed after 1, 2, 4, ... events (Brent, 1980).
    """
    random, endless = np.random.default_rng(0), np.full(1, np.inf)
    path = engine.start(1, random)
    saved, sums, renewed = path.copy(), np.zeros(4), np.zeros(len(path.amounts), np.bool_)
    for events in range(1, _MOST_EVENTS + 1):
        was_up = engine.is_up(path)[0]
        step = engine.step(path, random, endless)
        if not step.fired[0]:
            return np.array([not was_up, 0, np.max(engine.rates(path.states)[1])], np.float64)
        elapsed = step.elapsed[0]
        sums += [elapsed * (not was_up), was_up > engine.is_up(path)[0], step.cost[0], elapsed]
        renewed[step.renewed[0]] = True
        if sums[-1] and np.array_equal(path.states, saved.states):
            # A timer that has run on, however little, has not come round.
            gaps = np.nan_to_num(path.amounts - saved.amounts)[:, 0]
            shifts = path.ticks - saved.ticks
            on_time = (shifts > 0) & (abs(shifts * engine.periods - sums[-1]) <= _ROUNDING * engine.periods)
            if (abs(gaps) <= _ROUNDING * renewed).all() and on_time.all():
                return np.asarray(sums[:-1] / sums[-1])
        if events.bit_count() == 1:
            saved, sums[:], renewed[:] = path.copy(), 0, False
    return None
