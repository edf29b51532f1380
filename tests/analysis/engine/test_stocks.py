"""Stocks of spare parts against closed forms. The random models have them too."""

import math

import numpy as np
import pytest

import archdep
from tests.support.helpers import CASES, near, run
from tests.support.interpreter import expected

GOOD = "components:\n  a: {mttf: 10, mttr: 1, count: 2}\n  b: {mttf: 20, mttr: 1}\n"
BOTH = GOOD + "system: {series: [a, b]}\n"
SHELF = "stocks: {s: {size: 1, lead_time: 5, serves: [c]}}\n"
SHOCK = "common_causes: [{members: [c], rate: 1}]\n"


def with_c(keys):
    return GOOD + f"  c: {{{keys}}}\nsystem: {{series: [a, b, c]}}\n"


def disks(size=2, lead_time=500, **disk):
    stock = {"size": size, "lead_time": lead_time, "serves": ["disk"], "cost": {"purchase": 400}}
    return {
        "components": {"disk": {"mttr": 0} | (disk or {"mttf": 1000})},
        "stocks": {"shelf": stock},
        "system": "disk",
    }


def erlang_loss(servers, load):
    return load**servers / math.factorial(servers) / sum(load**n / math.factorial(n) for n in range(servers + 1))


@pytest.mark.parametrize(
    ("text", "code", "line", "said"),
    [
        (BOTH + "stocks: {s: {size: 1, serves: [a]}}\n", "missing-key", 5, "lead_time"),
        (BOTH + "stocks: {s: {size: -1, lead_time: 5, serves: [a]}}\n", "out-of-range", 5, "whole number"),
        (BOTH + "stocks: {s: {size: 1, lead_time: 0, serves: [a]}}\n", "out-of-range", 5, "above 0"),
        (BOTH + "stocks: {s: {size: 1, lead_time: 5, serves: []}}\n", "no-members", 5, "nothing"),
        (BOTH + "stocks: {s: {size: 1, lead_time: 5, serves: [a], cost: 5}}\n", "wrong-shape", 5, "map"),
        (BOTH + "stocks: {b: {size: 1, lead_time: 5, serves: [a]}}\n", "repeated-name", 5, "of its own"),
        (with_c("mttf: 1, mttr: 0") + SHELF.replace("[c]", "[cc]"), "unknown-name", 6, "did you mean 'c'"),
        (
            with_c("mttf: 1, mttr: 1") + SHELF.replace("}}", "}, t: {size: 1, lead_time: 5, serves: [c]}}"),
            "conflict",
            6,
            "one stock",
        ),
        (with_c("mttf: 1") + SHELF, "conflict", 6, "never repaired"),
        (with_c("mttf: 1, mttr: 0, count: 2") + SHELF.replace("[c]", "[c.1]"), "out-of-range", 4, "a stock serves it"),
        (with_c("mttf: 1, mttr: 0, test_interval: 3") + SHELF, "conflict", 6, "fixed times"),
        (with_c("mttf: 1, mttr: 1, replace_every: 3") + SHELF, "conflict", 6, "fixed times"),
        (with_c("mttf: 1, mttr: 0, cost: {repair: 1}") + SHELF + SHOCK, "conflict", 6, "repair cost"),
        (with_c("lifetime: {fixed: 3}, mttr: 0") + SHELF + SHOCK, "conflict", 6, "lifetime"),
        (BOTH + "requirements: [fill_rate >= 90%]\n", "unknown-name", 5, "'stocks'"),
        (
            with_c("mttf: 1, mttr: 0") + SHELF + "requirements: [{require: mtff > 1, of: s}]\n",
            "conflict",
            7,
            "fill_rate",
        ),
    ],
)
def test_a_mistake_is_located(tmp_path, text, code, line, said):
    (path := tmp_path / "m.yaml").write_text(text)
    (error,) = (found for found in archdep.validate(path) if found.severity == "error")
    assert (error.code, error.position.line) == (code, line)
    assert said in f"{error.message} {error.hint}"


