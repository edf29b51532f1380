"""The overview fits a page, and what it folds still means what the model does."""

import itertools
import random

import numpy as np
import pytest

import archdep
from archdep.report.drawing import overview
from archdep.report.drawing.block_plan import Box, Series
from archdep.report.drawing.draw import Drawing, overview_of
from archdep.report.drawing.scene import PAGE_HEIGHT, Label, Shape
from archdep.solvers.budget import Budget
from tests.report.drawing.test_drawing import assert_legible, nested, texts
from tests.support.helpers import ROOT
from tests.support.random_models import draft

TIMES = "\N{MULTIPLICATION SIGN}"


def shown(model):
    sheet = overview_of(archdep.load(model), None, Budget())
    drawing = Drawing("", True, (sheet,))
    assert sheet.scene.height <= PAGE_HEIGHT
    assert_legible(drawing)
    return " ".join(filter(None, texts(drawing)))


def stripes(rack_of=lambda stripe, place: place, **odd_disk):
    disks = {f"d{s}_{n}": {"type": "disk"} for s in range(20) for n in range(4)}
    disks["d7_2"] |= odd_disk
    paths = [[{"series": [f"d{s}_{n}", f"rack{rack_of(s, n)}"]} for n in range(4)] for s in range(20)]
    racks = {path["series"][1]: {"type": "rack"} for stripe in paths for path in stripe}
    return {
        "types": {"disk": {"mttf": 1000, "mttr": 5}, "rack": {"mttf": 9000, "mttr": 2}},
        "components": disks | racks,
        "blocks": {f"stripe{s}": {"at_least": 3, "of": paths[s]} for s in range(20)},
        "system": {"series": [f"stripe{s}" for s in range(20)]},
    }


def test_copies_are_shown_once_with_their_number():
    text = shown(stripes())
    assert f"{TIMES}20, all needed" in text
    assert (text.count("3/4"), text.count("disk MTTF 1000 h MTTR 5 h")) == (1, 1)


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"mttf": 50}, "MTTF 50 h to 1000 h"),
        ({"mttr": 7}, "MTTR 5 h to 7 h"),
        ({"detection": 1}, "other figures vary"),
        ({"test_interval": 100}, "test interval varies"),
    ],
)
def test_one_odd_unit_among_eighty_shows(change, said):
    assert said in shown(stripes(**change))
    assert said not in shown(stripes())


def test_what_copies_share_is_not_shown_as_redundant():
    assert "4 in all, shared" in shown(stripes())
    assert "one, shared by all" in shown(stripes(lambda stripe, place: 0))
    assert "79 in all, shared" in shown(stripes(lambda stripe, place: max(4 * stripe + place, 1)))
    assert "MTTR 2 h 3/4" in shown(stripes(lambda stripe, place: 4 * stripe + place))


def test_a_block_with_another_vote_does_not_fold_with_the_rest():
    model = stripes()
    model["blocks"]["stripe5"]["at_least"] = 2
    assert [part for part in (f"{TIMES}19, all needed", "stripe5", "2/4", "3/4") if part not in shown(model)] == []


def chance_up(item):
    """Of one copy, read off the picture alone."""
    if isinstance(item, Box):
        return {"available 90%": 0.9, "available 70%": 0.7}[item.details[0]]
    chances = [chance_up(inner) for inner in item.items for _ in range(inner.copies)]
    needed, of = (len(chances),) * 2 if isinstance(item, Series) else map(int, (item.vote or "1/0").split("/"))
    assert of in (0, len(chances))
    exactly = [1.0]
    for up in chances:
        exactly = [a * (1 - up) + b * up for a, b in zip([*exactly, 0], [0, *exactly], strict=True)]
    return sum(exactly[needed:])


@pytest.mark.parametrize("seed", range(15))
def test_the_folded_picture_has_the_availability_of_the_model(seed, monkeypatch):
    rng, components, items = random.Random(seed), {}, []

    def structure(own, depth):
        if not depth:
            components[name := f"c{len(components)}"] = {"type": own.choice("ab")}
            return name
        seeds = [own.random(), own.random()]
        members = [structure(random.Random(own.choice(seeds)), depth - 1) for _ in range(own.randint(2, 4))]
        rng.shuffle(members)
        return {"at_least": own.randint(1, len(members)), "of": members}

    types = {"a": {"availability": 0.9}, "b": {"availability": 0.7}}
    model = {"system": structure(random.Random(seed), 3), "components": components}
    model["types"] = {name: types[name] for name in sorted({each["type"] for each in components.values()})}
    sheet_of = overview.sheet_of
    monkeypatch.setattr(
        overview, "sheet_of", lambda title, item, **key: items.append(item) or sheet_of(title, item, **key)
    )
    shown(model)
    assert chance_up(items[0]) == pytest.approx(
        archdep.analyze(model, metrics="availability")["availability"], rel=1e-9
    )


@pytest.mark.parametrize("seed", range(20))
def test_any_system_has_one(seed):
    rng = random.Random(seed)
    drafts = (draft(rng, 6) for _ in itertools.count())
    assert shown(next(each for each in drafts if all(found.severity != "error" for found in archdep.validate(each))))


def test_what_does_not_fold_is_closed_or_counted():
    assert "units" in shown(nested(1500))
    components = {f"c{n}": {"mttf": 100, "count": n + 2} for n in range(80)}
    unlike = {"components": components, "system": {"series": [{"parallel": [name]} for name in components]}}
    assert "56 more" in shown(unlike)


def ring(sites):
    links = [[f"s{n}", f"l{n}", f"s{(n + 1) % sites}"] for n in range(sites)]
    return {
        "components": {f"{kind}{n}": {"mttf": 100 + n, "mttr": 1} for kind in "sl" for n in range(sites)},
        "blocks": {f"to{n}": {"network": {"from": "s0", "to": f"s{n}", "links": links}} for n in range(1, sites)},
        "system": {"series": [f"to{n}" for n in range(1, sites)]},
    }


def test_paths_through_one_network_are_one_map():
    graph = overview_of(archdep.load(ring(9)), None, Budget()).graph
    lines = {edge.label: {graph.nodes[edge.tail].label, graph.nodes[edge.head].label} for edge in graph.edges}
    assert lines == {f"l{n}": {f"s{n}", f"s{(n + 1) % 9}"} for n in range(9)}
    assert "from s0 to each of s1, s2, s3, s4 and 4 more" in shown(ring(9))


def test_no_line_of_a_map_runs_behind_a_site():
    sheet = overview_of(archdep.load(ROOT / "benchmarks" / "field" / "metro_ring.yaml"), None, Budget())
    items = list(sheet.scene.flattened())
    lines = [(item.start, item.segments[0][0]) for item in items if isinstance(item, Shape) and not item.fill]
    sites = [item.at for item in items if isinstance(item, Label)]
    assert (len(lines), len(sites)) == (15, 13)
    for start, end in lines:
        points = np.linspace(start, end, 200)
        assert sum(np.linalg.norm(points - site, axis=1).min() < 12 for site in sites) == 2


def test_a_tall_drawing_starts_with_it():
    assert [archdep.draw(nested(levels))._sheets[0].title for levels in (2, 25)] == ["b0", "Overview"]


def test_like_blocks_get_one_sheet():
    drawing = archdep.draw(stripes())
    assert [sheet.title for sheet in drawing._sheets] == ["system", "stripe0"]
    assert texts(drawing).count("built like stripe0") == 19
    assert "d7_2" in texts(archdep.draw(stripes(), top="stripe7"))
