"""Whatever a file holds, the outcome is a result or an error with its line, cause and remedy."""

import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from archdep.quantities import QuantityError
from archdep.spec.parts.notation import unit_named
from archdep.spec.ranges import spread_of, values_of
from tests.support.mutations import outcome


@pytest.mark.parametrize(("kind", "count"), [("yaml", 400), ("dft", 100), ("xml", 200), ("csv", 200), ("xlsx", 30)])
def test_damaged_files(tmp_path, kind, count):
    refused = 0
    for seed in range(count):
        found = outcome(kind, seed, tmp_path)
        assert all(each.position.line > 0 and each.message and each.hint for each in found), seed
        refused += any(each.severity == "error" for each in found)
    assert 0 < refused < count


PIECES = [*"0123456789.,e-+/()%$^ h", "..", " step ", " log ", " points ", "normal(", "beta(", "FIT", "1e99", "per"]


@given(st.lists(st.sampled_from(PIECES), max_size=10).map("".join))
def test_ranges_distributions_and_units(text):
    with contextlib.suppress(QuantityError):
        assert all(values_of(text, "hour"))
    with contextlib.suppress(QuantityError):
        assert spread_of(text, "hour").shape
    with contextlib.suppress(QuantityError):
        assert unit_named(text, "hour").value > 0
