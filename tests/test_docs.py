"""The commands in the docs run and print the lines shown, and the generated pages are current."""

import re
import shlex

import pytest

from docs.generate import PAGES
from tests.support.helpers import ROOT, run

DOCUMENTS = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", PAGES)
def test_a_generated_page_is_current(page):
    assert (ROOT / "docs" / page).read_text(encoding="utf-8") == PAGES[page]()


@pytest.mark.parametrize(
    "path",
    [path for path in DOCUMENTS if re.search("```(console|python)", path.read_text())],
    ids=lambda path: path.name,
)
def test_what_a_page_shows_runs(path, tmp_path, monkeypatch):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)
    for language, block in re.findall(r"(?ms)^```(\w+)\n(.*?)^```", path.read_text(encoding="utf-8")):
        if named := re.match(r"(?:#|//) (\w+\.\w+)\n", block):
            (tmp_path / named[1]).write_text(block, encoding="utf-8")
        elif language == "python":
            exec(block, {})
        for command, shown in re.findall(r"(?m)^\$ archdep (.*)\n((?:(?!\$ ).*\n)*)", block):
            done = run(*shlex.split(command), cwd=tmp_path)
            assert done.returncode == 0, done.stderr
            assert set(shown.splitlines()) <= {"", *done.stdout.splitlines()}, done.stdout


@pytest.mark.parametrize("path", DOCUMENTS, ids=lambda path: path.name)
def test_links_lead_somewhere(path):
    targets = re.findall(r"\]\(([^)#]+)", path.read_text(encoding="utf-8"))
    assert [target for target in targets if not (path.parent / target).exists()] == []
