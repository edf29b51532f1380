"""Spreading, counted copies, shares, mutual needs, networks of several points, crews' wages and manners, and shocks."""

import math

import pytest

import archdep
from tests.support.helpers import CASES, ROOT, known_cases, near, run
from tests.support.interpreter import expected

KEYS = CASES / "keys"
GOOD = "components:\n  a: {mttf: 10, mttr: 1, count: 2}\n  b: {mttf: 20, mttr: 1}\n"
BOTH = GOOD + "system: {series: [a, b]}\n"
CELL = GOOD + "subsystems:\n  cell: {inputs: [p], components: {x: {mttf: 5}}, system: {series: [x, p]}}\n"
CELLS = CELL + "blocks:\n  cells: {use: cell, count: 3, with: {p: b}}\n"
LINKS = "links: [[s, a.1, t], [t, a.2, u], [u, b, s]]"


@pytest.mark.parametrize("method", ["auto", "ctmc", "gspn", "dft", "rbd"])
@pytest.mark.parametrize(("case", "answers"), known_cases("keys"))
def test_known_answers(case, answers, method):
    metrics, top = [name for name in answers if name[0] != "_"], answers.get("_args", [None])[-1]
    for result in archdep.analyze(str(case).partition("#")[0], metrics=metrics, method=method, top=top):
        if method in ("dft", "rbd") and result.quality != "exact":
            assert result.quality in ("approximate", "unavailable")
            assert result.note
        else:
            assert (result.quality, result.value) == ("exact", near(answers[result.metric], 1e-10))


@pytest.mark.parametrize(
    ("text", "code", "line", "said"),
    [
        (GOOD + "  c: {spread_over: [bb]}\nsystem: c\n", "unknown-name", 4, "did you mean 'b'"),
        (GOOD + "  c: {mttf: 1, spread_over: []}\nsystem: c\n", "no-members", 4, "at least one"),
        (GOOD + "  c: {spread_over: [x]}\nblocks: {x: {series: [c]}}\nsystem: c\n", "cycle", 4, "by way of a block"),
        (GOOD + "system: {at_least: 120%, of: [a]}\n", "out-of-range", 4, "at most 100%"),
        (GOOD + "system: {at_least: 0%, of: [a]}\n", "out-of-range", 4, "above 0%"),
        (GOOD + "system: {at_least: 0.8, of: [a]}\n", "out-of-range", 4, "'80%'"),
        (GOOD + "system: {series: [a], count: 2}\n", "conflict", 4, "belongs to use"),
        (CELLS + "system: cells\n", "many-units", 8, "3 copies"),
        (CELLS + "system: cells.4\n", "unknown-name", 8, "1 to 3"),
        (CELLS + "system: {series: [cells.xx]}\n", "unknown-name", 8, "did you mean 'x'"),
        (CELLS + "system: {series: [cells.x.2]}\n", "unknown-name", 8, "has no '2'"),
        (CELL + "system: {use: cell, count: 2, with: {p: b}}\n", "many-units", 6, "how they combine"),
        (CELL + "system: {series: [{use: cell, count: 1e9, with: {p: b}}]}\n", "limit", 6, "200,000"),
        (CELL + "system: {series: [b, {use: cel, count: 0}]}\n", "unknown-name", 6, "did you mean 'cell'"),
        (
            BOTH + "subsystems: {s: {inputs: [p], system: p}}\nblocks: {x: {use: s, count: 2, with: {p: x}}}\n",
            "cycle",
            6,
            "themselves",
        ),
        (GOOD + f"system: {{network: {{{LINKS}, from: s}}}}\n", "missing-key", 4, "'connects'"),
        (GOOD + f"system: {{network: {{{LINKS}, connects: all, to: s}}}}\n", "conflict", 4, "both"),
        (GOOD + f"system: {{network: {{{LINKS}, connects: all, directed: true}}}}\n", "conflict", 4, "which way"),
        (GOOD + f"system: {{network: {{{LINKS}, connects: [s, s]}}}}\n", "conflict", 4, "two or more"),
        (GOOD + f"system: {{network: {{{LINKS}, connects: []}}}}\n", "no-members", 4, "nothing"),
        (GOOD + f"system: {{network: {{{LINKS}, connects: [s, t, v]}}}}\n", "unknown-name", 4, "in no link"),
        (GOOD + "system: {network: {connects: all, links: [[s, b, t], [u, a.1, v]]}}\n", "never-up", 4, "'u'"),
        (BOTH + "crews: {c: {serves: [a], policy: shared, preempt: false}}\n", "conflict", 5, "belongs to priority"),
        (BOTH + "crews: {c: {serves: [a], cost: 5 h}}\n", "wrong-kind", 5, "per time"),
        (
            GOOD + "  c: {mttf: 9, mttr: 1, replace_every: 5}\nsystem: c\ncrews: {k: {serves: [c], preempt: false}}\n",
            "conflict",
            6,
            "remove 'preempt: false'",
        ),
        (BOTH + "common_causes: [{members: [a], beta: 1%, rate: 1}]\n", "conflict", 5, "both"),
        (BOTH + "common_causes: [{members: [a], beta: 1%, probability: 1}]\n", "conflict", 5, "both"),
        (BOTH + "common_causes: [{members: [a], probability: 1}]\n", "missing-key", 5, "'rate'"),
    ],
)
def test_a_mistake_is_located(tmp_path, text, code, line, said):
    (path := tmp_path / "m.yaml").write_text(text)
    (error,) = (found for found in archdep.validate(path) if found.severity == "error")
    assert (error.code, error.position.line) == (code, line)
    assert said in f"{error.message} {error.hint}"


