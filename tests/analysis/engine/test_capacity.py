"""Capacities and demands against sums that are written out. The random models have them too."""

import math
from itertools import combinations, product

import numpy as np
import pytest
from scipy.stats import binom

import archdep
from tests.support.helpers import CASES, near, run

GOOD = "components:\n  a: {mttf: 10, mttr: 1, count: 2, capacity: 5}\n  b: {mttf: 20, mttr: 1}\n"


def fleet(sizes, demand):
    """Each size is a count, a capacity and an MTTF."""
    components = {
        f"m{number}": {"count": count, "capacity": capacity, "mttf": mttf, "mttr": 100}
        for number, (count, capacity, mttf) in enumerate(sizes)
    }
    return {"components": components, "system": {"demand": demand, "of": list(components)}}


@pytest.mark.parametrize(
    ("text", "code", "line", "said"),
    [
        (GOOD + "system: {demand: 5, of: [a, b]}\n", "missing-key", 4, "'b' has no capacity"),
        (GOOD + "system: {demand: 5, of: [b]}\n", "missing-key", 4, "'b' has no capacity"),
        (GOOD + "blocks: {x: {parallel: [a, b]}}\nsystem: {demand: 5, of: [x]}\n", "missing-key", 4, "'x' adds up"),
        (GOOD + "system: {demand: 5, of: [a, {series: [a.1, b]}]}\n", "overlap", 4, "count twice"),
        (GOOD + "system: {demand: 11, of: [a]}\n", "never-up", 4, "give 10"),
        (GOOD + "system: {demand: 101%, of: [a]}\n", "out-of-range", 4, "at most 100%"),
        (GOOD + "system: {demand: 0, of: [a]}\n", "out-of-range", 4, "above 0"),
        (GOOD + "system: {demand: 5 h, of: [a]}\n", "wrong-kind", 4, "plain number"),
        (GOOD + "system: {demand: 5}\n", "missing-key", 4, "'of'"),
        (GOOD + "system: {demand: 5, of: [a], coverage: 90%}\n", "conflict", 4, "no meaning"),
        (GOOD + "system: {demand: 5, of: [{series: [a.1, {fails_first: [a.2, b]}]}]}\n", "conflict", 4, "order"),
        (GOOD + "  c: {mttf: 1, capacity: -1}\nsystem: {demand: 5, of: [a, c]}\n", "out-of-range", 4, "0 or more"),
        (GOOD + "system: {demand: 5, of: [aa]}\n", "unknown-name", 4, "did you mean 'a'"),
    ],
)
def test_a_mistake_is_located(tmp_path, text, code, line, said):
    (path := tmp_path / "m.yaml").write_text(text)
    (error,) = (found for found in archdep.validate(path) if found.severity == "error")
    assert (error.code, error.position.line) == (code, line)
    assert said in f"{error.message} {error.hint}"


def test_a_capacity_that_no_demand_reads_gets_a_warning(tmp_path):
    (path := tmp_path / "m.yaml").write_text(GOOD + "system: {series: [a, b]}\n")
    assert [(found.code, found.position.line) for found in archdep.validate(path)] == [("no-effect", 2)]


@pytest.mark.parametrize("demand", ["80%", "75%"])
def test_a_fleet_of_5000_machines_of_three_sizes(demand):
    sizes = [(2500, 2, 500), (1500, 5, 450), (1000, 12, 420)]

    def sums(without=None):
        found = np.ones(1)
        for number, (count, capacity, mttf) in enumerate(sizes):
            count -= number == without
            spread = np.zeros(count * capacity + 1)
            spread[::capacity] = binom.pmf(np.arange(count + 1), count, mttf / (mttf + 100))
            found = np.convolve(found, spread)
        return found

    chances, needed = sums(), 24500 * int(demand[:-1]) // 100
    falling = (n / (mttf + 100) * sums(i)[needed - c : needed].sum() for i, (n, c, mttf) in enumerate(sizes))
    found = archdep.analyze(fleet(sizes, demand), metrics=["unavailability", "failure_frequency", "delivered_share"])
    assert {result.quality for result in found} == {"exact"}
    assert found["unavailability"] == near(chances[:needed].sum())
    assert found["failure_frequency"] == near(sum(falling))
    lacking = chances[:needed] @ np.arange(needed, 0, -1) / needed
    assert 1 - found["delivered_share"] == pytest.approx(lacking, rel=1e-8, abs=2e-16)


