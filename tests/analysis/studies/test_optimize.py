import itertools
import math
import random

import pytest

import archdep
from tests.support.helpers import near, run, seeds

REQUIREMENTS = [
    ["availability >= {a}"],
    ["unavailability <= {u}", "single_points_of_failure <= 1"],
    ["availability >= {a}", {"require": "reliability >= 0.3", "time": 3}],
    ["availability >= {a}", {"require": "availability >= 0.97", "of": "t0"}],
    ["availability >= {a}", "mtff >= 4"],
    ["availability >= {a}", "cost_purchase <= 25"],
]


def random_problem(seed):
    """Tiers in which a further unit may hurt, now and then tied by a crew, a need or a shared parameter."""
    rng = random.Random(seed)
    model = {"mission_time": 5, "parameters": {}, "components": {}, "blocks": {}, "crews": {}}
    for n in range(3):
        model["parameters"][f"n{n}"] = 2
        cost = {"purchase": rng.randint(1, 6), "running": rng.choice([0, 0.3, 1])}
        model["components"][f"c{n}"] = {"mttf": rng.choice([8, 20, 50]), "mttr": 1, "count": f"$n{n}", "cost": cost}
        uncovered = {"parallel": [f"c{n}"], "coverage": 0.7, "recovery": 1}
        model["blocks"][f"t{n}"] = rng.choice(
            [{"parallel": [f"c{n}"]}, uncovered, uncovered, {"at_least": 2, "of": [f"c{n}"]}]
        )
    tie = rng.choice(["crew", "need", "product", None, None, None])
    if tie == "crew":
        model["crews"]["all"] = {"serves": ["c0", "c1"]}
    elif tie == "need":
        model["components"]["c1"]["needs"] = ["t0"]
    elif tie == "product":
        model["components"]["c1"]["mttr"] = "1 + (3 - $n0) * (3 - $n1)"
    model["system"] = {"series": list(model["blocks"])}
    model["downtime_cost"] = rng.choice([0, 0, 20])
    target = rng.choice([0.8, 0.87, 0.93])
    model["requirements"] = [
        r.format(a=target, u=1 - target) if isinstance(r, str) else r for r in REQUIREMENTS[seed % 6]
    ]
    return model, rng.choice(["total", "steady", "purchase"]), rng.choice([None, None, 30])


def exhaustive(model, cost):
    """Cost, unavailability and whether the requirements hold, for each valid design, each solved whole."""
    operating = {"total": ("cost", 1), "steady": ("cost_rate", 5), "purchase": ("cost_rate", 0)}[cost]
    source = archdep.load(model)
    for counts in itertools.product((1, 2, 3), repeat=3):
        try:
            design = source.changed(dict(zip(model["parameters"], counts, strict=True)))
        except archdep.ModelError:
            continue
        found = archdep.analyze(design, metrics=["cost_purchase", operating[0], "unavailability"])
        yield (
            found["cost_purchase"] + operating[1] * found[operating[0]],
            found["unavailability"],
            archdep.check(design).passed,
        )


@pytest.mark.parametrize("seed", seeds(18))
def test_the_answer_and_the_front_match_exhaustive_search(seed):
    model, cost, budget = random_problem(seed)
    designs = list(exhaustive(model, cost))
    found = archdep.optimize(model, dict.fromkeys(model["parameters"], "1..3"), cost=cost, budget=budget, jobs=1)
    assert found.proven
    if budget is None:
        best = min((price for price, _, holds in designs if holds), default=None)
        assert (found.best and found.best.cost.value) == (best and near(best))
    else:
        best = min((down for price, down, _ in designs if price <= budget), default=None)
        assert (found.best and 1 - found.best.result.value) == (best and near(best))
    front = []
    for price, down, _ in sorted(designs, key=lambda design: (round(design[0], 9), design[1])):
        if not front or down < front[-1][1] * (1 - 1e-11):
            front.append((price, down))
    assert [(c.cost.value, c.regret[0]) for c in found.front] == [(near(price), near(down)) for price, down in front]


