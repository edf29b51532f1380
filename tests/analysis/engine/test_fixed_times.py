"""Fixed lives and repairs in the block diagram, against counting hour by hour."""

import itertools
import math
import random

import pytest
from scipy.stats import binom

import archdep
from tests.analysis.engine.test_integrals import exact
from tests.support.helpers import near, seeds


def cycle(life, repair, **keys):
    return {"lifetime": {"fixed": life}, "repair_time": {"fixed": repair}, **keys}


@pytest.mark.parametrize("seed", seeds(45))
def test_random_clockworks_against_counting(seed):
    """The hour is no round number, so that instants coincide only up to rounding."""
    rng = random.Random(seed)
    hour, needed, hours = rng.choice([0.1, 0.7, 1 / 3, math.pi]), rng.randint(1, 3), rng.randint(1, 30_000)
    components, clocks = {}, []
    for name in "abc":
        life, outage, kind = rng.randint(1, 6), rng.randint(1, 3), rng.choice(["cycle", "cycle", "replaced", "once"])
        components[name] = {"lifetime": {"fixed": life * hour}}
        if kind == "cycle":
            components[name] = cycle(life * hour, outage * hour)
        elif kind == "replaced":
            outage -= 1
            components[name]["replace_every"] = (life + outage) * hour
        clocks.append((life, 10**9 if kind == "once" else life + outage))
    down = [sum(t % period < life for life, period in clocks) < needed for t in range(33_000)]
    falls = [False, *(after and not before for before, after in itertools.pairwise(down))]
    first = down.index(True) if any(down) else math.inf
    truth = {
        "unavailability": sum(down[10:2530]) / 2520,
        "failure_frequency": sum(falls[10:2530]) / 2520 / hour,
        "point_unavailability": down[hours],
        "interval_unavailability": sum(down[:hours]) / hours,
        "expected_failures": sum(falls[: hours + 1]),
        "mtff": first * hour,
        "reliability": hours < first,
    }
    system = {"at_least": needed, "of": list(components)}
    assert exact(components, system, *truth, times=hours * hour, method="rbd") == near([*map(float, truth.values())])


def test_a_maintenance_window_alone_has_every_measure():
    unit = {"a": cycle(728, 2, cost={"running": 3, "repair": 50})}
    truth = {
        "availability": 728 / 730,
        "mdt": 2,
        "mut": 728,
        "mtff": 728,
        "mtff_no_repair": 728,
        "cost_rate": (3 * 728 + 50) / 730,
        "point_availability": 0,
        "reliability": 0,
        "expected_failures": 2,
        "interval_unavailability": 3 / 1459,
        "maintainability": 1,
        "cost": 3 * 2 * 728 + 50,
    }
    assert exact(unit, "a", *truth, times=1459) == near(list(truth.values()))
    assert exact(unit, "a", "maintainability", "hazard_rate", times=1) == [0, 0]
    assert exact(unit, "a", "hazard_rate", times=728) == [math.inf]


def test_a_second_of_outage_in_ten_years_keeps_its_digits():
    assert exact({"a": cycle("10 years", "1 s")}, "a", "unavailability") == near([1 / (87_600 * 3600 + 1)], 1e-12)


def test_a_cycle_in_parallel_with_a_repaired_unit():
    """The system fails if the other unit is down when the window opens, or goes down within it."""
    components = {"a": cycle(9, 1), "b": {"mttf": 40, "mttr": 10}}

    def down(time):
        return -0.2 * math.expm1(-time / 8)

    def spent(start):
        return 0.2 - 8 * (down(start + 1) - down(start))

    opens = range(9, 100_000, 10)
    metrics = ("unavailability", "failure_frequency", "interval_unavailability", "expected_failures")
    assert exact(components, {"parallel": ["a", "b"]}, *metrics, times=100_000) == near(
        [0.02, (0.2 + 0.8 / 40) / 10, sum(map(spent, opens)) / 1e5, sum(down(t) + (1 - spent(t)) / 40 for t in opens)]
    )


def test_a_cycle_keeps_in_step_with_a_test():
    """The window opens in the instant of a test: no new outage in series if the test ends one, and none in parallel."""
    components = {"a": cycle(8, 4), "b": {"mttf": 10, "mttr": 0, "test_interval": 4}}
    failed = -math.expm1(-0.4)
    down = 4 - 10 * failed
    assert exact(components, {"parallel": ["a", "b"]}, "unavailability", "failure_frequency") == near(
        [down / 12, failed / 12]
    )
    assert exact(components, {"series": ["a", "b"]}, "unavailability", "failure_frequency", "mtff") == near(
        [(4 + 2 * down) / 12, (2 * failed + 1 - failed) / 12, -10 * math.expm1(-0.8)]
    )


def test_many_units_that_fail_in_one_instant_within_a_wide_vote():
    """While the 60 are down, 170 of the 200 others are needed, and otherwise 110."""
    components, up = {"a": cycle(9, 1, count=60), "b": {"mttf": 9, "mttr": 2, "count": 200}}, binom(200, 9 / 11)
    by_chance = sum(hours * up.pmf(needed) * needed / 9 for hours, needed in ((9, 110), (1, 170)))
    found = exact(components, {"at_least": 170, "of": ["a", "b"]}, "failure_frequency")
    assert found == near([(up.cdf(169) - up.cdf(109) + by_chance) / 10])


def test_a_fixed_life_cuts_short_that_of_a_replaced_unit():
    components = {"a": cycle(25, 1), "b": {"mttf": 10, "replace_every": 4}}
    assert exact(components, {"series": ["a", "b"]}, "mtff") == near([-10 * math.expm1(-2.5)])


def test_cycles_that_do_not_repeat_are_refused():
    model = {"components": {"a": cycle(100, 10), "b": cycle(100 * math.e, math.pi)}, "system": {"parallel": ["a", "b"]}}
    assert archdep.analyze(model, metrics="unavailability", method="rbd").results[0].quality == "unavailable"


@pytest.mark.parametrize("keys", [{}, {"mttr": 2}, {"mttr": 0, "test_interval": 0.07}])
def test_a_life_that_ends_in_the_instant_of_a_renewal_is_renewed(keys):
    unit = {"a": {"lifetime": {"fixed": 0.3}, "replace_every": 0.1 * 3, "cost": 2, **keys}}
    metrics = ("unavailability", "failure_frequency", "unreliability", "expected_failures", "hazard_rate", "mtff")
    assert exact(unit, "a", *metrics, "point_availability", "cost", times=2.1) == [
        0,
        0,
        0,
        0,
        0,
        math.inf,
        1,
        near(4.2),
    ]
    assert exact(unit, "a", "mtff_no_repair") == near([0.3])


def test_the_hazard_is_infinite_only_where_a_fixed_life_can_end_the_system():
    components = {"a": {"lifetime": {"fixed": 5}}, "b": {"mttf": 10}}
    assert exact(components, {"parallel": ["a", "b"]}, "hazard_rate", times=[4, 5, 6]) == [0, math.inf, near(0.1)]
    model = {"components": components, "system": {"series": ["a", "b"]}}
    assert [r.value for r in archdep.analyze(model, metrics="hazard_rate", times=[4, 5, 6])] == [
        near(0.1),
        math.inf,
        None,
    ]
