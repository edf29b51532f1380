"""Integrals over steep, singular and long-scheduled curves, against SciPy's distributions and closed forms."""

import itertools
import math
import random

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import quad
from scipy.linalg import expm

import archdep
from tests.support.helpers import near, seeds

BRANCHES = ((1e-4, 1e-7), (0.02, 1e-3), (0.1, 2.0), (0.3, 4e3), (0.5799, 1e9))
# Each with its distribution function and its mean.
LIVES = {
    **{
        f"weibull {shape}": (
            {"weibull": {"shape": shape, "scale": 90}},
            (law := stats.weibull_min(shape, scale=90)).cdf,
            law.mean(),
        )
        for shape in (0.051, 0.3, 0.99, 1.01, 100)
    },
    **{
        f"lognormal {sigma}": (
            {"lognormal": {"median": 90, "sigma": sigma}},
            stats.lognorm(sigma, scale=90).cdf,
            90 * math.exp(sigma**2 / 2),
        )
        for sigma in (0.011, 10)
    },
    "erlang": ({"erlang": {"stages": 1000, "mean": 90}}, stats.gamma(1000, scale=0.09).cdf, 90),
    "many scales": (
        {"hyperexponential": [{"probability": p, "mean": mean} for p, mean in BRANCHES]},
        lambda time: sum(-p * math.expm1(-time / mean) for p, mean in BRANCHES),
        sum(p * mean for p, mean in BRANCHES),
    ),
    "fixed": ({"fixed": 90}, lambda time: float(time >= 90), 90),
}


def exact(components, system, *metrics, **options):
    results = archdep.analyze({"components": components, "system": system}, metrics=metrics, **options).results
    assert {result.quality for result in results} == {"exact"}, results
    return [result.value for result in results]


def area(curve, end):
    """Over the logarithm of time, in short pieces, with finer ones where the steep lives end."""
    edges = np.log([t for t in sorted({*np.geomspace(1e-12, end, 20), 80, 86, 88, 90, 92, 95}) if t <= end])
    pieces = itertools.pairwise(edges)
    return sum(quad(lambda u: curve(math.exp(u)) * math.exp(u), a, b, epsabs=0, epsrel=1e-11)[0] for a, b in pieces)


@pytest.mark.parametrize("name", LIVES)
def test_an_unrepaired_unit_fails_as_often_as_its_distribution_says(name):
    lifetime, ended, mean = LIVES[name]
    unit, times = {"a": {"lifetime": lifetime}}, [85, 91, 1e7]
    with np.errstate(over="ignore"):
        assert exact(unit, "a", "expected_failures", times=times, method="rbd") == near([ended(t) for t in times])
    down = area(ended, 500) / 500
    for method in ("rbd", "dft"):
        assert exact(unit, "a", "mtff", "interval_unavailability", times=500, method=method) == near([mean, down])


@pytest.mark.parametrize("name", LIVES)
def test_each_of_a_million_replacements_brings_the_early_failures_back(name):
    lifetime, ended, _ = LIVES[name]
    pair, time = {"a": {"lifetime": lifetime, "replace_every": 100.1, "count": 2}}, 100.1e6 + 91
    down, rest = (area(lambda t: ended(t) ** 2, end) for end in (100.1, 91))
    both = ended(100.1) ** 2
    metrics = ("unavailability", "failure_frequency", "mtff", "interval_unavailability", "expected_failures")
    assert exact(pair, {"parallel": ["a"]}, *metrics, times=time, method="rbd") == near(
        [down / 100.1, both / 100.1, (100.1 - down) / both, (1e6 * down + rest) / time, 1e6 * both + ended(91) ** 2]
    )


@pytest.mark.parametrize("method", ["rbd", "ctmc"])
@pytest.mark.parametrize(("rate", "repair"), [(1e-3, 2.0), (1e-4, 1e-3), (40.0, 3e3)])
def test_many_tests_with_a_repair_that_settles_soon_or_late(method, rate, repair):
    """The states are up, failed unseen and in repair; two more columns add up the downtime and the failures."""
    flow = np.array([[-rate, rate, 0, 0, rate], [0, 0, 0, 1, 0], [repair, 0, -repair, 1, 0], [0] * 5, [0] * 5])
    test = np.eye(5)[[0, 2, 2, 3, 4]]
    times = [2.5, 4000.25, 87600.0]
    rows = [(np.linalg.matrix_power(expm(flow) @ test, int(t)) @ expm(flow * (t % 1)))[0] for t in times]
    unit = {"a": {"failure_rate": rate, "repair_rate": repair, "test_interval": 1}}
    assert exact(unit, "a", "interval_unavailability", "expected_failures", times=times, method=method) == near(
        [*(row[3] / time for row, time in zip(rows, times, strict=True)), *(row[4] for row in rows)], 1e-8
    )


