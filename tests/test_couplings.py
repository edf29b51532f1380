"""A new kind of coupling cannot be forgotten anywhere: mypy names each place."""

import re
import shutil
import subprocess
import sys

from tests.support.helpers import ROOT

NEW_KIND = """
@dataclass(frozen=True, slots=True)
class Novel:
    block: AtLeast


BlockCoupling = Novel | """


def test_mypy_names_each_place_that_must_know_a_new_coupling(tmp_path):
    shutil.copytree(ROOT / "archdep", tmp_path / "archdep", ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    if (ROOT / ".mypy_cache").exists():
        shutil.copytree(ROOT / ".mypy_cache", tmp_path / ".mypy_cache")
    couplings = tmp_path / "archdep/system/couplings.py"
    couplings.write_text(couplings.read_text().replace("\nBlockCoupling = ", NEW_KIND))
    said = subprocess.run([sys.executable, "-m", "mypy"], cwd=tmp_path, capture_output=True, text=True).stdout
    named = set(re.findall(r'^archdep/(\S+)\.py:\d+: error: .*"Novel"', said, re.MULTILINE))
    listed = (ROOT / "docs/contributing.md").read_text().partition("## Adding a kind of coupling")[2]
    assert named == set(re.findall(r"^\| `(\S+)\.py` \|", listed, re.MULTILINE)), said
    assert len(named) >= 8
