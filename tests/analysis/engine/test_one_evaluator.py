"""Every command asks one evaluator, so all give the same value and quality for the same question."""

import pytest

import archdep
from archdep.analysis.engine.effort import Effort
from archdep.analysis.inputs.times import times_of
from archdep.analysis.studies.report_data import ReportData

UNITS = {f"u{n}": {"mttf": 900 + 100 * n, "mttr": "$mttr", "detection": 0.2} for n in range(18)}
MODELS = {
    "exact": {
        "components": {"pump": {"mttf": 900, "mttr": "$mttr", "count": 2}},
        "crews": {"fitter": {"serves": ["pump"]}},
        "system": {"parallel": ["pump"]},
    },
    "large": {
        "components": UNITS,
        "crews": {"fitter": {"serves": list(UNITS)}},
        "system": {"at_least": 17, "of": list(UNITS)},
    },
}


@pytest.mark.parametrize("name", MODELS)
def test_analyze_check_diff_sweep_and_report_agree(name):
    model = MODELS[name] | {"parameters": {"mttr": 4}, "requirements": ["availability >= 99%"]}
    other = model | {"parameters": {"mttr": 8}}
    expected = archdep.analyze(model, metrics="availability").result("availability")
    assert (expected.quality == "exact") == (name == "exact")
    loaded = archdep.load(model)
    found = {
        "overview": archdep.analyze(model).result("availability"),
        "check": archdep.check(model).outcomes[0].result,
        "diff": archdep.diff(other, model, metrics="availability").designs[1].results[0],
        "sweep": list(archdep.sweep(model, {"mttr": [8, 4]}, metrics="availability"))[1].result("availability"),
        "report": ReportData(loaded, times_of(loaded, None), None, Effort(), None).analysis.result("availability"),
    }
    assert found == dict.fromkeys(found, expected)