@pytest.mark.parametrize("method", ["rbd", "ctmc"])
def test_the_cost_of_ten_years_of_daily_tests(method):
    rate, days = 1e-3, 3650
    model = {
        "components": {"a": {"failure_rate": rate, "mttr": 0, "test_interval": 24, "cost": {"repair": 7}}},
        "system": "a",
        "downtime_cost": 3,
    }
    failed = -math.expm1(-24 * rate)
    result = archdep.analyze(model, metrics="cost", times=24 * days, method=method).result("cost")
    assert (result.quality, result.value) == ("exact", near(days * (7 * failed + 3 * (24 - failed / rate))))


@pytest.mark.parametrize("seed", seeds(12))
def test_the_block_diagram_and_the_chain_agree_over_many_periods(seed):
    rng = random.Random(seed)
    components = {}
    for name in "abc":
        period, mttr = rng.choice([0.1, 0.3, 7]), 10 ** rng.uniform(-4, 1)
        ways = [
            {"test_interval": period, "mttr": mttr},
            {"test_interval": period, "mttr": 0},
            {"replace_every": period},
        ]
        keys = rng.choice([*ways, {"mttr": mttr, "logistics": 3}, {}] if components else ways)
        components[name] = {"mttf": 10 ** rng.uniform(-1, 4), "cost": {"running": 1, "repair": 30}, **keys}
    system, times = {"at_least": rng.randint(1, 3), "of": list(components)}, [0.3, rng.uniform(500, 1e4)]
    metrics = ("unavailability", "interval_unavailability", "cost", "cost_rate")
    diagram, chain = (exact(components, system, *metrics, times=times, method=method) for method in ("rbd", "ctmc"))
    assert diagram == near(chain)


@pytest.mark.parametrize("shape", [0.5, 3, 100])
def test_hourly_tests_beside_a_unit_that_ages_and_is_rarely_replaced(shape):
    """Every hour is integrated on its own here. In parallel both must be down, and a test ends the outage."""
    rate, hours, period = 0.3, 50_000, 21_000
    components = {
        "a": {"failure_rate": rate, "mttr": 0, "test_interval": 1},
        "b": {"lifetime": {"weibull": {"shape": shape, "scale": 15_000}}, "replace_every": period},
    }
    nodes, weights = np.polynomial.legendre.leggauss(20)
    root = (nodes + 1) / 2  # Of the time within the hour, which removes the singularity after a replacement.
    worn = stats.weibull_min(shape, scale=15_000).cdf
    ages = np.arange(period)
    down = (worn(ages[:, None] + root**2) * -np.expm1(-rate * root**2) * root) @ weights
    failures = worn(ages + 1) * -math.expm1(-rate)
    metrics = ("unavailability", "failure_frequency", "interval_unavailability", "expected_failures")
    assert exact(components, {"parallel": ["a", "b"]}, *metrics, times=hours) == near(
        [down.mean(), failures.mean(), np.resize(down, hours).mean(), np.resize(failures, hours).sum()]
    )


def test_daily_tests_of_a_coupled_part_that_is_replaced_after_ten_years():
    """A cold spare that is tested daily is as good as new each day, so its replacement changes nothing."""
    unit = {"failure_rate": 1e-3, "mttr": 0, "test_interval": 24, "replace_every": 87_600, "count": 2, "dormancy": 0}
    down = quad(stats.gamma(2, scale=1e3).cdf, 0, 24)[0] / 24
    found = exact({"a": unit}, {"standby": ["a"]}, "unavailability", "interval_unavailability", times=240_000)
    assert found == near([down, down])


def hazards(components, system, times):
    model = {"components": components, "system": system}
    return [result.value for result in archdep.analyze(model, metrics="hazard_rate", times=times, method="rbd")]


def weibull(shape, **keys):
    return {"lifetime": {"weibull": {"shape": shape, "scale": 100}}, **keys}


def test_one_time_without_a_finite_hazard_leaves_the_others():
    components = {"a": weibull(0.5), "b": {"mttf": 50}, "c": weibull(5)}
    found = hazards(components, {"series": ["a", "b", "c"]}, [0, 25, 1e4])
    assert found == [math.inf, near(0.01 + 0.02 + 0.05 / 4**4), None]


@pytest.mark.parametrize(("shape", "limit"), [(0.4, math.inf), (0.5, 0.01), (0.51, 0), (0.9, 0), (1.01, 0)])
def test_the_hazard_of_a_new_pair_is_its_limit(shape, limit):
    """The pair fails by t with a chance of about (t / 100) ** (2 * shape)."""
    assert hazards({"a": weibull(shape, count=2)}, {"parallel": ["a"]}, 0) == [near(limit)]


def test_the_hazard_starts_again_after_each_replacement():
    components = {"a": weibull(0.5, replace_every=0.1), "b": weibull(1.01, replace_every=0.35)}
    assert hazards(components, {"series": ["a", "b"]}, [0.3, 1.05]) == [math.inf, near(0.005 / math.sqrt(5e-4))]


def test_a_chance_that_underflows_is_not_called_impossible():
    model = {"components": {"a": weibull(100, replace_every=0.01)}, "system": "a"}
    assert archdep.analyze(model, metrics="mtff", method="rbd").results[0].quality == "unavailable"
