import itertools
import math

import pytest

import archdep
from tests.support.helpers import near
from tests.support.interpreter import expected

DOWN = {"power": 1 / 101, "valve": 2 / 52, "pump.1": 5 / 45, "pump.2": 5 / 45}
MODEL = {
    "components": {
        "power": {"failure_rate": 0.01, "mttr": 1},
        "valve": {"failure_rate": 0.02, "mttr": 2, "needs": ["power"]},
        "pump": {"failure_rate": 0.025, "mttr": 5, "count": 2, "needs": ["power"]},
    },
    "blocks": {"pumps": {"parallel": ["pump"]}},
    "system": "valve",
    "event_trees": {
        "leak": {
            "frequency": "2/h",
            "barriers": {"valve": None, "spray": "pumps", "wall": "10%"},
            "outcomes": {
                "safe": {"valve": "works", "spray": "works"},
                "wet": [{"valve": "works", "spray": "fails"}, {"valve": "fails", "spray": "works"}],
                "fire": {"valve": "fails", "spray": "fails", "wall": "works"},
                "loss": "otherwise",
            },
        }
    },
}


def outcomes(model, **options):
    return archdep.analyze(model, **options).event_trees[0].outcomes


@pytest.mark.parametrize("method", ["auto", "ctmc", "gspn"])
def test_barriers_that_share_a_supply_match_brute_force(method):
    truth = dict.fromkeys(("safe", "wet", "fire", "loss"), 0)
    for power, valve, one, other, wall in itertools.product((False, True), repeat=5):
        chances = zip((*DOWN.values(), 0.1), (power, valve, one, other, wall), strict=True)
        failed = (power or valve) + (power or (one and other))
        truth[("safe", "wet", "loss" if wall else "fire")[failed]] += 2 * math.prod(
            p if down else 1 - p for p, down in chances
        )
    found = outcomes(MODEL, method=method)
    assert {name: (r.value, r.quality) for name, r in found.items()} == {
        name: (near(v), "exact") for name, v in truth.items()
    }
    assert sum(result.value for result in found.values()) == near(2)
    assert archdep.validate(MODEL) == ()


CREWED = MODEL | {"crews": {"one": {"serves": ["power", "valve", "pump"], "size": 1, "policy": "priority"}}}


def test_barriers_that_share_a_crew_match_the_interpreter():
    def down(kind):
        blocks = MODEL["blocks"] | {"top": {kind: ["valve", "pumps"]}}
        return expected(CREWED | {"blocks": blocks, "system": "top"}, 1)["unavailability"]

    found = outcomes(CREWED)
    assert (found["loss"].value, found["wet"].value) == (
        near(0.2 * down("parallel")),
        near(2 * (down("series") - down("parallel"))),
    )


@pytest.mark.parametrize(
    "options", [{"max_states": 1500, "method": "ctmc"}, {"method": "simulation", "precision": 0.1}]
)
def test_bounds_and_estimates_hold_the_exact_frequencies(options):
    model = CREWED | {
        "requirements": [
            {"require": "outcome_frequency <= 1/h", "of": f"leak.{name}"} for name in ("safe", "wet", "loss")
        ]
    }
    pumps = {f"p{n}": {"failure_rate": 0.002, "mttr": 1 + n / 9} for n in range(9 * ("max_states" in options))}
    model["components"] = model["components"] | pumps
    model["crews"] = {"one": {"serves": ["power", *pumps, "valve", "pump"]}}
    for rough, exact in zip(archdep.check(model, **options).outcomes, archdep.check(model).outcomes, strict=True):
        assert rough.result.low <= exact.result.value <= rough.result.high


def test_a_rare_sequence_keeps_its_digits():
    model = MODEL | {
        "components": {
            "power": {"probability": 0.5},
            "valve": {"probability": 1e-20, "needs": ["power"]},
            "pump": {"needs": ["power"]},
        }
    }
    assert outcomes(model)["wet"].value == near(1e-20)


WEARS_OUT = {"markov": {"initial": "up", "down": ["out"], "transitions": [{"from": "up", "to": "out", "mean": 10}]}}


@pytest.mark.parametrize("entry", [{"mttf": 10}, WEARS_OUT])
def test_a_barrier_that_is_never_repaired_counts_with_its_mean_over_the_mission(entry):
    tree = {"frequency": 1, "barriers": ["a"], "outcomes": {"bad": {"a": "fails"}, "good": "otherwise"}}
    bad = outcomes({"components": {"a": entry}, "system": "a", "mission_time": 10, "event_trees": {"e": tree}})["bad"]
    assert (bad.value, bad.time) == (near(math.exp(-1)), 10)


def test_a_requirement_limits_an_outcome_and_a_sweep_can_move_it():
    model = MODEL | {"requirements": [{"require": "outcome_frequency <= 0.003/h", "of": "leak.loss"}]}
    swept = archdep.sweep(model, {"leak.barriers.wall": "10%,20%"}, metrics="availability")
    assert [point.outcomes[0].status for point in swept] == ["holds", "fails"]


@pytest.mark.parametrize(
    ("barriers", "cases", "code", "line"),
    [
        ("[a]", "{x: {a: works}}", "incomplete", 7),
        ("{a: a, b: 1%}", "{x: {a: works}, y: {b: fails}, z: otherwise}", "overlap", 7),
        ("[a]", "{x: {b: works}, y: otherwise}", "unknown-name", 7),
        ("[a]", "{x: {a: yes}, y: otherwise}", "bad-value", 7),
        ("[a]", "{x: otherwise, y: otherwise}", "conflict", 7),
        ("[b]", "{x: {b: works}, y: otherwise}", "unknown-name", 6),
        ("{a: 99}", "{x: {a: works}, y: otherwise}", "out-of-range", 6),
    ],
)
def test_a_faulty_tree(write, barriers, cases, code, line):
    text = "components: {a: {mttf: 1}}\nsystem: a\nevent_trees:\n  e:\n    frequency: 1/y\n"
    text += f"    barriers: {barriers}\n    outcomes: {cases}\n"
    assert [(found.code, found.position.line) for found in archdep.validate(write(text))] == [(code, line)]


def test_a_failure_on_demand_that_is_repaired_before_any_demand_is_refused():
    tree = {"frequency": 1, "barriers": ["diesel"], "outcomes": {"dark": {"diesel": "fails"}, "lit": "otherwise"}}
    model = {"components": {"diesel": {"probability": "2%", "mttr": 8}}, "system": "diesel", "event_trees": {"t": tree}}
    assert [(found.severity, found.code) for found in archdep.validate(model)] == [("error", "conflict")]
