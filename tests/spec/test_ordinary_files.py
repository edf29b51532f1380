"""Every format, as editors save it and people type it, gives the result of the clean file."""

import json

import pytest

import archdep
from tests.support.helpers import near, run

NAME = "pompe à eau"
CLEAN = {
    "m.yaml": f"components:\n  {NAME}: {{mttf: 1e3 h}}\nsystem: {NAME}\n",
    "m.json": json.dumps({"components": {NAME: {"mttf": "1e3 h"}}, "system": NAME}, ensure_ascii=False, indent=1),
    "m.dft": f'toplevel "top";\n"top" or "{NAME}";\n"{NAME}" lambda=1e-3 dorm=0;\n',
    "m.xml": '<opsa-mef>\n<define-fault-tree name="t">\n'
    f'<define-gate name="top"><basic-event name="{NAME}"/></define-gate>\n'
    f'<define-basic-event name="{NAME}">\n<exponential><float value="1e-3"/><system-mission-time/></exponential>\n'
    "</define-basic-event>\n</define-fault-tree>\n</opsa-mef>\n",
}
SAVED = {
    "utf-8": lambda text: text.encode(),
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 big-endian without a mark": lambda text: text.encode("utf-16-be"),
    "windows-1252": lambda text: text.encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "no-break spaces": lambda text: text.replace(" ", "\xa0").encode(),
}


@pytest.mark.parametrize("how", SAVED)
@pytest.mark.parametrize("name", CLEAN)
def test_however_it_is_saved(write, name, how):
    analysis = archdep.analyze(write(SAVED[how](CLEAN[name]), name))
    assert (analysis["mtff"], analysis.single_points_of_failure) == (near(1000), (NAME,))


@pytest.mark.parametrize(
    "keys",
    [
        "MTTF: 1000 Hours",
        "Mttf: 1000hrs",
        "mttf: 1E3",
        "Failure Rate: 1e6 fit",
        "FAILURE_RATE: 1 PER 1000 HRS",
        "<<: {mttf: 1000}",
    ],
)
def test_however_it_is_typed(write, keys):
    assert archdep.analyze(write(f"COMPONENTS:\n  a:\n    {keys}\nSystem: {{SERIES: [a]}}\nTime Unit: Hours"))[
        "mtff"
    ] == near(1000)


def test_galileo_in_any_letter_case(write):
    assert archdep.analyze(write('TOPLEVEL no;\nno AND 010 "a b";\n010 LAMBDA=1E-3;\n"a b" Lambda = 1e-3;', "M.DFT"))[
        "mtff"
    ] == near(1500)


@pytest.mark.parametrize("name", [*CLEAN, "folder.yaml", "folder.dft", "folder.xml"])
def test_an_empty_file_and_a_folder_exit_with_2_and_their_place(tmp_path, name):
    (tmp_path / name).mkdir() if name.startswith("folder") else (tmp_path / name).touch()
    done = run("analyze", name, cwd=tmp_path)
    assert (done.returncode, done.stderr.startswith(f"{name}:1:1: error")) == (2, True)


@pytest.mark.parametrize("value", ["-1", "NaN", "1,5", "10 m"])
@pytest.mark.parametrize(("name", "line"), [("m.yaml", 2), ("m.json", 4), ("m.dft", 3), ("m.xml", 5)])
def test_a_wrong_or_ambiguous_value_exits_with_2_and_its_line(write, tmp_path, name, line, value):
    write(CLEAN[name].replace("1e3 h", value).replace("1e-3", value).encode(), name)
    done = run("analyze", name, cwd=tmp_path)
    assert (done.returncode, done.stderr.startswith(f"{name}:{line}:")) == (2, True), done.stderr
