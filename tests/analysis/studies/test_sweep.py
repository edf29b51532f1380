import csv
import io
import json

import pytest

import archdep
from archdep.analysis.engine.effort import Effort
from archdep.analysis.engine.evaluator import Evaluator
from archdep.analysis.engine.measures import MEASURES
from archdep.analysis.inputs.model import subject_of
from archdep.analysis.inputs.times import Times
from archdep.spec.ranges import values_of
from tests.support.helpers import ROOT, near, run, seeds
from tests.support.random_models import random_case

OFFICE = ROOT / "examples" / "office.yaml"
VOTE = "parameters: {n: 3, k: 2}\ncomponents: {a: {mttf: 90, mttr: 10, count: $n}}\nsystem: {at_least: $k, of: [a]}\n"


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("1..3", ["1", "2", "3"]),
        ("1,2, 4", ["1", "2", "4"]),
        ("4 h, 1 d", ["4 h", "1 d"]),
        ("2..6 h step 2", ["2 h", "4 h", "6 h"]),
        ("12 h..2 d step 12 h", ["12 h", "24 h", "36 h", "48 h"]),
        ("99%..99.5% points 3", ["99%", "99.25%", "99.5%"]),
        ("1..100/h log 3", ["1/h", "10/h", "100/h"]),
        ("$5..$7", ["5 $", "6 $", "7 $"]),
        ("0.1..0.3 step 0.1", ["0.1", "0.2", "0.3"]),
        ("3,6,12 months", ["3 months", "6 months", "12 months"]),
        ("0, 5 h", ["0", "5 h"]),
        ("cheap,dear", ["cheap", "dear"]),
    ],
)
def test_lists_and_ranges(text, values):
    assert values_of(text, "hour") == values


@pytest.mark.parametrize(
    "text",
    [
        "10,5 h",
        "0,5 h",
        "1,500",
        "0.99..99.9%",
        "1..10 step 50%",
        "99,9%",
        "1,000",
        "3..1",
        "1..",
        "1,,2",
        "1..2 step 0",
        "1 h..2/h",
        "0..9 log 3",
        "1..1e9",
    ],
)
def test_an_unclear_range_is_refused(write, text):
    with pytest.raises(archdep.UsageError, match="cannot vary 'n'"):
        archdep.sweep(write(VOTE), {"n": text})


@pytest.mark.parametrize("seed", seeds(300, 330))
def test_solving_by_sections_matches_the_interpreter(seed):
    """Two random systems in series, so that there is something to split."""
    (one, first), (other, second) = (random_case(each, 1.3, most_units=4) for each in (seed, seed + 1000))
    parts = {"one": one, "other": other}
    model = {
        "subsystems": {name: {k: v for k, v in part.items() if k != "downtime_cost"} for name, part in parts.items()},
        "system": {"series": [{"use": name} for name in parts]},
        "downtime_cost": 7,
    }
    measures = [measure for measure in MEASURES.values() if measure.family != "further"]
    found = Evaluator(Effort()).results(subject_of(archdep.load(model)), measures, Times((1.3,), 8760))
    whole = archdep.analyze(model, metrics=[measure.name for measure in measures], times=1.3, method="ctmc")
    values = {result.metric: result.value for result in found}
    assert values == {r.metric: r.value and pytest.approx(r.value, rel=1e-8, abs=1e-13) for r in whole}
    for metric in ("unavailability", "unreliability"):
        assert 1 - values[metric] == pytest.approx((1 - first[metric]) * (1 - second[metric]), rel=1e-8, abs=1e-13)


def test_tested_units_in_series_are_not_taken_as_independent():
    tested = {"failure_rate": 0.5, "test_interval": 1, "mttr": 0}
    model = {"parameters": {"x": 1}, "components": {"a": tested, "b": tested}, "system": {"series": ["a", "b"]}}
    assert archdep.sweep(model, {"x": [1]}, metrics="availability").points[0]["availability"] == near(
        0.6321205588285577
    )


def test_each_point_is_what_analyze_gives():
    swept = archdep.sweep(OFFICE, {"webs": "2..3", "sql.mttr": ["1 h", "2 d"]}, variants=["warm_web"])
    assert [tuple(point.settings.values()) for point in swept] == [
        ("2", "1 h"),
        ("2", "2 d"),
        ("3", "1 h"),
        ("3", "2 d"),
    ]
    for point in swept:
        alone = archdep.analyze(
            archdep.load(OFFICE, point.settings, "warm_web"), metrics=[r.metric for r in point.results]
        )
        assert [result.value for result in point.results] == [near(result.value) for result in alone]


