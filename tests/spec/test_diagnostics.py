"""One bad model for each kind of mistake, with its code, line and remedy."""

import pytest

import archdep

GOOD = "components:\n  a: {mttf: 10, mttr: 1, count: 2}\n  b: {mttf: 20, mttr: 1}\n"
BOTH = GOOD + "system: {series: [a, b]}\n"


def component(keys):
    return f"components:\n  a: {{{keys}}}\nsystem: a\n"


ERRORS = [
    (component("mtf: 10"), "unknown-key", 2, "did you mean 'mttf'"),
    (component("mttf:10"), "unknown-key", 2, "blank after the colon"),
    (component("mttf: 2/h"), "wrong-kind", 2, "a rate"),
    (component("failure_rate: 2 h"), "wrong-kind", 2, "a duration"),
    (component("mttf: 1, mttr: 4 h/year"), "wrong-kind", 2, "a share of time"),
    (component("reliability: 0.9"), "unknown-key", 2, "chance of FAILURE"),
    (component("mttf: 1, replicas: 2"), "unknown-key", 2, "did you mean 'count'"),
    (component("mttf: NaN"), "bad-value", 2, "write a number"),
    (component("mttf: 5%"), "wrong-kind", 2, "percentage"),
    (component("mttf: 10 m"), "ambiguous-unit", 2, "'min' or 'months'"),
    (component("mttf: 10 dayz"), "unknown-unit", 2, "did you mean"),
    (component("mttf: 10,5 h"), "ambiguous-number", 2, "decimal point"),
    (component("mttf: '10,5 h'"), "ambiguous-number", 2, "decimal point"),
    (component("mttf: -1"), "out-of-range", 2, "above 0"),
    (component("mttf: .nan"), "bad-value", 2, "write a number"),
    (component("mttf: 1e999"), "out-of-range", 2, "1e100"),
    (component("mttf: "), "missing-value", 2, "give one"),
    (component("mttf: [1]"), "wrong-shape", 2, "one value"),
    (component("mttf: 1, mttr: 0"), "out-of-range", 2, "above 0"),
    (component("mttf: 1, count: 1.5"), "out-of-range", 2, "whole number"),
    (component("mttf: 1, count: 1000000000"), "limit", 2, "200,000"),
    (component("availability: 99.9"), "out-of-range", 2, "'99.9%'"),
    (component("mttf: 1, dormancy: 200%"), "out-of-range", 2, "between 0 and 1"),
    (component("mttf: 1, failure_rate: 1"), "conflict", 2, "keep one"),
    (component("mtbf: 1, mttr: 2"), "out-of-range", 2, "exceed"),
    (component("mttf: 1, detection: 1"), "conflict", 2, "add 'mttr'"),
    (component("mttr: 1"), "missing-key", 2, "failure_rate: 0"),
    (component("mttf: $life"), "unknown-parameter", 2, "parameters"),
    (component("mttf: __import__('os')"), "bad-value", 2, "write a number"),
    (component("type: disk"), "unknown-name", 2, "types"),
    (component("mttf: 1, MTTF: 2"), "repeated-key", 2, "keep one"),
    (component("mttf: 1, cost: {running: €1/h, repair: £2}"), "mixed-currency", 2, "one currency"),
    (component("mttf: 1, cost: {repair: 2/h}"), "wrong-kind", 2, "amount"),
    (component("mttf: 1, needs: [a]"), "cycle", 2, "a -> a"),
    (GOOD + "  b: {mttf: 1}\nsystem: b\n", "repeated-key", 4, "line 3"),
    (GOOD + "  c.d: {mttf: 1}\nsystem: b\n", "bad-name", 4, "dot"),
    (GOOD, "missing-key", 1, "add 'system'"),
    (GOOD + "system: {series: [a, bb]}\n", "unknown-name", 4, "did you mean 'b'"),
    (GOOD + "system: {series: [a.3]}\n", "unknown-name", 4, "1 to 2"),
    (GOOD + "system: a\n", "many-units", 4, "{parallel: [a]}"),
    (GOOD + "system: [a, b]\n", "wrong-shape", 4, "series"),
    (GOOD + "system: {series: []}\n", "no-members", 4, "at least one"),
    (GOOD + "system: {at_least: 4, of: [a, b]}\n", "k-above-n", 4, "only 3"),
    (GOOD + "system: {standby: [a], active: 3}\n", "k-above-n", 4, "only 2"),
    (GOOD + "system: {at_least: 2, of: [a, a.1]}\n", "repeated-member", 4, "never a copy"),
    (GOOD + "system: {series: [a], coverage: 0.9}\n", "conflict", 4, "belongs to"),
    (GOOD + "system: {series: [a], parallel: [b]}\n", "conflict", 4, "nest"),
    (GOOD + "blocks:\n  b: {series: [a]}\nsystem: b\n", "repeated-name", 5, "namespace"),
    (
        GOOD + "blocks:\n  x: {series: [y]}\n  y: {series: [z]}\n  z: {parallel: [x, a]}\nsystem: x\n",
        "cycle",
        5,
        "x -> y -> z -> x",
    ),
    (GOOD + "blocks:\n  x: y\n  y: x\nsystem: b\n", "cycle", 5, "y -> x -> y"),
    (GOOD + "system: {standby: [{series: [a.1, b]}, {series: [a.2, b]}]}\n", "overlap", 4, "nested or disjoint"),
    (GOOD + "system: {series: [{standby: [b, a.1]}, {standby: [b]}]}\n", "never-up", 4, "of its own"),
    (GOOD + "system: {network: {from: s, to: t, links: [[s, b], [a.1, t]]}}\n", "never-up", 4, "missing link"),
    (BOTH + "crews:\n  x: {serves: [a]}\n  y: {serves: [a.1]}\n", "conflict", 7, "one crew"),
    (BOTH + "crews:\n  x: {serves: [a], policy: fifi}\n", "bad-value", 6, "did you mean 'fifo'"),
    (BOTH + "blocks: {x: {series: [a]}}\ndependencies: [{trigger: b, fails: [x]}]\n", "not-a-unit", 6, "inside it"),
    (BOTH + "common_causes: [{members: [a, b], beta: 0.1}]\n", "conflict", 5, "one rate"),
    (BOTH + "parameters: {x: $y, y: $x + 1}\n", "cycle", 5, "->"),
    (BOTH + "types: {x: {mtf: 1}}\n", "unknown-key", 5, "mttf"),
    (BOTH + "archdep: 2\n", "version", 5, "upgrade"),
    (BOTH + "---\nname: x\n", "syntax", 6, "one model"),
    ("components:\n\ta: {mttf: 1}\n", "syntax", 2, "blanks"),
    ("name: !!python/object/apply:os.getcwd []\n", "syntax", 1, "remove it"),
    ("# nothing\n", "empty", 1, "archdep init"),
    ("- a\n", "wrong-shape", 1, "key: value"),
    ("x: " + "[" * 20_000, "limit", 1, "200 levels"),
    ("a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(60)), "limit", 20, "aliases"),
]

WARNINGS = [
    (GOOD + "system: b\n", "unused", 2),
    (GOOD + "system: {series: [a.1, b]}\n", "unused", 2),
    (GOOD + "system: {parallel: [a, b, b]}\n", "repeated-member", 4),
    (GOOD + "system: {network: {from: s, to: t, links: [[s, a.1, a.2, b, t], [b, nowhere]]}}\n", "lone-junction", 4),
    (GOOD + "system: {standby: [a, b]}\n", "hot-standby", 4),
    (GOOD + "system: {parallel: [a, b], recovery: 1}\n", "no-effect", 4),
]


@pytest.mark.parametrize(("text", "code", "line", "words"), ERRORS, ids=[f"{n}-{e[1]}" for n, e in enumerate(ERRORS)])
def test_an_error_has_its_place_cause_and_remedy(write, text, code, line, words):
    path = write(text)
    found = archdep.validate(path)[0]
    assert (found.severity, found.code, found.position.file, found.position.line) == ("error", code, str(path), line)
    assert words in str(found)


@pytest.mark.parametrize(("text", "code", "line"), WARNINGS)
def test_a_warning_leaves_the_model_usable(write, text, code, line):
    (found,) = archdep.load(write(text)).warnings
    assert (found.severity, found.code, found.position.line) == ("warning", code, line)


def test_all_errors_come_at_once_and_none_follows_from_another(write):
    path = write("""
        parameters: {n: 2 parsecs}
        components:
          a: {mttf: 10 m, mtr: 1}
          b: {mttf: 5, count: $n}
          c: {mttf: 5, needs: [loop]}
        blocks:
          loop: {series: [c]}
        system:
          series: [a, b.7, d, {at_least: 2, of: [c]}]
        colour: red
    """)
    with pytest.raises(archdep.ModelError) as failure:
        archdep.load(path)
    assert [(d.position.line, d.position.column, d.code) for d in failure.value.diagnostics] == [
        (1, 17, "unknown-unit"),
        (3, 13, "ambiguous-unit"),
        (3, 19, "unknown-key"),
        (5, 23, "cycle"),
        (9, 20, "unknown-name"),
        (9, 34, "k-above-n"),
        (10, 1, "unknown-key"),
    ]


def test_a_folder_and_a_missing_file(tmp_path):
    assert "folder" in archdep.validate(tmp_path)[0].message
    assert archdep.validate(tmp_path / "none.yaml")[0].code == "unreadable"


def test_an_error_in_a_dict_has_the_path_of_its_key():
    (found,) = archdep.validate({"components": {"a": {"mttf": -1}}, "system": "a"})
    assert str(found.position) == "<dict>.components.a.mttf"


@pytest.mark.parametrize(
    ("unit", "rest", "severity", "words"),
    [
        ("availability: 43 min/month", "system: a", "error", "1 - 43 min/month"),
        ("mttf: 1", "system: a\nrequirements: [availability >= 43 min/month]", "error", "downtime_per_year"),
        ("mttf: 1", "system: a\nrequirements: [availability >= 3 nines]", "error", "99.9%"),
        ("mttf: 1", "system: {1oo2: [a]}", "error", "at_least: 1,"),
        ("mttf: 1", "system: {parallel: [a], failover: 30s}", "error", "switchover"),
        ("mttf: 1h30m", "system: a", "error", "1 h + 30 min"),
        ("mttf: 1, cost: 5000", "system: a", "warning", "purchase"),
    ],
)
def test_the_hint_leads_to_what_was_meant(write, unit, rest, severity, words):
    (found,) = archdep.validate(write(f"components: {{a: {{{unit}}}}}\n{rest}"))
    assert (found.severity, words in found.hint) == (severity, True)


def test_an_availability_as_one_less_the_downtime():
    model = {"components": {"a": {"availability": "1 - 87.6 h/year"}}, "system": "a"}
    assert archdep.analyze(model)["unavailability"] == pytest.approx(0.01, rel=1e-12)
