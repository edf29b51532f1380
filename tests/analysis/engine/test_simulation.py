"""Estimates against exact answers. Every run is seeded and ends on precision, never on time."""

import math

import numpy as np
import pytest

import archdep
from archdep.analysis.engine.measures import MEASURES
from archdep.analysis.engine.methods import Methods
from archdep.analysis.inputs.model import subject_of
from archdep.formalisms.prism.process import lower_to_process
from archdep.solvers.budget import Budget, Clock
from archdep.solvers.simulation.estimators import Estimator
from archdep.solvers.simulation.sampling import Sampler, Tally
from tests.support.helpers import CASES, near, seeds
from tests.support.random_models import random_case
from tests.support.random_trees import random_tree


def simulated(model, metrics, precision=0.05, **options):
    results = archdep.analyze(
        model, metrics=metrics, method="simulation", precision=precision, timeout=120, **options
    ).results
    assert {result.quality for result in results} == {"estimate"}, results
    return results


def assert_close(results, truths):
    """Within twice the 99% half-width, since so many are checked."""
    for result, truth in zip(results, truths, strict=True):
        assert abs(result.value - truth) <= result.high - result.low + 1e-12 * abs(truth), (result, truth)


@pytest.mark.parametrize("seed", seeds(25))
def test_random_systems_against_the_interpreter(seed):
    model, expected = random_case(seed, 1.3, most_units=5)
    if seed % 8:  # A long run without cycles takes seconds, so only some systems are asked for it.
        expected |= {"unavailability": 0, "failure_frequency": 0}
    metrics = [
        name
        for name in (
            "unavailability",
            "unreliability",
            "unreliability_no_repair",
            "interval_unavailability",
            "failure_frequency",
        )
        if expected[name] > 0.02
    ]
    metrics += ["mtff"] if expected["mtff"] < 50 else []
    if not metrics:  # The system hardly fails, which the simulation must show too.
        assert (
            archdep.analyze(model, metrics="unreliability", times=1.3, method="simulation", timeout=0.5).results[0].low
            < 0.03
        )
        return
    assert_close(simulated(model, metrics, precision=0.1, times=1.3), [expected[name] for name in metrics])


@pytest.mark.parametrize("seed", seeds(15))
def test_random_trees_against_the_exact_engine(write, seed):
    path = write(random_tree(seed), "tree.dft")
    (truth,) = archdep.analyze(path, metrics="unreliability", times=4)
    if truth.span[0] > 0.01:
        (found,) = simulated(path, "unreliability", times=4)
        assert truth.span[0] - (found.high - found.low) <= found.value <= truth.span[1] + (found.high - found.low)
    else:
        assert (
            archdep.analyze(path, metrics="unreliability", times=4, method="simulation", timeout=0.5).results[0].low
            < 0.02
        )


@pytest.mark.parametrize(
    "keys",
    [
        {"lifetime": {"weibull": {"shape": 2, "scale": 9}}, "replace_every": 6},
        {"mttf": 9, "test_interval": 4, "mttr": 1, "detection": 0.5},
        {"mttf": 9, "test_interval": 4, "mttr": 0},
        {
            "lifetime": {"erlang": {"stages": 3, "mean": 5}},
            "repair_time": {"erlang": {"stages": 2, "mean": 3}},
            "cost": {"running": 1, "repair": 7},
        },
    ],
)
def test_clocks_and_schedules_against_exact_methods(keys):
    model = {"components": {"a": keys | {"count": 2}}, "system": {"parallel": ["a"]}, "downtime_cost": 3}
    metrics = ["unavailability", "failure_frequency", "point_unavailability", "expected_failures", "cost", "cost_rate"]
    truths = archdep.analyze(model, metrics=metrics, times=11).results
    assert {truth.quality for truth in truths} == {"exact"}
    assert_close(simulated(model, metrics, times=11), [truth.value for truth in truths])


def test_an_unavailability_of_1e_minus_22():
    results = simulated(CASES / "core/stiff_storage.yaml", ["unavailability", "mtff", "unreliability"])
    assert_close(results, [9.44976374527e-23, 6.34971431619e22, 1.37921165267e-18])
    assert all(result.high < 1.11 * result.low for result in results)


