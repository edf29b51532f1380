"""The sampler, its statistics, and the laws that it draws from."""

from concurrent.futures import Executor
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from archdep.errors import NotConvergedError, OutOfTimeError, TooLargeError
from archdep.formalisms.ages import Shape
from archdep.formalisms.prism.process import lower_to_process
from archdep.solvers.budget import Budget, Clock
from archdep.solvers.simulation.estimators import Estimator
from archdep.solvers.simulation.laws import residuals, tilted
from archdep.solvers.simulation.sampling import Sampler, step_seconds
from archdep.solvers.simulation.tally import Tally
from archdep.solvers.statistics import UNSEEN
from archdep.system.distributions import Erlang, Hyperexponential, Lognormal, Weibull
from archdep.system.model import Costs, Standby, System, Unit
from tests.support.helpers import near


def run(budget, seed=0, workers=1):
    """It can never be precise enough, so it ends on work."""

    def experiment(random, count):
        budget.check("drawing", random.uniform(5, 15) * step_seconds(100, count))
        return random.exponential(1, (1, count))

    return Sampler(budget, seed, 1e-9, workers).run("test", experiment, 100, Tally.interval)


def test_a_run_that_ends_on_work_does_not_depend_on_the_workers():
    budgets = [Budget(clock=Clock(60, 1)) for _ in range(3)]
    one, five, other = (run(*each).interval() for each in zip(budgets, (1, 1, 2), (1, 5, 1), strict=True))
    assert one == five != other
    assert budgets[0].clock.meter.work == budgets[1].clock.meter.work == near(1, 0.1)
    assert [(budget.clock.overruns, budget.clock.seconds_left > 0) for budget in budgets] == [(0, True)] * 3


class Failing(Executor):
    def __init__(self, error):
        self.error = error

    def map(self, *_):
        raise self.error


def test_a_deadline_on_another_machine_counts_as_an_overrun():
    budget = Budget(clock=Clock(60, 1), executor=Failing(OutOfTimeError()))
    assert (run(budget).count, budget.clock.overruns) == (512, 1)


def test_other_errors_of_an_executor_are_not_swallowed():
    with pytest.raises(ConnectionError):
        run(Budget(clock=Clock(60, 1), executor=Failing(ConnectionError())))


def test_a_hopeless_first_batch_gives_up_on_work():
    budget = Budget(clock=Clock(60, 2))

    def endless(random, count):
        while True:
            budget.check("simulating", 0.5)

    with pytest.raises(TooLargeError, match="gave up"):
        Sampler(budget, 0, 0.1).run("test", endless, 100, Tally.interval)
    assert (budget.clock.meter.work, budget.clock.overruns) == (6.5, 0)


def test_a_window_that_still_drifts_gives_no_interval():
    """The warm-up is not told of the unit that will be lost."""
    budget, unit = Budget(), Unit(name="a", component="a", failure_rate=1e-3)
    process = lower_to_process(System(name="", time_unit="h", nodes={"a": unit}, top="a"), budget)
    blind = replace(process.settling, time=0.1, unsettled=process.cost_rate, ends_down=False)
    with pytest.raises(NotConvergedError, match="still changing"):
        Estimator(replace(process, settling=blind), Sampler(budget, 0, 0.05)).pair("long_run")


@pytest.mark.parametrize("running", [0, 1e-7])
@pytest.mark.parametrize("times", [(), (np.full(1, 1e7),)], ids=["cost_rate", "cost"])
def test_a_dear_repair_that_no_path_has_seen_is_allowed_for(times, running):
    """The spare fails on one path in a million, and makes up about half of the cost or more."""
    units = {
        "a": Unit(name="a", component="a", failure_rate=1e-6, repair_rate=1, costs=Costs(running=running, repair=0.01)),
        "b": Unit(name="b", component="b", failure_rate=1e-7, repair_rate=1, dormancy=0, costs=Costs(repair=1e6)),
    }
    system = System(name="", time_unit="h", nodes=units | {"s": Standby(name="s", members=("a", "b"))}, top="s")
    budget = Budget(clock=Clock(60, 0))
    estimator = Estimator(lower_to_process(system, budget), Sampler(budget, 0, 0.05))
    low, high = estimator.pair("cost" if times else "cost_rate", *times)
    truth = (running + 1e-6 * 0.01 + 1e-6 * 1e-7 * 1e6) * (1e7 if times else 1)
    assert low == 0
    assert truth < high < np.inf


@pytest.mark.parametrize("scale", [1, 1e-200])
def test_tallies_add_up_to_the_moments_of_the_whole(scale):
    values = np.random.default_rng(0).lognormal(0, 1, (1, 1000))
    total = Tally.of(scale * values[:, :300]) + Tally.of(scale * values[:, 300:])
    expected = [scale * values.mean(), scale * values.std(), stats.skew(values[0])]
    assert [total.mean[0], total.deviation[0], total.skewness[0]] == near(expected)


def test_seeing_no_failure_gives_an_upper_limit():
    tally = Tally.of(np.zeros((1, 1000)))
    assert tally.chance() == tally.interval(1.0) == (0, near(1 - 0.005**0.001))


def test_a_mean_that_rests_on_one_large_value_claims_no_upper_limit():
    values = np.array([[1.0, *[1e-6] * 999], [*[1.0] * 400, *[0.5] * 600]])
    assert np.isinf(Tally.of(values).interval().high).tolist() == [True, False]


@pytest.mark.parametrize(
    "distribution", [Weibull(0.6, 3), Lognormal(5, 1), Erlang(1, 7), Hyperexponential(((0.9, 1), (0.1, 20)))]
)
def test_tilted_and_residual_draws_agree_with_plain_ones(distribution):
    shape, random, count = Shape.of(distribution), np.random.default_rng(0), 400_000
    plain, (amounts, ratios) = np.sort(shape.draw(random, count)), tilted(shape, random, np.zeros(count), 2)
    assert [plain.mean(), *(np.mean(ratios * amounts**power) for power in (0, 1))] == near([1, 1, 1], 0.01)
    assert [np.mean(plain**2), np.mean(ratios * amounts**2)] == near([shape.moment(2)] * 2, 0.04)
    assert residuals(shape, random, count).mean() == near(shape.moment(2) / 2, 0.02)
    assert 0.97 < shape.unseen_share(np.array([100 * UNSEEN]))[0] / (plain[-count // 100 :].sum() / count) < 1.15