@pytest.mark.parametrize("method", ["auto", "ctmc", "gspn"])
@pytest.mark.parametrize("capacities", [(3, 7, 19, 40, 41), (1.1, 2.7, 3.3, 4.9, 0.4)])
def test_many_levels_and_a_demand_between_two(capacities, method):
    demand, ups = 0.777 * sum(capacities), [0.5, 0.6, 0.75, 0.8, 0.9]
    model = fleet([(1, c, 100 * up / (1 - up)) for c, up in zip(capacities, ups, strict=True)], demand)
    share = sum(
        math.prod(up if on else 1 - up for up, on in zip(ups, state, strict=True))
        * min(np.dot(state, capacities) / demand, 1)
        for state in product((0, 1), repeat=5)
    )
    assert archdep.analyze(model, metrics="delivered_share", method=method)["delivered_share"] == near(share)


@pytest.mark.parametrize(("capacity", "demand", "needed"), [(33.3333333333333, 100, 3), (0.1, 0.3, 3), (33.33, 100, 4)])
def test_a_sum_that_equals_the_demand_but_for_rounding_meets_it(capacity, demand, needed):
    found = archdep.analyze(fleet([(4, capacity, 900)], demand), metrics="availability")
    assert found["availability"] == near(binom.sf(needed - 1, 4, 0.9))


def test_capacities_with_no_common_step():
    found = archdep.analyze(fleet([(1, "2^0.5", 900), (1, "3^0.5", 900), (1, "5^0.5", 900)], "2^0.5 + 5^0.5"))
    assert found["availability"] == near(0.9 * 0.99)


def test_the_cut_sets_are_the_least_losses_that_are_too_much():
    capacities = (3, 7, 19, 20, 21, 5)
    losing = [set(c) for n in range(7) for c in combinations(capacities, n) if sum(capacities) - sum(c) < 55]
    found = archdep.analyze(fleet([(1, capacity, 900) for capacity in capacities], 55))
    assert found.cut_set_count == sum(not any(other < each for other in losing) for each in losing)
    assert found.single_points_of_failure == ("m4.1",)


def test_a_larger_spare_ends_an_outage_without_repair():
    components = {name: {"failure_rate": 1, "capacity": size} for name, size in (("a", 2), ("b", 1), ("c", 2))}
    model = {"components": components, "system": {"demand": 2, "of": [{"standby": ["a", "b", "c"]}]}}
    found, up = archdep.analyze(model, metrics=["point_availability", "mtff"], times=1), math.exp(-1)
    assert found["point_availability"] == near(up + (1 - up) ** 2 * up)
    assert found["mtff"] == near(1 / 3 + (1 / 2 + 1) / 3 + (1 / 2 + 1 / 2) / 3)


def test_the_delivered_share_needs_a_demand_and_can_be_required():
    model = fleet([(2, 1, 900)], 2) | {"requirements": ["delivered_share >= 89%", "delivered_share >= 91%"]}
    assert [outcome.status for outcome in archdep.check(model).outcomes] == ["holds", "fails"]
    (found,) = archdep.analyze(model, top="m0.1", metrics="delivered_share")
    assert (found.quality, "'demand'" in found.note) == ("unavailable", True)


def test_diff_and_the_effects_know_capacities(tmp_path):
    path = CASES / "keys/capacity_standby.yaml"
    (changed := tmp_path / "new.yaml").write_text(path.read_text().replace("capacity: 60", "capacity: 80"))
    said = run("diff", path, changed).stdout
    assert "capacity 60 → 80" in said
    assert "Delivered share" in said
    effects = [{row.component: row.system_effect for row in archdep.fmea(each)}["main"] for each in (path, changed)]
    assert [effect.startswith("System down") for effect in effects] == [True, False]
