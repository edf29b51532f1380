"""Warnings of what is valid but likely not meant."""

import random
from itertools import product

import pytest

import archdep


def warned(model, code):
    return [each for each in archdep.load(model).warnings if each.code == code]


def irrelevant(model):
    return {name for each in warned(model, "irrelevant") for name in each.message.split("'")[1::2]}


@pytest.mark.parametrize(
    ("figures", "words"),
    [({"mttr": 10}, ["12.5% longer"]), ({"mttr": 0.5, "logistics": 0.5}, ["1.1%"]), ({"mttr": 0.5}, []), ({}, [])],
)
def test_an_mtbf_whose_other_reading_matters(figures, words):
    found = warned({"components": {"a": {"mtbf": 90, **figures}}, "system": "a"}, "mtbf")
    assert all(word in each.message for word, each in zip(words, found, strict=True))


@pytest.mark.parametrize(
    ("requirement", "periods"),
    [
        ("downtime_per_year <= 43 min/month", ["month"]),
        ("downtime_per_year <= 2 * $daily", ["day"]),
        ("downtime_per_year <= 2 h per 90 d", ["period"]),
        ("availability >= 1 - 10 min/week", ["week"]),
        ("downtime_per_year <= 8 h/year", []),
        ("downtime_per_year <= 8 h", []),
    ],
)
def test_a_limit_for_a_short_period_is_on_the_mean(requirement, periods):
    model = {"parameters": {"daily": "1 min/day"}, "components": {"a": {"mttf": 9, "mttr": 1}}, "system": "a"}
    found = warned(model | {"requirements": [requirement]}, "mean-only")
    assert all(f"a single {period} may" in each.message for period, each in zip(periods, found, strict=True))


ABSORBED = {"series": ["a", {"parallel": ["a", "b"]}]}
UNITS = {name: {"mttf": 100, "mttr": 1} for name in "abc"}


@pytest.mark.parametrize(
    "change",
    [
        {"crews": {"team": {"size": 1, "serves": ["b", "a"]}}},
        {"dependencies": [{"trigger": "b", "fails": ["a"]}]},
        {"requirements": [{"require": "mtff > 1", "of": "b"}]},
        {"system": {"series": ["a", {"parallel": ["a", "b"], "load_factor": 2}]}},
        {"system": {"series": ["a", {"parallel": ["a", "b"], "switchover": 1}]}},
        {"system": {"series": ["a", {"standby": ["b", "a"]}]}, "components": UNITS | {"a": {"mttf": 9, "dormancy": 0}}},
        {"system": {"series": ["a", {"standby": ["b", "a"], "switch": "c"}]}},
        {"system": {"series": ["a", {"standby": ["b", "a"]}, {"standby": ["c", "a"]}]}},
    ],
)
def test_an_absorbed_unit_may_matter_in_another_way(change):
    model = {"components": UNITS, "system": ABSORBED}
    assert (irrelevant(model), irrelevant(model | change)) == ({"b"}, set())


def test_irrelevant_units_are_those_of_the_truth_table():
    names, count = list("abcdef"), 0
    for seed in range(150):
        rng = random.Random(seed)
        needs = {name: rng.sample(names[:n], 1) if n and rng.random() < 0.2 else [] for n, name in enumerate(names)}
        blocks, inside = {}, {name: {name} for name in names}
        for name in names:
            inside[name] |= {unit for other in needs[name] for unit in inside[other]}
        for name in ("w", "x", "y", "z"):
            members = rng.sample([*names, *blocks, *blocks][::-1][: rng.randint(4, 12)], 3)
            members = list(dict.fromkeys(members))
            blocks[name] = {"at_least": rng.randint(1, len(members)), "of": members}
            inside[name] = set().union(*map(inside.get, members))
        table = {}
        for bits in product([0, 1], repeat=len(names)):
            up = {}
            for name, bit in zip(names, bits, strict=True):
                up[name] = bit and all(map(up.get, needs[name]))
            for name, block in blocks.items():
                up[name] = sum(map(up.get, block["of"])) >= block["at_least"]
            table[bits] = up["z"]
        idle = {
            name
            for n, name in enumerate(names)
            if name in inside["z"] and all(table[bits] == table[*bits[:n], 1, *bits[n + 1 :]] for bits in table)
        }
        components = {name: {"mttf": 1, "needs": needs[name]} for name in names}
        assert irrelevant({"components": components, "blocks": blocks, "system": "z"}) == idle, seed
        count += bool(idle)
    assert count > 30


def test_absorption_in_a_wide_series():
    components = UNITS | {"many": {"mttf": 1, "count": 3000}}
    assert irrelevant({"components": components, "system": {"series": ["many", {"parallel": ["many.7", "b"]}]}}) == {
        "b"
    }


SHOP = """subsystems:
  service:
    components: {pod: {mttf: 1, count: 2}, release: {mttf: 1}}
    system: {series: [release, {parallel: [pod]}]}
blocks:
  buy: {use: service}
  search: {use: service}
  browse: {series: [buy, search]}
  ads: {use: service}
system: buy
"""


def test_an_unused_block_is_one_warning_at_its_place(write):
    found = [(each.position.line, each.message.split("'")[1]) for each in warned(write(SHOP), "unused")]
    assert found == [(8, "browse"), (9, "ads")]


def test_what_a_requirement_names_is_used(write):
    (found,) = warned(write(SHOP + "requirements: [{require: mtff > 0, of: browse}]"), "unused")
    assert found.message == "'ads' is not part of the system"


def test_warnings_of_one_kind_fold_into_one(write):
    text = "types: {t: {mtbf: 9, mttr: 1}}\nsystem: a\ncomponents:\n" + "".join(f"  {n}: {{type: t}}\n" for n in "abcd")
    mtbf, unused = archdep.load(write(text)).warnings
    assert (mtbf.position.line, mtbf.message.partition("; likewise ")[2]) == (1, "'b', 'c', 'd'")
    assert (unused.position.line, unused.message.partition("; likewise ")[2]) == (5, "'c' (line 6), 'd' (line 7)")
