import pytest

import archdep
from tests.support.helpers import near

CATALOGUE = """
    types:
      vm: {mttf: 30 d, mttr: 2 h}
    subsystems:
      tier:
        inputs: [feed]
        parameters: {replicas: 2}
        components: {app: {type: vm, count: $replicas, needs: [feed]}}
        crews: {ops: {serves: [app]}}
        system: {parallel: [app]}
      region:
        inputs: [dns]
        parameters: {size: 1}
        blocks:
          web: {use: tier, with: {feed: dns, replicas: $size + 1}}
        system: {series: [web, {use: tier, with: {feed: dns}}]}
"""

NESTED = """
    include: [lib/catalogue.yaml]
    parameters: {big: 2}
    components:
      dns: {mttf: 1 year, mttr: 1 h}
    blocks:
      eu: {use: region, with: {dns: dns, size: $big}}
      us: {use: region, with: {dns: dns}}
    system: {parallel: [eu, us]}
    variants:
      better_dns: {components: {dns: {failure_rate: 0}}}
      eu_only: {system: {series: [eu, {parallel: [eu.web.app.1, us]}]}}
"""


@pytest.fixture
def nested(write):
    write(CATALOGUE, "lib/catalogue.yaml")
    return write(NESTED)


def test_subsystems_give_the_values_of_the_flat_model(nested):
    counts = {"a": 3, "b": 2, "c": 2, "d": 2}
    flat = {
        "components": {"dns": {"mttf": "1 year", "mttr": 1}}
        | {name: {"mttf": "30 d", "mttr": 2, "count": n, "needs": ["dns"]} for name, n in counts.items()},
        "crews": {name: {"serves": [name]} for name in counts},
        "system": {"parallel": [{"series": [{"parallel": [name]} for name in pair]} for pair in ("ab", "cd")]},
    }
    assert [r.value for r in archdep.analyze(nested)] == near([r.value for r in archdep.analyze(flat)])


def test_parts_of_a_copy_have_dotted_names(nested):
    assert archdep.analyze(nested, top="eu.web").cut_sets[0].members == ("eu.web.app.1", "eu.web.app.2", "eu.web.app.3")


def test_a_variant_merges_components_by_key(nested):
    assert archdep.analyze(archdep.load(nested, variant="better_dns"), top="dns")["availability"] == 1
    assert archdep.validate(nested) == ()
    with pytest.raises(archdep.UsageError, match="did you mean 'eu_only'"):
        archdep.load(nested, variant="eu_onyl")


def test_an_error_in_an_included_subsystem_says_where_it_was_used(write, nested):
    catalogue = write(CATALOGUE.replace("needs: [feed]", "needs: [food]"), "lib/catalogue.yaml")
    found = archdep.validate(nested)[0]
    assert (found.position.file, found.position.line) == (str(catalogue), 7)
    assert f"used at {nested}:6" in found.message
    assert f"included at {nested}:1" in found.message


def test_validate_looks_into_every_variant(write):
    (found,) = archdep.validate(write("components: {a: {mttf: 1}}\nsystem: a\nvariants:\n  v: {system: b}\n"))
    assert (found.code, found.position.line, "variant 'v'" in found.message) == ("unknown-name", 4, True)


def test_an_include_cycle(write):
    write("include: [model.yaml]", "other.yaml")
    assert [
        d.code for d in archdep.validate(write("include: [other.yaml]\ncomponents: {a: {mttf: 1}}\nsystem: a"))
    ] == ["cycle"]


def test_a_bare_time_in_an_included_file_is_in_its_own_unit(write):
    model = write("include: [types.yaml]\ntime_unit: day\ncomponents: {a: {type: t}}\nsystem: a")
    write("time_unit: week\ntypes: {t: {mttf: 2}}", "types.yaml")
    assert archdep.analyze(model)["mtff"] == near(14)
    write("types: {t: {mttf: 2}}", "types.yaml")
    assert [d.code for d in archdep.validate(model)] == ["ambiguous-unit"]
