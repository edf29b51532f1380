"""A program written against a release keeps working: no line of `interface.txt` may go, and no exit status change."""

import pytest

from tests.compatibility import interface
from tests.support.helpers import run


@pytest.mark.parametrize("kind", ["python", "command", "json"])
def test_the_interface_is_the_recorded_one(kind):
    present = set(getattr(interface, f"{kind}_lines")())
    promised = {line for line in interface.recorded() if line.startswith(kind)}
    assert sorted(promised - present) == [], "this breaks programs that use archdep"
    assert sorted(present - promised) == [], "this is new; 'make generated' records it"


@pytest.mark.parametrize(
    ("status", "command"),
    [
        (0, "--version"),
        (0, "validate figures.yaml"),
        (0, "analyze network.json"),
        (0, "check safety.yaml"),
        (0, "diff reuse.yaml --variant alone -m availability"),
        (1, "check figures.yaml"),
        (1, "optimize figures.yaml --vary n=2,3"),
        (2, "validate missing.yaml"),
        (2, "analyze figures.yaml --no-such-option"),
        (2, "check standby.yaml"),
        (2, "export standby.yaml --to rbd"),
        (2, "import figures.yaml"),
        (2, "sweep figures.yaml --vary n=0.5,1.5"),
        (3, "analyze network.json -m mtff"),
        (3, "compare network.json -m mtff"),
        (3, "diff network.json network.json -m mtff"),
        (3, "importance network.json -m mtff"),
        (3, "sweep figures.yaml --vary n=1,2"),
        (3, "uncertainty figures.yaml --vary n=1,2 --samples 32 -m availability"),
    ],
)
def test_exit_statuses(status, command):
    assert run(*command.split(), cwd=interface.MODELS).returncode == status
