"""Proof tests and replacements in coupled systems, against a plain calculation and against simulation."""

import itertools
import random

import numpy as np
import pytest
from scipy.linalg import expm

import archdep
from tests.support.helpers import near, seeds
from tests.support.random_models import draft

RATE, BETA, REPAIR, PERIOD = 0.3, 0.1, 4.0, 1.0
VALVES = {
    "components": {
        "valve": {
            "failure_rate": RATE,
            "repair_rate": REPAIR,
            "test_interval": PERIOD,
            "count": 2,
            "cost": {"running": 2, "repair": 5},
        }
    },
    "common_causes": [{"members": ["valve"], "beta": BETA}],
    "crews": {"fitter": {"serves": ["valve"]}},
    "system": {"parallel": ["valve"]},
}


class Pair:
    """Each valve is up (0), failed unseen (1) or waiting for repair (2). The last columns add up rewards."""

    STATES = tuple(itertools.product(range(3), repeat=2))
    DOWNTIME, UPTIME, FAILURES, COST = range(9, 13)

    def __init__(self, stop):
        self.rates, self.test = np.zeros((13, 13)), np.eye(13)
        for row, (a, b) in enumerate(self.STATES):
            down = a > 0 and b > 0
            moves = [((1, b), (1 - BETA) * RATE)] * (a == 0) + [((a, 1), (1 - BETA) * RATE)] * (b == 0)
            moves += [((a or 1, b or 1), BETA * RATE)] * (not down)
            moves += [((0, b), REPAIR)] if a == 2 else [((a, 0), REPAIR)] * (b == 2)
            for (c, d), rate in [] if stop and down else moves:
                self.rates[row, self.STATES.index((c, d))] += rate
                self.rates[row, row] -= rate
                self.rates[row, self.FAILURES] += rate * (c > 0 and d > 0 and not down)
            self.rates[row, self.DOWNTIME if down else self.UPTIME] = 1
            self.rates[row, self.COST] = 2 * ((a == 0) + (b == 0)) + 5 * REPAIR * (2 in (a, b))
            self.test[row] = np.eye(13)[self.STATES.index((2 * bool(a), 2 * bool(b)))]

    def at(self, time):
        whole, rest = divmod(time, PERIOD)
        return (np.linalg.matrix_power(expm(self.rates * PERIOD) @ self.test, int(whole)) @ expm(self.rates * rest))[0]


def test_a_tested_pair_with_a_common_cause_and_one_fitter():
    going, stopping, time = Pair(stop=False), Pair(stop=True), 3.4
    down = [number for number, state in enumerate(Pair.STATES) if all(state)]
    up, cycle = sorted(set(range(9)) - set(down)), expm(stopping.rates * PERIOD) @ stopping.test
    late = going.at(41) - going.at(40)
    truth = {
        "point_unavailability": going.at(time)[down].sum(),
        "interval_unavailability": going.at(time)[Pair.DOWNTIME] / time,
        "expected_failures": going.at(time)[Pair.FAILURES],
        "cost": going.at(time)[Pair.COST],
        "unavailability": late[Pair.DOWNTIME],
        "failure_frequency": late[Pair.FAILURES],
        "cost_rate": late[Pair.COST],
        "unreliability": stopping.at(time)[down].sum(),
        "hazard_rate": stopping.at(time) @ stopping.rates[:, Pair.FAILURES] / (1 - stopping.at(time)[down].sum()),
        "mtff": np.linalg.solve(np.eye(len(up)) - cycle[np.ix_(up, up)], cycle[up, Pair.UPTIME])[0],
    }
    found = archdep.analyze(VALVES, metrics=list(truth), times=time)
    assert {r.metric: (r.value, r.quality) for r in found} == {
        name: (near(value), "exact") for name, value in truth.items()
    }


def test_the_usual_one_out_of_two_safety_function():
    valve = {"failure_rate": 2.5e-6, "test_interval": "1 year", "mttr": 0, "count": 2}
    analysis = archdep.analyze(
        {"components": {"valve": valve}, "common_causes": VALVES["common_causes"], "system": VALVES["system"]}
    )
    one, both = (-np.expm1(-rate * 8760) / (rate * 8760) for rate in (2.5e-6, 1.9 * 2.5e-6))
    assert (analysis["interval_unavailability"], analysis.sil) == (near(1 - 2 * one + both), 2)
    assert analysis.result("mtff").quality == "exact"


def test_a_rare_failure_keeps_its_digits():
    model = {
        "components": {"a": {"failure_rate": 1e-9, "test_interval": 1, "mttr": 0, "count": 2, "dormancy": 0}},
        "system": {"standby": ["a"]},
    }
    found = archdep.analyze(model, metrics=["unavailability", "mtff"])
    assert [result.value for result in found] == [near(1e-18 / 6, 1e-8), near(2e18, 1e-8)]


