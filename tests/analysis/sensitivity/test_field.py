"""Causes and advice on real architectures."""

import pytest

import archdep
from tests.support.helpers import ROOT

FIELD = ROOT / "benchmarks/field"


def test_failovers_and_common_causes_get_their_shares():
    model = archdep.load(FIELD / "web_regions.yaml")
    causes = archdep.analyze(model, cut_sets=0).causes
    shares, usual = {cause.name: cause.share for cause in causes.leading}, unavailability(model)
    removals = {"maintenance": {"maintenance.mttf": 1e30}, "bad deploy": {"deploy_beta": 0}}
    for name, settings in removals.items():
        assert shares[name] == pytest.approx(1 - unavailability(model.changed(settings)) / usual, abs=0.015)
    assert (round(shares["maintenance"], 2), shares["regions"] > 0.15) == (0.67, True)


@pytest.mark.parametrize(
    ("name", "advice", "settings"),
    [
        ("web_regions", ("halve the time to restore", "maintenance"), {"maintenance.mttr": "7.5 min"}),
        ("water_works", ("double the MTTF of", "reservoir"), {"storage": "36 h"}),
    ],
)
def test_the_advised_gain_is_what_the_change_gives(name, advice, settings):
    model = archdep.load(FIELD / f"{name}.yaml")
    best = archdep.analyze(model, cut_sets=0).causes.improvement
    assert (best.action, best.name) == advice
    assert best.gain == pytest.approx(1 - unavailability(model.changed(settings)) / unavailability(model), abs=0.015)


def unavailability(model):
    return archdep.analyze(model, metrics="unavailability")["unavailability"]