def test_optimize_finds_the_smallest_stock_that_is_enough():
    model = disks() | {"requirements": ["fill_rate >= 99%"]}
    enough = next(size for size in range(9) if erlang_loss(size, 0.5) <= 0.01)
    assert archdep.optimize(model, vary={"shelf.size": "0..8"}).best.settings == {"shelf.size": str(enough)}


@pytest.mark.parametrize("method", ["ctmc", "gspn", "simulation"])
def test_a_swap_makes_a_worn_unit_new(method):
    """With parts enough, the swaps are a renewal process, and so come once in a mean life."""
    model = disks(12, 1, lifetime={"erlang": {"stages": 3, "mean": 6}}, cost={"repair": 30})
    (found,) = archdep.analyze(model, metrics="cost_rate", method=method, precision=0.03)
    assert found.span[0] * (1 - 1e-9) <= 5 <= found.span[1] * (1 + 1e-9) < 5.5


@pytest.mark.parametrize("metric", ["unavailability", "fill_rate"])
def test_worn_units_that_wait_for_parts_are_simulated_as_they_are_solved(metric):
    model = disks(1, 4, lifetime={"erlang": {"stages": 3, "mean": 6}}, count=2) | {"system": {"series": ["disk"]}}
    chain, net, drawn = (
        archdep.analyze(model, metrics=metric, method=method, precision=0.03).results[0]
        for method in ("ctmc", "gspn", "simulation")
    )
    assert net.value == near(chain.value)
    assert drawn.low <= chain.value <= drawn.high < 1.15 * drawn.low


def test_a_fleet_of_5000_like_machines_is_a_queue_of_orders():
    model = disks(100, 250, mttf=1000, count=5000, capacity=2) | {"system": {"demand": "80%", "of": ["disk"]}}
    orders = np.arange(5101)
    up = 5000 - np.maximum(orders - 100, 0)
    logs = np.append(0, np.cumsum(np.log(up[:-1] / 1000 / (orders[1:] / 250))))
    chances = np.exp(logs - logs.max())
    (found,) = archdep.analyze(model, metrics="unavailability")
    assert (found.quality, found.value) == ("exact", near(chances[up < 4000].sum() / chances.sum(), 1e-8))


def test_a_stock_in_place_of_the_top_has_only_its_fill_rate():
    assert [(each.metric, each.value) for each in archdep.analyze(disks(), top="shelf")] == [
        ("fill_rate", near(1 - erlang_loss(2, 0.5)))
    ]
    (found,) = archdep.analyze(disks(), top="shelf", metrics="availability")
    assert (found.quality, "fill_rate" in found.note) == ("unavailable", True)


def test_each_copy_of_a_subsystem_has_its_own_stock():
    site = disks()
    model = {"subsystems": {"site": site}, "blocks": {"sites": {"use": "site", "count": 2}}}
    model["system"] = {"parallel": ["sites"]}
    assert archdep.analyze(model)["unavailability"] == near(erlang_loss(3, 0.5) ** 2)
    assert archdep.analyze(model)["cost_purchase"] == 1600
    assert archdep.analyze(model, top="sites.2.shelf")["fill_rate"] == near(1 - erlang_loss(2, 0.5))
    assert "name one" in archdep.analyze(model, metrics="fill_rate").results[0].note


@pytest.mark.parametrize("stages", [{"mttr": 2}, {"mttr": 0, "logistics": 2}, {"mttr": 0, "detection": 2}])
def test_waiting_for_parts_is_a_cause(stages):
    model = disks(1, 5, failure_rate=0.1, **stages)
    shares = {cause.kind: cause.share for cause in archdep.analyze(model).causes.causes}
    assert shares["stock"] == near(1 - 2 / 12 / expected(model, 1)["unavailability"])


def test_diff_and_the_effects_know_stocks(tmp_path):
    path = CASES / "keys/stock_single.yaml"
    (changed := tmp_path / "new.yaml").write_text(path.read_text().replace("size: 2", "size: 3"))
    said = run("diff", path, changed).stdout
    assert "Stock shelf: size 2 → 3" in said
    assert "Fill rate" in said
    (row,) = archdep.fmea(path)
    assert row.system_effect.startswith("None while shelf has a part")