def tiers(count):
    model = {
        "parameters": {f"n{n}": 2 for n in range(count)},
        "components": {
            f"c{n}": {"mttf": 100 + 37 * n, "mttr": 5 + n % 5, "count": f"$n{n}", "cost": {"purchase": 3 + 7 * n % 11}}
            for n in range(count)
        },
        "system": {"series": [{"parallel": [f"c{n}"]} for n in range(count)]},
        "requirements": ["availability >= 99.99%"],
    }
    return model, dict.fromkeys(model["parameters"], "1..8")


def cheapest_by_knapsack(model):
    best = {0: 1.0}
    for entry in model["components"].values():
        down, price, wider = entry["mttr"] / (entry["mttf"] + entry["mttr"]), entry["cost"]["purchase"], {}
        for (spent, up), n in itertools.product(best.items(), range(1, 9)):
            wider[spent + n * price] = max(wider.get(spent + n * price, 0), up * (1 - down**n))
        best = wider
    return min(spent for spent, up in best.items() if up >= 0.9999)


def test_the_best_of_fourteen_tiers_is_proven():
    model, vary = tiers(14)
    found = archdep.optimize(model, vary)
    assert (found.proven, found.designs, found.best.cost.value) == (True, 8**14, cheapest_by_knapsack(model))
    assert [outcome.status for outcome in found.best.outcomes] == ["holds"]


def test_a_search_that_is_cut_short_says_so():
    model, vary = tiers(4)
    model["requirements"].append("mtbf >= 1 h")
    found = archdep.optimize(model, vary, max_designs=120, jobs=1)
    assert (found.proven, "mtbf does not add up" in found.basis) == (False, True)
    assert found.best.cost.value == cheapest_by_knapsack(model)


def test_estimates_that_straddle_the_limit_prove_nothing():
    model = {
        "parameters": {"n": 2},
        "components": {"a": {"mttf": 9, "mttr": 1, "count": "$n", "cost": {"purchase": 1}}},
        "system": {"parallel": ["a"]},
        "requirements": ["availability >= 99%"],
    }
    found = archdep.optimize(model, {"n": "1..3"}, method="simulation", precision=0.1, jobs=1)
    assert (found.best.settings, found.proven) == ({"n": "3"}, False)


def test_variants_compete_and_an_unmet_goal_exits_with_1(write):
    path = write("""
        components:
          a: {availability: 99%, cost: {purchase: 10}}
        system: {parallel: [a]}
        requirements: [availability >= 99.9%]
        variants:
          twice: {components: {a: {count: 2}}}
          better: {components: {a: {availability: 99.95%, cost: {purchase: 15}}}}
    """)
    assert archdep.optimize(path).best.variant == "better"
    assert archdep.optimize(path, budget=20).best.result.value == near(0.9999)
    done = run("optimize", path, "--budget", "9")
    assert (done.returncode, "No design is within the budget" in done.stdout) == (1, True)
    with pytest.raises(archdep.UsageError, match="--cost rate"):
        archdep.optimize(path, budget="5/day")
    assert math.isclose(archdep.optimize(path, budget="15").best.cost.value, 15)


def pair_of_counts(**keys):
    components = {
        name: {"mttf": 100, "mttr": 1, "count": f"${name}", "cost": {"purchase": price}}
        for name, price in (("a", 2), ("b", 1))
    }
    return {"parameters": {"a": 1, "b": 1}, "components": components} | keys


def test_a_design_that_is_invalid_only_as_a_whole_hides_no_other():
    model = pair_of_counts(system={"series": ["a", "b"]}, requirements=["availability >= 90%"])
    found = archdep.optimize(model, {"a": "0..2", "b": "0..2"}, jobs=1)
    assert (found.best.settings, found.proven) == ({"a": "0", "b": "1"}, True)


def test_requirements_that_only_a_variant_has():
    system = {"series": [{"parallel": ["a"]}, {"parallel": ["b"]}]}
    model = pair_of_counts(system=system, variants={"strict": {"requirements": ["availability >= 99.9%"]}})
    assert archdep.optimize(model, {"a": "1..3", "b": "1..3"}, variants="strict").best.settings == {"a": "2", "b": "2"}
