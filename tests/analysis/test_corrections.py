"""Questions that are easy to get wrong, with their right answers."""

import json
import math

import pytest

import archdep
from tests.support.helpers import CASES, near, run

CORRECTIONS = json.loads((CASES / "corrections/expected.json").read_text())
EXACT = [name for name, answers in CORRECTIONS.items() if "_width" not in answers]
VALVE = {"components": {"v": {"failure_rate": "200 FIT", "test_interval": "5 years", "mttr": 8}}, "system": "v"}


def net(places, transitions, up_when):
    petri = {"places": places, "transitions": transitions, "up_when": up_when}
    return {"components": {"net": {"petri": petri}}, "system": "net"}


@pytest.mark.parametrize("name", EXACT)
def test_an_exact_value_is_the_known_one(name):
    answers = {metric: float(value) for metric, value in CORRECTIONS[name].items() if not metric.startswith("_")}
    analysis = archdep.analyze(CASES / "corrections" / name, metrics=answers, times=CORRECTIONS[name].get("_time"))
    assert {r.metric: (r.quality, r.value) for r in analysis} == {
        m: ("exact", near(v, 1e-8)) for m, v in answers.items()
    }


def test_pfdavg_spans_the_longest_test_interval():
    analysis = archdep.analyze(VALVE)
    assert (analysis["PFDavg"], analysis.sil) == (near(1 + math.expm1(-0.00876) / 0.00876), 2)
    assert archdep.check(VALVE | {"requirements": ["PFDavg < 1e-3"]}).outcomes[0].status == "fails"


def test_a_time_that_ends_before_the_first_test_gets_no_band():
    analysis = archdep.analyze(VALVE, metrics="PFDavg", times="1 year")
    assert (analysis.sil, "test" in analysis.result("PFDavg").note) == (None, True)


def test_a_system_that_ends_down_is_optimised_for_its_reliability():
    components = {
        "frame": {"mttf": "200 years"},
        "pump": {"mttf": 500, "mttr": 10, "count": "$n", "cost": {"purchase": 100}},
    }
    model = {"parameters": {"n": 1}, "mission_time": 1000, "components": components}
    model["system"] = {"series": ["frame", {"parallel": ["pump"]}]}
    assert "budget of 1,000.00: n=3" in str(archdep.optimize(model, {"n": [1, 2, 3]}, budget=1000))


def test_a_repair_outside_the_top_does_not_count():
    components = {"a": {"mttf": 1000}, "b": {"mttf": 500}, "c": {"mttf": 2000}, "pump": {"mttf": 100, "mttr": 5}}
    blocks = {"guard": {"series": [{"parallel": ["a", "b"]}, "c"]}}
    model = {"mission_time": 100, "components": components, "blocks": blocks, "system": {"series": ["guard", "pump"]}}
    pair = 1 - math.expm1(-0.1) * math.expm1(-0.2)
    assert archdep.importance(model, top="guard")["c"].birnbaum == near(pair)
    assert archdep.analyze(model, top="guard", method="dft")["reliability"] == near(pair * math.exp(-0.05))


def test_a_net_that_is_never_down_is_no_single_point_of_failure():
    moves = {"go": {"input": ["a"], "output": ["b"], "rate": 1}, "back": {"input": ["b"], "output": ["a"], "rate": 2}}
    assert archdep.analyze(net({"a": 1, "b": 0}, moves, "a >= 0")).single_points_of_failure == ()


def test_a_net_with_one_fixed_delay_is_exact():
    moves = {
        "fail": {"input": ["ok"], "output": ["bad"], "rate": 0.01, "times": "ok"},
        "fix": {"input": ["bad"], "output": ["ok"], "delay": {"fixed": 10}},
    }
    analysis = archdep.analyze(net({"ok": 2, "bad": 0}, moves, "ok > 0"), precision=0.2)
    fails = -math.expm1(-0.1)  # The other token, within one repair.
    down = (10 - 100 * fails) / (10 + 50 * (1 - fails))
    assert (analysis["unavailability"], analysis["mtff"]) == near((down, 100 + 50 / fails))
    assert min(analysis.to_dict()["submodels"][0]["states"].values()) == near(down)


def test_the_criticality_of_a_wearing_unit_is_that_of_its_first_year():
    model = {"components": {"b": {"lifetime": {"weibull": {"shape": 3, "scale": 87600}}, "mttr": 8}}, "system": "b"}
    (row,) = archdep.fmea(model)
    assert row.criticality == near(1e-3, 1e-3)


def test_criticality_is_fussell_vesely_for_tested_units():
    components = {name: {"failure_rate": r, "test_interval": 8760, "mttr": 0} for name, r in (("a", 2e-6), ("b", 5e-6))}
    factors = archdep.importance({"components": components, "system": {"parallel": ["a", "b"]}})["a"]
    assert (factors.criticality, factors.fussell_vesely) == near((1, 1))


def test_mistakes_in_python_stay_in_the_family_of_errors():
    side = archdep.diff(VALVE, VALVE, metrics="PFDavg").designs[0]
    assert side["PFDavg"] == archdep.analyze(VALVE, metrics="PFDavg")["PFDavg"]
    for mistake in (lambda: side["mtff"], lambda: archdep.analyze(VALVE, seed=-1)):
        with pytest.raises(archdep.ArchdepError):
            mistake()
    assert "hazard_rate" in run("analyze", CASES / "core/office.yaml", "-m", "failure_rate").stderr


@pytest.mark.parametrize("policy", ["fifo", "priority", "shared"])
def test_only_the_mean_life_counts_for_like_units_under_a_crew(policy):
    """The machine repair model is insensitive to the distribution of the time between failures."""
    pumps = {"lifetime": {"weibull": {"shape": 3, "scale": 100}}, "mttr": 20, "count": 3}
    model = {"components": {"p": pumps}, "crews": {"c": {"serves": ["p"], "policy": policy}}}
    model["system"] = {"at_least": 2, "of": ["p"]}
    odds = 20 / (100 * math.gamma(4 / 3))
    weights = [math.perm(3, failed) * odds**failed for failed in range(4)]
    (result,) = archdep.analyze(model, metrics="unavailability")
    assert (result.quality, result.value) == ("exact", near(sum(weights[2:]) / sum(weights)))
    (drawn,) = archdep.analyze(model, metrics="unavailability", method="simulation", precision=0.03)
    assert abs(drawn.value - result.value) <= 0.75 * (drawn.high - drawn.low) < 0.1 * result.value
