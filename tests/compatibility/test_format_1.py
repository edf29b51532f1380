"""Files that a release has accepted open, whole, in every later one. Add files to `format_1`; never change one.

The answers are those that archdep gave as exact, and that its other formalisms, Storm or SCRAM confirmed.
"""

import json
from pathlib import Path

import pytest

import archdep
from tests.support.helpers import near

FOLDER = Path(__file__).with_name("format_1")
ANSWERS = json.loads((FOLDER / "answers.json").read_text(encoding="utf-8"))


def answers_of(case, metrics):
    file, _, variant = case.partition(" ")
    model = archdep.load(FOLDER / file, variant=variant or None)
    analysis = archdep.analyze(model, metrics=metrics, cut_sets=1)
    assert {result.quality for result in analysis} == {"exact"}
    found = {
        "measures": {metric: analysis[metric] for metric in metrics},
        "cut_set_count": analysis.cut_set_count,
        "single_points": sorted(analysis.single_points_of_failure),
    }
    if model.has_requirements:
        outcomes = archdep.check(model).outcomes
        found["statuses"] = [outcome.status for outcome in outcomes]
        found["required"] = [outcome.result.value for outcome in outcomes]
    if file == "safety.yaml":
        found["rpn"] = {row.mode: row.rpn for row in archdep.fmea(model) if row.rpn}
    return found


@pytest.mark.parametrize("case", ANSWERS)
def test_a_frozen_model_gives_its_answers(case):
    expected = ANSWERS[case]
    numbers = {key: near(expected[key]) for key in ("measures", "required") if key in expected}
    assert answers_of(case, list(expected["measures"])) == expected | numbers


def test_each_key_of_the_language_is_in_a_frozen_model():
    from archdep.spec.entries import keys_of
    from archdep.spec.json_schema import entry_classes

    files = (path for path in FOLDER.iterdir() if path.suffix in (".yaml", ".yml", ".json") and path.stem != "answers")
    text = " ".join(path.read_text(encoding="utf-8") for path in files).casefold().replace('"', "")
    assert [key for entry in entry_classes() for key in keys_of(entry) if f"{key}:" not in text] == []