def test_a_point_that_fails_is_reported_and_the_others_are_kept(write):
    done = run("sweep", write(VOTE), "--vary", "n=1..3", "--metric", "availability", "--format", "csv")
    rows = list(csv.DictReader(io.StringIO(done.stdout)))
    assert [float(row["availability"]) for row in rows[1:]] == [near(0.81), near(0.972)]
    assert "needs 2 members" in rows[0]["error"]
    assert (done.returncode, done.stderr.startswith("failed: n=1: ")) == (3, True)


def test_a_csv_says_which_values_are_not_exact(write):
    done = run(
        "sweep",
        write(VOTE),
        "--vary",
        "k=2,3",
        "-m",
        "mtff",
        "--method",
        "simulation",
        "--precision",
        "5%",
        "-f",
        "csv",
    )
    row = list(csv.DictReader(io.StringIO(done.stdout)))[1]
    assert row["mtff quality"] == "estimate"
    assert float(row["mtff low"]) < 30 < float(row["mtff high"])


def test_an_interrupted_sweep_keeps_its_finished_points(write):
    def progress(doing):
        if doing.startswith("3 of"):
            raise KeyboardInterrupt

    swept = archdep.sweep(write(VOTE), {"n": "2..9"}, progress=progress, jobs=1)
    assert (swept.interrupted, [point.settings["n"] for point in swept]) == (True, ["2", "3", "4"])


def test_local_processes_give_the_same_results():
    vary = {"webs": "1..3", "app.mttr": "1..6 d"}
    assert archdep.sweep(OFFICE, vary, jobs=2).to_dict() == archdep.sweep(OFFICE, vary, jobs=1).to_dict()


@pytest.mark.parametrize(
    ("name", "hint"),
    [("web", "did you mean 'webs'"), ("sq.mttr", "did you mean 'sql'"), ("sql.mtr", "did you mean 'mttr'")],
)
def test_a_misspelt_name_is_refused_before_any_work(name, hint):
    with pytest.raises(archdep.ArchdepError, match=hint):
        archdep.sweep(OFFICE, {name: "1..3"})


def test_the_key_of_any_entry_can_be_set():
    model = {
        "types": {"box": {"mttf": 10, "mttr": 1, "cost": 3}},
        "subsystems": {
            "rack": {
                "parameters": {"n": 1},
                "components": {"u": {"type": "box", "count": "$n"}},
                "system": {"parallel": ["u"]},
            }
        },
        "components": {
            "a": {"lifetime": {"weibull": {"shape": 2, "scale": 5}}, "mttr": 1, "cost": {"purchase": 1, "running": 2}}
        },
        "blocks": {"r": {"use": "rack"}},
        "system": {"series": ["a", "r"]},
    }
    settings = {"box.failure_rate": 0.25, "r.n": 2, "a.lifetime.weibull.shape": 1, "a.cost.purchase": 9}
    found = archdep.analyze(archdep.load(model, settings), metrics=["availability", "cost_purchase", "cost_rate"])
    assert [result.value for result in found] == [near(5 / 6 * 0.96), 9, near(2 * 5 / 6 + 6 * 0.8)]


def test_a_sweep_writes_its_table_and_plot(write, tmp_path):
    done = run(
        "sweep", write(VOTE), "--vary", "n=3..5", "--vary", "k=1,2", "-o", "out.json", "--plot", "out.svg", cwd=tmp_path
    )
    assert (done.returncode, len(json.loads((tmp_path / "out.json").read_text())["points"])) == (0, 6)
    assert ">k=2<" in (tmp_path / "out.svg").read_text()


def test_a_repair_time_that_leaves_the_availability_as_it_is_gets_a_warning(write):
    path = write("components: {a: {availability: 99%, mttr: 1}}\nsystem: a")
    assert "keeps its 'availability'" in run("sweep", path, "--vary", "a.mttr=1,2").stderr
    assert "1..4" in run("sweep", path, "--vary", "a.mttr=1-4").stderr
    fixed = run("sweep", path, "--set", "a.mttr=2", "--vary", "a.cost=1/h,2/h")
    assert (fixed.returncode, fixed.stderr.count("keeps its 'availability'")) == (0, 1)
