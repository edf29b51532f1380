"""What is printed stays on the true side of limits, of round numbers of nines, and of what it is compared with."""

import json
import random
import re
from fractions import Fraction

import pytest

from archdep import Result
from archdep.report.text import numbers
from archdep.report.text.measures import Units
from tests.support.helpers import run

UNITS = Units("hour", "$")
HOURS = {"second": Fraction(1, 3600), "minute": Fraction(1, 60), "hour": 1, "day": 24, "year": 8760}
ALMOST = """
components: {front: {availability: 99.99%}, app: {availability: 99.95%, count: 2}}
system: {series: [front, {parallel: [app]}]}
requirements: [availability >= 99.99%]
"""


def read(text):
    parts = re.fullmatch(r"(1 - )?\$?([\d,.e-]+)(%?) ?([a-z]*?)s?", text)
    value = Fraction(parts[2].replace(",", "")) / (100 if parts[3] else 1) * HOURS.get(parts[4], 1)
    return 1 - value if parts[1] else value


def result(metric, value, **ends):
    return Result(metric=metric, time=None, value=value, quality="bounds" if ends else "exact", method="ctmc", **ends)


@pytest.mark.parametrize("command", ["check --junit junit.xml", "analyze", "sweep --vary app.count=2,3"])
def test_just_under_four_nines(write, tmp_path, command):
    printed = run(*command.split(), write(ALMOST), cwd=tmp_path).stdout
    assert "99.98998%" in printed  # 0.9999 * (1 - 0.0005^2) = 0.99989975
    assert "--junit" not in command or "fails: 99.98998%" in (tmp_path / "junit.xml").read_text()


@pytest.mark.parametrize("metric", ["availability", "unavailability", "interval_unavailability", "mtff", "cost"])
def test_limits_and_bounds_at_random(metric):
    rng = random.Random(metric)
    for _ in range(400):
        size = Fraction(f"{rng.uniform(1, 10):.{rng.randint(0, 5)}f}e{rng.randint(-7, -2)}")
        near = size * (1 + rng.choice([-1, 1]) * Fraction(rng.uniform(1, 10)) / 10 ** rng.randint(2, 7))
        scale = 1 if "avail" in metric else 10**7
        limit, value = (1 - each if metric == "availability" else each * scale for each in (size, near))
        printed = read(UNITS.shown(result(metric, float(value)), [float(limit)]))
        assert (printed > limit, printed < limit) == (value > limit, value < limit)
        assert abs(printed - value) < Fraction(1, 100) * size * scale

        low, high = sorted([limit, value])
        text = UNITS.shown(result(metric, float(low), low=float(low), high=float(high)))
        first, last = map(read, text.removesuffix(" (bounds)").split(" to "))
        noise = high / 10**14
        assert (first <= low + noise, last >= high - noise) == (True, True)


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (0.9999, "99.9900%"),
        (0.99990000000000012, "99.9900%"),
        (0.99949999, "99.949999%"),
        (0.9999000099990001, "99.990001%"),
        (0.00099999, "0.099999%"),
        (0.87654, "87.65%"),
    ],
)
def test_round_numbers_of_nines(value, text):
    assert numbers.percent(value) == text


def test_a_pfd_is_not_rounded_into_another_band():
    assert UNITS.shown(result("interval_unavailability", 0.000999996)) == "0.000999996"


@pytest.mark.parametrize("count", [1, 5, 9])
def test_diff_shows_why_one_is_worse(write, count):
    text = f"components: {{a: {{mttf: 731, mttr: 3, count: {count}}}}}\nsystem: {{parallel: [a]}}\n"
    printed = run("diff", write(text + "variants: {slow: {components: {a: {mttr: 3.00001}}}}"), "--variants").stdout
    rows = [cells for line in printed.splitlines() if "worse" in (cells := re.split(r"\s{2,}", line.strip()))[-1]]
    assert {"Availability", "Downtime a year"} <= {row[0] for row in rows}
    assert all(before != after for _, before, after, _ in rows)


def test_diff_folds_one_change_in_many_components(write):
    model = {
        "types": {"t": {"mttf": 100, "mttr": "1 h"}},
        "components": {name: {"type": "t"} for name in "abcdefg"},
        "system": {"series": list("abcdefg")},
        "variants": {"slow": {"types": {"t": {"mttr": "4752 s"}}}},
    }
    path = write(json.dumps(model))
    (line,) = [line for line in run("diff", path, "--variants").stdout.splitlines() if "mttr" in line]
    assert line.endswith("7 components (a, b, c, d, e and 2 more): mttr 1 h → 1.32 h")
    assert len(json.loads(run("diff", path, "--variants", "-f", "json").stdout)["designs"][1]["changes"]) == 7
