import io
import itertools
import random
from xml.etree import ElementTree

import pytest
from PIL import Image
from pygraphviz import AGraph

import archdep
from archdep.report.drawing.formats import page
from archdep.report.drawing.scene import Label
from tests.support.helpers import CASES, EXAMPLES, ROOT, run
from tests.support.random_models import draft

OFFICE = ROOT / "examples" / "office.yaml"
VIEWS = ("rbd", "dft", "ctmc", "gspn")


def texts(drawing):
    return [element.text for element in ElementTree.fromstring(drawing.svg).iter("{http://www.w3.org/2000/svg}text")]


def assert_legible(drawing):
    scene, boxes = page(drawing.title, drawing._sheets), []
    for label in (item for item in scene.flattened() if isinstance(item, Label)):
        left = label.at[0] - label.text.width * {"start": 0, "middle": 0.5, "end": 1}[label.anchor]
        boxes.append(
            (
                left,
                label.at[1] - 0.8 * label.text.size,
                left + label.text.width,
                label.at[1] + 0.2 * label.text.size,
                label.text.text,
            )
        )
    assert [box for box in boxes if min(box[:2]) < 0 or box[2] > scene.width or box[3] > scene.height] == []
    pairs = itertools.combinations(boxes, 2)
    assert [(a[4], b[4]) for a, b in pairs if a[0] < b[2] and b[0] < a[2] and a[1] < b[3] and b[1] < a[3]] == []


@pytest.mark.parametrize("path", [*EXAMPLES, CASES / "core" / "office_agents.yaml"], ids=lambda path: path.stem)
def test_no_label_is_clipped_or_overlaps_another(path):
    for view in (*VIEWS, *["eta"] * (path.stem == "reactor")):
        drawing = archdep.draw(path, view=view)
        assert_legible(drawing)
        assert AGraph(string=drawing.dot).number_of_nodes() == sum(len(sheet.graph.nodes) for sheet in drawing._sheets)


@pytest.mark.parametrize("seed", range(20))
def test_random_systems_are_legible_too(seed):
    rng = random.Random(seed)
    drafts = (draft(rng, 4) for _ in itertools.count())
    model = next(each for each in drafts if all(found.severity != "error" for found in archdep.validate(each)))
    for view in VIEWS:
        assert_legible(archdep.draw(model, view=view))


def test_identical_units_fold_and_redundancy_is_marked():
    shown = texts(archdep.draw(OFFICE))
    assert {"web \N{MULTIPLICATION SIGN}2", "1/2", "domain: standby", "warm spare (0.8)"} <= set(shown)
    assert {"web.1 to web.2", "\N{MULTIPLICATION SIGN}2", "SPARE"} <= set(texts(archdep.draw(OFFICE, view="dft")))


def test_a_chain_has_the_states_and_rates_of_the_model():
    graph = AGraph(string=archdep.draw(OFFICE, view="ctmc", top="domain").dot)
    name = {node: node.attr["label"].replace("\\n", " / ") for node in graph}
    assert {(name[edge[0]], name[edge[1]]): float(edge.attr["label"]) for edge in graph.edges()} == {
        ("all up / start", "1 of 2 dc failed"): 0.072,
        ("1 of 2 dc failed", "all up / start"): 1,
        ("1 of 2 dc failed", "2 of 2 dc failed / DOWN"): 0.04,
        ("2 of 2 dc failed / DOWN", "1 of 2 dc failed"): 2,
    }


def nested(levels):
    blocks = {f"b{n}": {"parallel" if n % 2 else "series": [f"c{n}", f"b{n + 1}"]} for n in range(levels)}
    return {
        "components": {f"c{n}": {"mttf": n + 1} for n in range(levels + 1)},
        "blocks": blocks | {f"b{levels}": f"c{levels}"},
        "system": "b0",
    }


@pytest.mark.parametrize("view", ["rbd", "dft"])
def test_a_large_model_is_drawn_block_by_block_or_to_a_depth(view):
    whole = archdep.draw(nested(25), view=view)
    assert whole.complete
    assert {f"c{n}" for n in range(26)} <= set(texts(whole))
    assert {"c0", "c1", "c2"} & set(texts(archdep.draw(nested(25), view=view, depth=2))) == {"c0", "c1"}
    assert not archdep.draw(nested(1500), view=view).complete


def test_the_command_writes_each_format(tmp_path):
    assert run("draw", OFFICE, "--view", "dft", "-o", "x.png", cwd=tmp_path).returncode == 0
    darkest, _ = Image.open(io.BytesIO((tmp_path / "x.png").read_bytes())).convert("L").getextrema()
    assert darkest < 60
    with pytest.raises(archdep.UsageError, match="end its name in"):
        archdep.draw(OFFICE, tmp_path / "x.jpg")