@pytest.mark.parametrize("name", ["storage", "backbone"])
def test_the_short_examples_say_what_the_long_ones_do(name):
    short, long = (
        archdep.analyze(path, metrics="unavailability").results[0]
        for path in (ROOT / f"examples/large/{name}.yaml", ROOT / f"benchmarks/field/{name}.yaml")
    )
    assert (short.quality, short.value) == ("exact", near(long.value))


def cells(**changes):
    return {
        "parameters": {"n": 2, "m": 1},
        "components": {"feed": {"mttf": 99, "mttr": 1, "count": "$m", "cost": {"purchase": 5}}},
        "subsystems": {"cell": {"components": {"x": {"mttf": 9, "mttr": 1, "cost": {"purchase": 2}}}, "system": "x"}},
        "blocks": {"cells": {"use": "cell", "count": "$n"}},
        "system": {"series": [{"parallel": ["cells"]}, {"parallel": ["feed"]}]},
    } | changes


def test_the_number_of_copies_can_be_set_and_a_name_reaches_into_each():
    model = archdep.load(cells(), parameters={"cells.count": 3})
    assert archdep.analyze(model)["availability"] == near(0.999 * 0.99)
    assert archdep.analyze(cells(system={"series": ["cells.x"]}))["availability"] == near(0.81)


def test_optimize_counts_copies_and_wages():
    paid = cells(blocks={"cells": {"parallel": ["y"]}}, crews={"c": {"serves": ["feed"], "size": "$m", "cost": "2/h"}})
    paid["components"]["y"] = {"mttf": 9, "mttr": 1, "count": "$n", "cost": {"purchase": 2}}
    for model in (cells(), paid):
        found = archdep.optimize(model, vary={"n": [1, 2, 3], "m": [1, 2]}, cost="total")
        assert len(found.front) > 2
        for choice in found.front:
            direct = archdep.analyze(archdep.load(model, parameters=choice.settings))
            assert choice.result.value == near(direct["availability"])
            assert choice.cost.value == near(direct["cost"] + direct["cost_purchase"])


def test_the_points_of_a_network_may_be_a_counted_component():
    links = [["site.1", "site.2"], ["site.2", "site.3"]]
    components = {"site": {"mttf": 9, "mttr": 1, "count": 3}}
    model = {"components": components, "system": {"network": {"connects": ["site"], "links": links}}}
    assert archdep.analyze(model)["availability"] == near(0.9**3)


