"""The simulated long run, where the start is slow to be forgotten, against values worked out by hand."""

import math

import numpy as np
import pytest

import archdep
from tests.support.estimates import assert_close, simulated


def system(kind, **components):
    return {"components": components, "system": {kind: list(components)}}


def cycle(life, repair):
    return {"lifetime": {"fixed": life}, "repair_time": {"fixed": repair}}


def standby_unavailability(life, repair, spare_life, spare_repair):
    """The spare runs only while the duty unit is down, so its life enters the long run by its mean alone."""
    rates = np.zeros((4, 4))  # All up, duty down, spare down, both down.
    rates[0, 1] = rates[2, 3] = 1 / life
    rates[1, 0] = rates[3, 2] = 1 / repair
    rates[2, 0] = rates[3, 1] = 1 / spare_repair
    rates[1, 3] = 1 / spare_life
    balance = np.vstack([(rates - np.diag(rates.sum(axis=1))).T[:-1], np.ones(4)])
    return np.linalg.solve(balance, [0, 0, 0, 1])[3]


@pytest.mark.parametrize(
    ("life", "mean", "repair", "precision"),
    [
        ({"weibull": {"shape": 3, "scale": 2000}}, 2000 * math.gamma(4 / 3), 4, 0.1),
        ({"weibull": {"shape": 3, "scale": 2000}}, 2000 * math.gamma(4 / 3), 300, 0.04),
        ({"lognormal": {"median": 100, "sigma": 1.5}}, 100 * math.exp(1.125), 4, 0.1),
        ({"fixed": 500}, 500, 20, 0.06),
    ],
)
def test_a_cold_spare_that_is_seldom_used_has_aged(life, mean, repair, precision):
    model = system("standby", duty={"mttf": 1000, "mttr": repair}, spare={"lifetime": life, "mttr": 10, "dormancy": 0})
    assert_close(simulated(model, "unavailability", precision), [standby_unavailability(1000, repair, mean, 10)])


def test_two_wearing_pumps():
    """Of the time that the first is down, the second runs for a life and then is down too for 6 hours, and so on."""
    pump = {"lifetime": {"weibull": {"shape": 2, "scale": 2000}}, "mttr": 12, "count": 2, "dormancy": 0}
    mean = 2000 * math.gamma(1.5)
    assert_close(simulated(system("standby", pump=pump), "unavailability", 0.08), [12 / (mean + 12) * 6 / (mean + 6)])


@pytest.mark.parametrize(("life", "overlap"), [(101, 100 / 12210), (100, 10 / 110), (210, 10 / 220), (155, 10 / 330)])
def test_fixed_cycles_drift_or_stay_in_step(life, overlap):
    units = {"a": cycle(100, 10), "b": cycle(life, 10)}
    assert_close(simulated(system("parallel", **units), "unavailability", 1e-8), [overlap])
    beside = system("parallel", **units, c={"mttf": 50, "mttr": 50})
    assert_close(simulated(beside, "unavailability", 0.08), [overlap / 2])


def test_fixed_cycles_with_a_very_long_common_period():
    model = system("parallel", a=cycle(100, 10), b=cycle(100.001, 10), c={"mttf": 50, "mttr": 50})
    assert_close(simulated(model, "unavailability", 0.15), [10 / 110 * 10 / 110.001 / 2])


def test_test_intervals_that_drift_slowly():
    """Tested in step, as they are for the first years, the valves would be down together a third more."""
    valves = {f"v{n}": {"mttf": 2000, "test_interval": period, "mttr": 0} for n, period in enumerate((730, 730.01))}
    assert_close(simulated(system("parallel", **valves), "unavailability"), [(1 + math.expm1(-0.365) / 0.365) ** 2])


def test_a_crew_pushes_fixed_cycles_apart_for_good():
    model = system("series", a=cycle(100, 10), b=cycle(100, 10))
    model["crews"] = {"ops": {"policy": "fifo", "serves": ["a", "b"]}}
    assert_close(simulated(model, "unavailability", 1e-8), [20 / 110])


def test_fixed_cycles_that_nothing_random_disturbs_are_refused():
    model = system("parallel", a=cycle(100, 10), b=cycle(100.001, 10), c={"mttf": 50, "mttr": 50})
    model["crews"] = {"ops": {"policy": "fifo", "serves": ["a", "b"]}}
    (result,) = archdep.analyze(model, metrics="unavailability", method="simulation", timeout=8)
    assert result.quality == "unavailable"
    assert "'a'" in result.note
    assert "depend on the start" in result.note


def test_a_wearing_unit_that_a_dependency_renews():
    """A cycle is the shorter of its life and the wait for a surge, and then a repair."""
    model = system("series", b={"lifetime": {"erlang": {"stages": 4, "mean": 100}}, "mttr": 20})
    model["components"]["surge"] = {"mttf": 50, "mttr": 1e-6}
    model["dependencies"] = [{"trigger": "surge", "fails": ["b"]}]
    assert_close(simulated(model, "unavailability", 0.02), [20 / (20 + 50 * (1 - (4 / 6) ** 4))])


def test_a_net_with_a_slow_mode_and_a_fixed_delay():
    transitions = {
        "wear": {"input": ["new"], "output": ["ok"], "mean": 300},
        "fail": {"input": ["ok"], "output": ["bad"], "mean": 30},
        "fix": {"input": ["bad"], "output": ["ok"], "delay": {"fixed": 10}},
    }
    net = {"places": {"new": 1, "ok": 0, "bad": 0}, "transitions": transitions, "up_when": "bad == 0"}
    assert_close(simulated(system("series", a={"petri": net}), "unavailability", 0.02), [0.25])


def test_the_long_run_begins_after_what_is_never_repaired_is_lost():
    model = system("standby", a={"mttf": 100, "mttr": 1}, b={"mttf": 100, "dormancy": 0})
    assert_close(simulated(model, "unavailability"), [1 / 101])
    slowed = {"components": {"a": {"mttf": 1, "count": 6}}, "system": {"parallel": ["a"], "load_factor": 0.5}}
    assert simulated(slowed, "unavailability")[0].span == (1, 1)
    struck = {
        "components": {"a": {"mttf": 10, "mttr": 1}, "b": {"failure_rate": 0}},
        "dependencies": [{"trigger": "a", "fails": ["b"], "probability": 0.01}],
        "system": "b",
    }
    assert simulated(struck, "unavailability", 0.01)[0].high == 1


def test_an_order_of_losses_keeps_the_true_ages():
    """The second must outlive the first, which from new it always does, and from a random age often would not."""
    model = system(
        "fails_in_order", a={"lifetime": {"fixed": 9}}, b={"lifetime": {"weibull": {"shape": 80, "scale": 11}}}
    )
    assert simulated(model, "unavailability", 0.01)[0].high == 1
