import json
import subprocess

import pytest

import archdep
from tests.support.helpers import CASES, ROOT, near, run

MODEL = """
include: [lib/types.yaml]
components:
  web: {{type: box, count: {webs}}}
  db: {{type: box, count: {dbs}}}
system: {{series: [{{parallel: [web]}}, {{parallel: [db]}}]}}
requirements: [availability >= 89%]
"""


def git(folder, *arguments):
    identity = ("-c", "user.name=test", "-c", "user.email=test@example.invalid", "-c", "commit.gpgsign=false")
    subprocess.run(["git", *identity, *arguments], cwd=folder, check=True, capture_output=True)


@pytest.fixture
def changed_model(write, tmp_path):
    """The model and its include are committed, and then both are changed."""
    write("types: {box: {mttf: 90, mttr: 10}}", "app/lib/types.yaml")
    write(MODEL.format(webs=1, dbs=2), "app/system.yaml")
    for arguments in (["init"], ["add", "."], ["commit", "-m", "First"]):
        git(tmp_path, *arguments)
    write("types: {box: {mttf: 80, mttr: 20 h}}", "app/lib/types.yaml")
    return write(MODEL.format(webs=2, dbs=1), "app/system.yaml")


def test_the_includes_come_from_the_revision_too(changed_model):
    old, new = archdep.diff(changed_model, base="HEAD").designs
    assert (old["availability"], new["availability"]) == (near(0.9 * 0.99), near(0.96 * 0.8))
    assert (new.gained, new.lost) == (("db.1",), ("web.1",))
    assert {change[1:] for change in new.changes if change.name == "web"} == {
        ("web", "count", "1", "2"),
        ("web", "mttf", "90 h", "80 h"),
        ("web", "mttr", "10 h", "20 h"),
    }


def test_the_markdown_tells_a_reviewer_what_broke(changed_model):
    lines = run(
        "diff", "system.yaml", "--base", "HEAD", "--format", "markdown", cwd=changed_model.parent
    ).stdout.splitlines()
    assert "No longer shown to hold: availability \\>= 89%." in lines
    assert "| Availability | 89.10% | 76.80% | worse |" in lines
    assert "- New single points of failure: db.1" in lines


@pytest.mark.parametrize("revision", ["nope", "--output=x", ""])
def test_an_unknown_revision_is_a_usage_error(changed_model, revision):
    with pytest.raises(archdep.UsageError, match="git knows no revision"):
        archdep.diff(changed_model, base=revision)


def test_a_file_that_is_new_since_the_revision(changed_model, write):
    with pytest.raises(archdep.ModelError, match="does not exist; in revision 'HEAD'"):
        archdep.diff(write(changed_model.read_text(), "app/new.yaml"), base="HEAD")


def test_another_spelling_and_time_unit_are_no_change():
    hours = {"components": {"a": {"mttf": 240, "mttr": 12, "cost": 1}}, "system": "a", "mission_time": 48}
    days = {
        "components": {"a": {"failure_rate": 0.1, "mttr": 0.5, "cost": 24}},
        "system": "a",
        "mission_time": 2,
        "time_unit": "day",
    }
    old, new = archdep.diff(hours, days).designs
    assert new.changes == ()
    assert [(r.time, r.value) for r in new.results] == [(r.time, near(r.value)) for r in old.results]


def test_the_variants_of_the_office_have_the_known_answers():
    known = json.loads((CASES / "core" / "expected.json").read_text())
    designs = archdep.diff(ROOT / "examples" / "office.yaml", variants=True, times="10 d").designs
    assert len(designs) == 7
    for design in designs:
        answers = known["office.yaml" if design.label == "base" else f"office_{design.label}.yaml"]
        assert {metric: design[metric] for metric in answers} == {m: near(value, 1e-8) for m, value in answers.items()}


def design(**keys):
    return {
        "components": {name: {"mttf": 9, "mttr": 1, "dormancy": 1} for name in "abs"},
        "system": {"series": ["x", "y"]},
        "blocks": {"x": "a", "y": "b"},
    } | keys


SHARING = {"x": {"standby": ["a", "s"]}, "y": {"standby": ["b", "s"]}}
SURGE = {
    "hit": {
        "inputs": ["load"],
        "components": {"surge": {"mttf": 5}},
        "dependencies": [{"trigger": "surge", "fails": ["load"]}],
        "system": "surge",
    }
}


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (design(blocks=SHARING), design(blocks=dict(reversed(SHARING.items())))),
        [design(subsystems=SURGE, blocks={"x": "a", "y": {"use": "hit", "with": {"load": name}}}) for name in "ab"],
        [
            design(blocks={"system": {kind: ["a", "b"]}}, system={"series": ["system", "s"]})
            for kind in ("series", "parallel")
        ],
        [
            design(blocks={"x": "a", "y": "b", "z": name}, requirements=[{"require": "mtff > 1", "of": "z"}])
            for name in "ab"
        ],
    ],
)
def test_a_subtle_change_is_listed(old, new):
    assert archdep.diff(old, new, metrics="availability").designs[1].changes


def test_an_order_that_means_nothing_is_no_change():
    old = design(system={"parallel": ["a", "b", "s"]}, requirements=["downtime_per_year <= 24 h"])
    new = design(system={"parallel": ["s", "a", "b"]}, requirements=["Downtime per year ≤ 1 d"])
    assert archdep.diff(old, new, metrics="availability").designs[1].changes == ()
