import pytest
from scipy import stats

import archdep
from tests.support.helpers import near

MODEL = {
    "components": {"a": {"mttf": 100, "mttr": 2}, "b": {"mttf": 1e9, "mttr": 1}},
    "system": {"series": ["a", "b"]},
    "requirements": [{"require": "mtff >= 80 h", "of": "a"}],
}


@pytest.mark.parametrize(
    ("spread", "truth"),
    [
        ("50..150 h", stats.uniform(50, 100)),
        ("loguniform(1 d, 10 d)", stats.loguniform(24, 240)),
        ("triangular(60 h, 70 h, 5 d)", stats.triang(1 / 6, 60, 60)),
        ("normal(100, 10)", stats.norm(100, 10)),
        ("lognormal(100 h, 3)", stats.lognorm(1.0986122886681098 / stats.norm.ppf(0.95), scale=100)),
    ],
)
def test_percentiles_and_the_chance_of_a_requirement(spread, truth):
    found = archdep.uncertainty(MODEL, {"a.mttf": spread}, metrics="mtff", top="a", samples=200, jobs=1)
    assert len(found.points) == 256
    for percentile in found["mtff"].percentiles:
        assert percentile.value == near(truth.ppf(percentile.percent / 100), 0.03)
        assert percentile.low <= truth.ppf(percentile.percent / 100) <= percentile.high
    assert found.requirements[0].chance == pytest.approx(truth.sf(80), abs=1 / 256)


def test_the_input_that_matters_most_comes_first():
    model = MODEL | {"uncertainty": {"b.mttr": "1..9", "a.mttr": "1..9"}}
    first, second = archdep.uncertainty(model, metrics="availability", samples=64, jobs=1)["availability"].influences
    assert (first.input, first.share, first.rises) == ("a.mttr", near(1, 0.01), False)
    assert second.share < 0.01


def test_invalid_samples_are_reported_and_count_against_a_requirement():
    found = archdep.uncertainty(MODEL, {"a.mttf": "-100..300"}, metrics="mtff", samples=64, jobs=1)
    assert (len(found.to_dict()["failed"]), found["mtff"].samples, found.requirements[0].undecided) == (16, 48, 16)
    assert found.requirements[0].chance == pytest.approx(0.55, abs=1 / 64)


@pytest.mark.parametrize(
    ("entry", "code"),
    [
        ("a.mttf: gauss(1, 2)", "bad-value"),
        ("a.mttf: normal(5 h, 1)", "ambiguous-unit"),
        ("a.mttf: 9..1", "out-of-range"),
        ("x: 1..2", "unknown-name"),
    ],
)
def test_a_bad_entry_is_an_error_on_its_line(write, entry, code):
    (found,) = archdep.validate(write(f"components: {{a: {{mttf: 1}}}}\nsystem: a\nuncertainty:\n  {entry}\n"))
    assert (found.code, found.position.line) == (code, 4)


def test_a_figure_that_is_set_in_another_way_is_no_longer_in_doubt():
    model = archdep.load(MODEL | {"uncertainty": {"a.mttf": "1..9", "b.mttr": "1..9"}}, {"a.failure_rate": 1e-9})
    assert list(archdep.uncertainty(model, metrics="availability", samples=32, jobs=1).inputs) == ["b.mttr"]


@pytest.mark.parametrize("change", [{"mttr": 72}, {"Repair Rate": "1/72"}])
def test_a_figure_that_the_variant_gives_is_not_drawn(change):
    source = {
        "components": {"db": {"mttf": 1000, "mttr": 8}},
        "system": "db",
        "uncertainty": {"db.mttr": "6..10", "db.mttf": "999..1001"},
        "variants": {"slow": {"components": {"db": change}}},
    }
    found = archdep.uncertainty(archdep.load(source, variant="slow"), samples=32, metrics="availability")
    assert (list(found.inputs), found["availability"].mean) == (["db.mttf"], near(1000 / 1072, 1e-4))


@pytest.mark.parametrize("other", ["a.failure_rate", "a.MTTF"])
@pytest.mark.parametrize("function", [archdep.load, archdep.sweep, archdep.uncertainty])
def test_two_settings_of_one_figure_are_refused(function, other):
    with pytest.raises(archdep.UsageError, match="the same figure"):
        function({"components": {"a": {"mttf": 1}}, "system": "a"}, {"a.mttf": "1", other: "2"})
