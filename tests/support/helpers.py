import json
import os
import shutil
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

ROOT = Path(__file__).parents[2]
EXAMPLES = sorted((ROOT / "examples").glob("*.yaml"))
CASES = ROOT / "tests" / "cases"


def near(value, tolerance=1e-9):
    """Relative error only, so that a tiny value cannot pass as 0."""
    return pytest.approx(value, rel=tolerance, abs=0)


def known_cases(*folders):
    return [
        pytest.param(CASES / folder / name, answers, id=name.removesuffix(".yaml"))
        for folder in folders
        for name, answers in json.loads((CASES / folder / "expected.json").read_text()).items()
    ]


def run(*arguments, cwd=None, env=None):
    """The command line as a user runs it."""
    command = [sys.executable, "-m", "archdep", *map(str, arguments)]
    environment = os.environ | {"PYTHONPATH": str(ROOT)} | (env or {})
    done = subprocess.run(command, capture_output=True, encoding="utf-8", cwd=cwd, env=environment, timeout=300)
    assert "Traceback" not in done.stderr, done.stderr
    return done


needs_scram = pytest.mark.skipif(shutil.which("scram") is None, reason="SCRAM is not installed; CI installs it")


def scram_probability(path, time):
    done = subprocess.run(
        ["scram", "--probability", "true", "--ccf", "true", "--mission-time", str(time), path],
        capture_output=True,
        text=True,
        check=True,
    )
    return float(next(ElementTree.fromstring(done.stdout).iter("sum-of-products")).get("probability"))
