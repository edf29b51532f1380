import pytest

import archdep
from archdep.analysis.engine.effort import Effort
from archdep.analysis.engine.evaluator import Evaluator
from archdep.analysis.engine.measures import MEASURES
from archdep.analysis.inputs.model import subject_of
from archdep.analysis.inputs.times import Times
from tests.support.helpers import near, seeds
from tests.support.random_trees import random_tree


def spans(results):
    return [end for result in results for end in result.span]


@pytest.mark.parametrize("seed", seeds(30))
def test_storm_agrees(write, seed):
    ours, storm = ([], [])
    for result in archdep.compare(write(random_tree(seed), "tree.dft"), tools="storm", times=1):
        {"dft": ours, "storm-dft": storm}.get(result.method, []).append(result)
    assert spans(ours) == near(spans(storm), 2e-5)


@pytest.mark.parametrize("seed", seeds(30, 130))
def test_reductions_change_nothing(write, seed):
    tree = subject_of(archdep.load(write(random_tree(seed), "tree.dft")), None)
    on, off = (
        [
            Evaluator(Effort("dft"), reduce=reduce).result(tree, MEASURES[name], Times((1.0,), 1))
            for name in ("mtff", "unreliability")
        ]
        for reduce in (True, False)
    )
    assert spans(on) == near(spans(off), 1e-8)


def test_an_import_gives_the_same_values_or_is_refused(write, tmp_path):
    imported = 0
    for seed in range(160):
        path = write(random_tree(seed), "tree.dft")
        try:
            archdep.import_tree(path, tmp_path / "model.yaml", overwrite=True)
        except archdep.UnsolvedError:
            continue
        imported += 1
        asked = {"metrics": ["mtff", "unreliability"], "times": 1}
        assert spans(archdep.analyze(tmp_path / "model.yaml", method="ctmc", **asked)) == near(
            spans(archdep.analyze(path, **asked)), 1e-8
        ), seed
    assert imported > 60


@pytest.mark.parametrize(
    ("text", "named"),
    [("T or A; M mutex A B;", "mutex 'M'"), ("T pand< A B;", "exclusive"), ("T or B; S seq A B;", "seq 'S'")],
)
def test_import_names_what_the_language_cannot_say(write, text, named):
    with pytest.raises(archdep.UnsolvedError, match=named):
        archdep.import_tree(write(f"toplevel T; A lambda=1; B lambda=1; {text}", "tree.dft"))


def test_an_import_is_readable_and_never_overwrites(write):
    path = write("toplevel T; T or x.1 G; G and A B; S seq A B; A lambda=1; B lambda=2; x.1 prob=0.5;", "tree.dft")
    assert archdep.import_tree(path).splitlines()[1:] == [
        "name: tree",
        "",
        "components:",
        "  A: {failure_rate: 1.0}",
        "  B: {failure_rate: 2.0, dormancy: 0}",
        "  x_1: {probability: 0.5}",
        "",
        "blocks:",
        "  T: {series: [x_1, G]}",
        "  G: {standby: [A, B]}",
        "",
        "system: T",
    ]
    with pytest.raises(archdep.UsageError, match="would be lost"):
        archdep.import_tree(path, path)
