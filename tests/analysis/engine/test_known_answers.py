"""Models whose answers come from enumerating every state, or from closed forms."""

import math

import pytest

import archdep
from tests.support.helpers import CASES, known_cases, near


@pytest.mark.parametrize("method", ["auto", "ctmc", "gspn", "dft", "rbd"])
@pytest.mark.parametrize(("path", "answers"), known_cases("core", "fixed"))
def test_an_exact_result_is_the_known_one_and_any_other_says_why(path, answers, method):
    for result in archdep.analyze(path, metrics=answers, method=method):
        if method in ("dft", "rbd") and result.quality != "exact":
            assert result.quality in ("approximate", "unavailable")
            assert result.note
        else:
            assert (result.quality, result.value) == ("exact", near(float(answers[result.metric]), 1e-10))


@pytest.mark.parametrize("method", ["dft", "ctmc", "gspn"])
def test_the_web_service_gives_the_figures_that_storm_published(method):
    analysis = archdep.analyze(CASES / "core/web_service.yaml", method=method)
    assert analysis.result("mtff").quality == "exact"
    assert analysis["mtff"] == near(16.86431329)
    assert analysis["unreliability"] == near(0.3790103367)


@pytest.mark.parametrize(
    "name", ["office", "office_agents", "office_shared_spare_first", "standby_site", "surge", "uncovered"]
)
def test_the_fault_tree_expresses_spares_switches_dependencies_and_coverage(name):
    assert (
        archdep.analyze(CASES / f"core/{name}.yaml", metrics="mtff_no_repair", method="dft").results[0].quality
        == "exact"
    )


@pytest.mark.parametrize(
    ("name", "method", "feature"),
    [("office", "rbd", "dormancy"), ("load_sharing", "dft", "load sharing"), ("common_cause", "rbd", "common cause")],
)
def test_an_approximation_names_what_it_leaves_out(name, method, feature):
    (result,) = archdep.analyze(CASES / f"core/{name}.yaml", metrics="mtff_no_repair", method=method)
    assert result.quality == "approximate"
    assert feature in result.note


@pytest.mark.parametrize("method", ["rbd", "ctmc", "gspn"])
def test_every_measure_of_one_repairable_unit(method):
    failure, repair, time = 1e-3, 0.25, 6.0
    unit = {"failure_rate": failure, "repair_rate": repair, "cost": {"running": 2, "repair": 30, "purchase": 700}}
    analysis = archdep.analyze(
        {"components": {"a": unit}, "system": "a", "downtime_cost": 50}, times=time, method=method
    )
    down, settled = failure / (failure + repair), -math.expm1(-(failure + repair) * time)
    share = down * (1 - settled / ((failure + repair) * time))
    expected = {
        "availability": 1 - down,
        "unavailability": down,
        "downtime_per_year": 8760 * down,
        "failure_frequency": failure * (1 - down),
        "mut": 1000,
        "mdt": 4,
        "mtbf": 1004,
        "point_availability": 1 - down * settled,
        "point_unavailability": down * settled,
        "interval_unavailability": share,
        "cost": time * (2 * (1 - share) + (30 * repair + 50) * share),
        "cost_rate": 2 * (1 - down) + (30 * repair + 50) * down,
        "cost_purchase": 700,
    }
    for suffix in ("", "_no_repair"):
        expected |= {
            f"mtff{suffix}": 1000,
            f"reliability{suffix}": math.exp(-0.006),
            f"unreliability{suffix}": -math.expm1(-0.006),
        }
    assert {result.metric: result.value for result in analysis} == near(expected)


@pytest.mark.parametrize("method", ["auto", "ctmc", "gspn"])
def test_the_long_run_of_a_chain_with_absorbing_parts(method):
    """Whichever of two units that are never repaired fails first decides for good whether a third one matters."""
    model = {
        "components": {"a": {"failure_rate": 3}, "b": {"failure_rate": 1}, "c": {"mttf": 9, "mttr": 1}},
        "system": {"parallel": [{"fails_in_order": ["a", "b"]}, "c"]},
    }
    analysis = archdep.analyze(model, method=method)
    assert analysis["unavailability"] == near(0.75 * 0.1)
    assert analysis["failure_frequency"] == near(0.75 * 0.1)
    assert analysis["mtff"] == math.inf
    assert analysis.result("mtff").to_dict()["value"] == "inf"


def test_a_bare_availability_gives_no_measure_that_needs_a_history():
    model = {
        "components": {"dns": {"availability": "99.9%"}, "a": {"mttf": 99, "mttr": 1}},
        "system": {"series": ["dns", "a"]},
    }
    analysis = archdep.analyze(model)
    assert analysis["availability"] == near(0.999 * 0.99)
    for metric in ("mtff", "reliability", "failure_frequency", "mtff_no_repair"):
        assert analysis.result(metric).quality == "unavailable"
        assert "'dns'" in analysis.result(metric).note


def test_a_bare_availability_cannot_drive_a_warm_spare():
    components = {"main": {"availability": 0.99}, "spare": {"mttf": 100, "mttr": 1, "dormancy": 0.1}}
    (result,) = archdep.analyze(
        {"components": components, "system": {"standby": ["main", "spare"]}}, metrics="availability"
    )
    assert (result.quality, "'main'" in result.note) == ("unavailable", True)


def test_a_system_that_ends_down_has_no_mean_outage():
    analysis = archdep.analyze(CASES / "core/voter.yaml")
    assert analysis["availability"] == 0
    assert analysis.result("mdt").quality == "unavailable"


def test_time_zero_and_ranges():
    analysis = archdep.analyze(
        CASES / "core/office.yaml", metrics=["reliability", "interval_unavailability"], times=["0..48 h step 1 d", 10]
    )
    assert [result.time for result in analysis][:4] == [0, 1, 2, 10]
    assert analysis.result("reliability", 0).value == 1
    assert analysis.result("interval_unavailability", 0).value == 0
    assert analysis.result("reliability", 10).value == near(1 - 0.572225273866)


def test_top_picks_a_block_and_keeps_what_acts_on_it():
    assert archdep.analyze(CASES / "core/office.yaml", top="front")["unavailability"] == near(1 / 21**2)
    components = {"a": {"failure_rate": 1}, "b": {"failure_rate": 2}}
    model = {"components": components, "system": "b", "dependencies": [{"trigger": "b", "fails": ["a"]}]}
    assert archdep.analyze(model, top="a")["mtff"] == near(1 / 3)


def test_results_in_another_time_unit():
    model = {"components": {"a": {"mttf": 9, "mttr": 1, "cost": 48}}, "system": "a", "time_unit": "day"}
    found = archdep.analyze(model, metrics=["mtff", "cost_rate", "reliability"], times=9, time_unit="h")
    assert [(r.time, r.value) for r in found] == [(None, near(216)), (None, near(1.8)), (216, near(math.exp(-1)))]