def test_a_rare_failure_with_a_fixed_repair_time():
    model = {
        "components": {"a": {"mttf": 1e7, "repair_time": {"fixed": 24}, "count": 2}},
        "system": {"parallel": ["a"]},
    }
    model["crews"] = {"ops": {"serves": ["a"], "policy": "fifo"}}
    (result,) = archdep.analyze(model, metrics="mtff", timeout=120)
    assert_close([result], [1e7 + 1e7 / (2 * -math.expm1(-24e-7))])
    assert result.high < 1.02 * result.low


def test_seeing_no_failure_gives_an_upper_limit():
    tally = Tally.of(np.zeros((1, 1000)))
    assert tally.chance() == tally.interval(1.0) == (0, pytest.approx(1 - 0.005**0.001))


def test_the_number_of_cores_changes_nothing():
    process = lower_to_process(subject_of(archdep.load(CASES / "core/office.yaml"), None), Budget())
    one, five, other = (
        Estimator(process, Sampler(Budget(), seed, 0.03, n)).pair("mtff") for seed, n in ((1, 1), (1, 5), (2, 1))
    )
    assert one == five != other


@pytest.mark.parametrize(
    ("name", "metric", "truth"),
    [("voter", "unreliability", 0.0141703267533), ("load_sharing", "unavailability", 0.000781242464868)],
)
def test_about_99_intervals_in_100_hold_the_truth(name, metric, truth):
    model = archdep.load(CASES / f"core/{name}.yaml")
    spans = [simulated(model, metric, precision=0.2, seed=seed)[0].span for seed in range(100)]
    assert sum(low <= truth <= high for low, high in spans) >= 96


@pytest.mark.parametrize("metric", ["unavailability", "failure_frequency", "mtff"])
def test_a_rare_single_point_of_failure_is_not_missed_by_a_short_run(metric):
    """Nearly every cycle starts with a frequent unit, and nearly every outage with the rare one."""
    components = {"often": {"mttf": 100, "mttr": 0.001, "count": 2}, "rarely": {"mttf": 1e5, "mttr": 1}}
    model = archdep.load({"components": components, "system": {"series": [{"parallel": ["often"]}, "rarely"]}})
    truth, spans = archdep.analyze(model, metrics=metric)[metric], []
    for seed in range(20):
        one_batch = Budget(clock=Clock(60, 1e-9))
        methods = Methods(subject_of(model, None), model.year, one_batch, seed=seed)
        (result,) = methods.evaluate(MEASURES[metric], [], "simulation")
        spans.append(result.span or (0, np.inf))
    assert sum(low <= truth <= high for low, high in spans) >= 19
    assert sum(high < 5 * low for low, high in spans) >= 10


def test_a_mean_that_rests_on_one_large_value_claims_no_upper_limit():
    values = np.array([[1.0, *[1e-6] * 999], [1.0, *[0.5] * 999]])
    assert np.isinf(Tally.of(values).interval().high).tolist() == [True, False]


def estimate_of(model, metric, **options):
    (result,) = archdep.analyze(model, metrics=metric, method="simulation", precision=0.05, **options)
    return result.span or (-np.inf, np.inf)


def test_the_long_run_begins_after_what_is_never_repaired_is_lost():
    components = {"a": {"mttf": 100, "mttr": 1}, "b": {"mttf": 100, "dormancy": 0}}
    low, high = estimate_of({"components": components, "system": {"standby": ["a", "b"]}}, "unavailability")
    assert 0.008 < low <= 1 / 101 <= high < 0.012
    slowed = {"components": {"a": {"mttf": 1, "count": 6}}, "system": {"parallel": ["a"], "load_factor": 0.5}}
    assert estimate_of(slowed, "unavailability", timeout=5) == near((1, 1))
    struck = {
        "components": {"a": {"mttf": 10, "mttr": 1}, "b": {"failure_rate": 0}},
        "dependencies": [{"trigger": "a", "fails": ["b"], "probability": 0.01}],
        "system": "b",
    }
    assert estimate_of(struck, "unavailability") == near((1, 1))


@pytest.mark.parametrize("running", [0, 1e-7])
@pytest.mark.parametrize("metric", ["cost", "cost_rate"])
def test_a_dear_repair_that_no_path_has_seen_is_allowed_for(metric, running):
    components = {
        "a": {"mttf": 1e6, "mttr": 1, "cost": running},
        "b": {"mttf": 1e7, "mttr": 1, "dormancy": 0, "cost": {"repair": 1e6}},
    }
    model = {"components": components, "system": {"standby": ["a", "b"]}, "mission_time": 1e7}
    low, high = estimate_of(model, metric, timeout=0.3)
    assert low <= archdep.analyze(model, metrics=metric)[metric] <= high
