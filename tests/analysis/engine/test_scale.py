"""Large models: decomposition, counting and bounds. The limits on states here would stop any flat solve."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest

import archdep
from archdep.analysis.engine.answers import Answer, Query
from archdep.analysis.engine.effort import Effort
from archdep.analysis.engine.evaluator import Evaluator
from archdep.analysis.engine.measures import MEASURES
from archdep.analysis.engine.system_methods import SystemMethods
from archdep.analysis.inputs.model import subject_of
from archdep.analysis.inputs.times import Times
from archdep.errors import UnsolvedError
from archdep.solvers.budget import Budget
from archdep.solvers.markov.bounds import Cut
from benchmarks import models
from tests.support.helpers import near
from tests.support.random_models import random_case


def values(model, *metrics, **options):
    results = archdep.analyze(model, metrics=metrics, **options).results
    assert {result.quality for result in results} == {"exact"}, results
    return [result.value for result in results]


def unreduced(model, metric, *times):
    flat = Evaluator(Effort("ctmc"), reduce=False)
    return [r.value for r in flat.results(subject_of(archdep.load(model)), [MEASURES[metric]], Times(times, 8760))]


def test_two_hundred_tiers():
    found = values(models.tiers(), "unavailability", "unreliability", "mtff", max_states=10)
    assert found == near([3.37693379439e-05, 0.045497227883, 187869.534674])


def test_a_power_feed_that_everything_needs_merges_nothing():
    down, frequency, surviving = values(models.tiers(30), "unavailability", "failure_frequency", "reliability")
    feed = 2 / 50_002
    found = values(models.tiers(30, power=True), "unavailability", "failure_frequency", "reliability", max_states=10)
    assert found == near(
        [feed + (1 - feed) * down, (1 - feed) * (frequency + (1 - down) / 50_000), surviving * math.exp(-8760 / 50_000)]
    )


@pytest.mark.parametrize("method", ["auto", "gspn"])
def test_a_fleet_is_one_counter(method):
    assert values(models.fleet(), "unavailability", "mtff", method=method, max_states=5001) == near(
        [4.85224281158e-07, 23854224.2878]
    )


def test_a_crew_whose_units_lie_in_different_tiers_stays_a_small_part():
    components = {f"{kind}{n}": {"mttf": 50 + n, "mttr": 2} for n in range(5) for kind in "ab"}
    model = {
        "components": components,
        "crews": {"ops": {"serves": [f"a{n}" for n in range(5)]}},
        "system": {"series": [{"parallel": [f"a{n}", f"b{n}"]} for n in range(5)]},
    }
    metrics = ("unavailability", "failure_frequency", "interval_unavailability")
    assert values(model, *metrics, max_states=32) == near([unreduced(model, m, 8760)[0] for m in metrics])


def test_a_vote_over_a_thousand_different_units():
    down = np.linspace(1e-3, 5e-3, 1000)
    counts = np.ones(1)
    for chance in down:
        counts = np.convolve(counts, [1 - chance, chance])
    model = {"components": {f"u{n}": {"probability": p} for n, p in enumerate(down.tolist())}}
    model["system"] = {"at_least": 970, "of": list(model["components"])}
    assert values(model, "unavailability") == near([counts[31:].sum()])


def test_a_mesh_by_its_frontier_and_by_its_states():
    assert values(models.mesh(3), "unavailability") == near(values(models.mesh(3), "unavailability", method="gspn"))
    assert values(models.mesh(6), "unavailability") == near([0.00146352315707])


def test_a_large_stiff_chain_over_years():
    """Independent units solved as one chain of 4,096 states, against the block diagram."""
    failures, repairs = np.geomspace(1e-6, 1e-3, 12), np.geomspace(1800, 1e-3, 12)
    components = {
        f"u{n}": {"failure_rate": f, "repair_rate": r}
        for n, (f, r) in enumerate(zip(failures.tolist(), repairs.tolist(), strict=True))
    }
    model = {"components": components, "system": {"at_least": 4, "of": list(components)}}
    for metric in ("point_unavailability", "interval_unavailability"):
        times = [0.5, 700, 2e5]
        found = unreduced(model, metric, *times)
        assert found == near(values(model, metric, times=times, method="rbd"), 1e-8)


def test_sixty_units_with_one_technician_are_exact():
    """With a shared technician the chance of a set of k failed units is k! times the product of their odds."""
    model = models.shared_crew()
    odds = np.array([entry["mttr"] / entry["mttf"] for entry in model["components"].values()])
    up, down = np.ones(1), np.zeros(1)
    for triple in odds.reshape(-1, 3):
        ways = np.poly(-triple)
        up, down = np.convolve(up, ways * [1, 1, 0, 0]), np.convolve(down, ways) + np.convolve(up, ways * [0, 0, 1, 1])
    orders = np.array([float(math.factorial(k)) for k in range(len(up))])
    assert values(model, "unavailability", max_states=10) == near([down @ orders / ((up + down) @ orders)])


def test_bounds_hold_the_exact_value_however_early_the_search_is_cut(monkeypatch):
    monkeypatch.setattr("archdep.solvers.markov.truncation._FIRST_STATES", 0)
    bounded = 0
    for seed in range(60):
        model, _ = random_case(seed, 1.3, most_units=5)
        for entry in model["components"].values():
            if "failure_rate" in entry:
                entry["failure_rate"] /= 100
        system = subject_of(archdep.load(model), None)
        exact = Evaluator(Effort("ctmc"))
        methods = SystemMethods(replace(system, downtime_cost=0), Budget(exact_work=0))  # Every exact solve is refused.
        for quantity in ("long_run", "frequency", "mtff", "survival", "at", "downtime", "cost", "cost_rate"):
            query = Query(quantity, () if quantity in ("long_run", "frequency", "mtff", "cost_rate") else (1.3, 400.0))
            truth = exact.answer(methods.system, query, repair=True, thorough=True).low
            with suppress(UnsolvedError):
                for level in range(3):
                    found = Answer.between(
                        methods.large.bounds.at_level(Cut(level, 1), quantity, *query.arguments)[0], "ctmc"
                    )
                    bounded += found.doubt > 1e-7
                    assert (found.low * (1 - 1e-8) <= truth).all(), (seed, quantity, level)
                    assert (truth <= found.high * (1 + 1e-8)).all(), (seed, quantity, level)
    assert bounded > 200


def test_a_model_that_is_too_large_says_so():
    (result,) = archdep.analyze(models.priority_crew(), metrics="unavailability", method="gspn", max_states=1000)
    assert (result.quality, "--max-states" in result.note) == ("unavailable", True)


def test_explain_names_the_parts_and_what_couples_the_largest():
    parts = archdep.analyze(models.tiers(3, power=True), metrics="availability", explain=True).parts
    largest, *_, feed = (part for part in parts if part.purpose == "availability")
    assert (largest.units, largest.states, largest.coupled_by) == (5, 6, ("the crew 'crew_t0'",))
    assert (feed.members, feed.states) == (("power",), 2)