@pytest.mark.parametrize("method", ["auto", "gspn"])
def test_a_shock_on_a_large_pool_has_the_right_mean(method):
    """Whatever the others do, each unit fails at its own rate plus its share of the shock's."""
    model = {
        "components": {"u": {"failure_rate": 0.01, "mttr": 1, "count": 40, "cost": "1/h"}},
        "common_causes": [{"members": ["u"], "rate": 0.1, "probability": 0.3}],
        "system": {"at_least": "80%", "of": ["u"]},
    }
    assert archdep.analyze(model, metrics="cost_rate", method=method)["cost_rate"] == near(40 / 1.04)


def test_a_shock_acts_on_a_worn_unit_and_on_one_with_no_rate():
    model = {
        "components": {"worn": {"lifetime": {"weibull": {"shape": 2, "scale": 3}}}, "mast": {}},
        "common_causes": [{"members": ["worn", "mast"], "rate": 0.2}],
        "system": {"series": ["worn", "mast"]},
    }
    for method in ("auto", "simulation"):
        (found,) = archdep.analyze(model, metrics="reliability", times=2, method=method)
        assert found.span[0] * (1 - 1e-9) <= math.exp(-4 / 9 - 0.4) <= found.span[1] * (1 + 1e-9)


@pytest.mark.parametrize("method", ["auto", "gspn"])
def test_the_importance_of_units_that_need_each_other(method):
    """One is asked about without its needs, while the other still reads it."""
    model = {
        "mission_time": 1,
        "components": {"a": {"failure_rate": 0.5, "needs": ["b"]}, "b": {"failure_rate": 0.2, "needs": ["a"]}},
        "common_causes": [{"members": ["a", "b"], "rate": 0.1}],
        "system": "a",
    }
    rows = archdep.importance(model, method=method).factors
    assert sorted(row.probability for row in rows) == near([-math.expm1(-0.3), -math.expm1(-0.6)])


def test_a_shock_is_a_cause_and_a_single_point():
    model = {
        "components": {"a": {"failure_rate": 0.01, "mttr": 1}, "b": {"failure_rate": 0.02, "mttr": 2}},
        "blocks": {"top": {"parallel": ["a", "b"]}},
        "system": "top",
        "common_causes": [{"name": "storm", "members": ["a", "b"], "rate": 0.05, "probability": 0.5}],
    }
    analysis, calm = archdep.analyze(model), expected(model | {"common_causes": []}, 1)["unavailability"]
    shares = {(cause.kind, cause.name): cause.share for cause in analysis.causes.causes}
    assert shares["shock", "storm"] == near(1 - calm / expected(model, 1)["unavailability"])
    assert analysis.single_points_of_failure == ("storm",)


@pytest.mark.parametrize(
    ("name", "old", "new", "said"),
    [
        ("shock_lightning", "40%", "50%", "probability"),
        ("crew_no_preemption", "preempt: false", "preempt: true", "preempt"),
        ("fleet_share", "50/h", "60/h", "cost of all repairers"),
        ("fleet_share", "80%,", "70%,", "at least 10"),
        ("mutual_needs", "[dns, storage]", "[storage]", "mutual needs"),
        ("ring_with_chord", "[ayr, cork, derry]", "[ayr, bath, cork]", "connects ayr, bath, cork"),
        ("spread_stripes", "zones: az}", "zones: az.1}", "spread_over"),
    ],
)
def test_diff_names_the_change(tmp_path, name, old, new, said):
    (changed := tmp_path / "new.yaml").write_text((KEYS / f"{name}.yaml").read_text().replace(old, new))
    assert said in " ".join(run("diff", KEYS / f"{name}.yaml", changed).stdout.split())


def test_the_effects_of_a_failure():
    effects = {row.component: row.local_effect for row in archdep.fmea(KEYS / "mutual_needs.yaml")}
    assert effects["dns"].startswith("Takes down directory")
    effects = {row.component: row.local_effect for row in archdep.fmea(KEYS / "ring_with_chord.yaml")}
    assert effects["chord"] == "cities has another path; system has another path"


@pytest.mark.parametrize("path", sorted(KEYS.glob("*.yaml")), ids=lambda path: path.stem)
def test_each_case_can_be_drawn(tmp_path, path):
    assert run("report", path, "-o", tmp_path / "r.html").returncode == 0
    assert "<svg" in (tmp_path / "r.html").read_text()