def test_the_chain_and_the_block_diagram_agree_where_both_apply():
    components = {
        "a": {"mttf": 3, "mttr": 0.1, "test_interval": 1, "count": 2},
        "b": {"mttf": 9, "mttr": 0, "test_interval": 2.5},
        "c": {"mttf": 5, "replace_every": 2},
        "d": {"mttf": 7, "mttr": 1},
    }
    links = [["s", "a.1", "m", "b", "t"], ["s", "a.2", "n", "c", "t"], ["m", "d", "n"]]
    model = {"components": components, "system": {"network": {"from": "s", "to": "t", "links": links}}}
    metrics = ["unavailability", "failure_frequency", "point_unavailability", "expected_failures"]
    chain, diagram = (archdep.analyze(model, metrics=metrics, times=[2, 5.3], method=m) for m in ("ctmc", "rbd"))
    assert [(r.value, r.quality) for r in chain] == [(near(r.value), "exact") for r in diagram]


@pytest.mark.parametrize("seed", seeds(12))
def test_random_systems_against_simulation(seed):
    rng = random.Random(seed)
    while True:
        model = draft(rng, 3)
        for entry in model["components"].values():
            entry |= (
                rng.choice([{"test_interval": 0.5}, {"test_interval": 0.75}, {"replace_every": 1}, {}])
                if "mttr" in entry
                else {}
            )
        is_valid = all(found.severity != "error" for found in archdep.validate(model))
        if is_valid and any("test_interval" in entry for entry in model["components"].values()):
            break
    options = {"metrics": ["point_unavailability", "unreliability", "cost"], "times": 2.2}
    estimates = archdep.analyze(model, method="simulation", precision=0.05, timeout=2, **options)
    for exact, estimate in zip(archdep.analyze(model, **options), estimates, strict=True):
        margin = estimate.high - estimate.low + 1e-9  # A test has dozens of 99% intervals.
        assert (exact.quality, abs(exact.value - estimate.value) <= margin) == ("exact", True), (exact, estimate)


# Each with its unavailability by a chain that was written out state by state.
IN_ONE_INSTANT = {
    "a queue": (
        {
            "components": {
                "slow": {"mttf": "1000 h", "test_interval": "730 h", "mttr": "200 h"},
                "fast": {"mttf": "1000 h", "test_interval": "730 h", "mttr": "2 h"},
            },
            "crews": {"ops": {"policy": "fifo", "serves": ["fast", "slow"]}},
            "system": {"parallel": ["slow", "fast"]},
        },
        0.110988698906,
    ),
    "a shared spare and its switch": (
        {
            "components": {
                name: {"mttf": mttf, "replace_every": period}
                for name, mttf, period in (("a", 30, 40), ("b", 30, 40), ("s", 10, 10), ("w", 10, 10))
            },
            "blocks": {"A": {"standby": ["a", "s"], "switch": "w"}, "B": {"standby": ["b", "s"]}},
            "system": "A",
        },
        0.214914821157,
    ),
}


@pytest.mark.parametrize("case", IN_ONE_INSTANT)
def test_what_is_due_in_one_instant_is_one_event(case):
    model, truth = IN_ONE_INSTANT[case]
    for order in (1, -1):
        model = model | {"components": dict(list(model["components"].items())[::order])}
        assert archdep.analyze(model, metrics="unavailability")["unavailability"] == near(truth)
        (estimate,) = archdep.analyze(model, metrics="unavailability", method="simulation", precision=0.04)
        assert estimate.value == near(truth, 0.08)


@pytest.mark.parametrize("seed", seeds(15))
def test_the_order_of_the_components_in_the_file_changes_nothing(seed):
    rng = random.Random(seed)
    schedules = [{"replace_every": 1}, {"replace_every": 2}, {"test_interval": 1, "mttr": 0}]
    components = {name: {"mttf": rng.uniform(1, 2), **rng.choice(schedules)} for name in "abstw"}
    blocks = {
        name: {"standby": [own, *rng.sample("st", rng.choice([1, 2]))], **rng.choice([{}, {"switch": "w"}])}
        for name, own in ("Aa", "Bb")
    }
    model = {"blocks": blocks, "system": rng.choice("AB")}
    forwards, backwards = (
        archdep.analyze(model | {"components": dict(list(components.items())[::order])}, metrics="unavailability")
        for order in (1, -1)
    )
    assert (forwards["unavailability"], forwards.results[0].quality) == (near(backwards["unavailability"]), "exact")


def test_intervals_that_nearly_agree_are_not_taken_to_stay_in_step():
    components = {name: {"mttf": 1e6, "mttr": 0, "test_interval": t} for name, t in (("a", 8760), ("b", 8760.004))}
    model = {"components": components, "system": {"parallel": ["a", "b"]}}
    assert archdep.analyze(model, metrics="unavailability", method="rbd").results[0].quality == "unavailable"
