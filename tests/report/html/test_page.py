import re
import shutil

import pytest
from playwright.sync_api import sync_playwright

import archdep
from tests.support.helpers import EXAMPLES, ROOT, run

SECTIONS = [
    "Diagrams",
    "Over time",
    "Causes",
    "Cut sets",
    "Sensitivity",
    "Cross-check",
    "Inputs",
    "Assumptions",
    "Method and quality",
    "Record",
]


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_every_example_gets_a_report(path):
    html = archdep.write_report(path, effort=0.05)
    assert [title for title in re.findall("<h2>(.*)</h2>", html) if title in SECTIONS] == SECTIONS
    assert "DISAGREE" not in html
    assert archdep.load(path).fingerprint in html


def test_the_same_input_gives_the_same_bytes_even_with_a_simulation(write, tmp_path):
    text = "components: {a: {lifetime: {weibull: {shape: 2, scale: 90}}, mttr: 9, count: 2, dormancy: 0}}\n"
    text += "system: {standby: [a]}\nmission_time: 200"
    for folder, seed in (("one", "1"), ("other", "2")):
        assert (
            run(
                "report",
                write(text, f"{folder}/m.yaml"),
                "--effort",
                "0.05",
                cwd=tmp_path / folder,
                env={"PYTHONHASHSEED": seed},
            ).returncode
            == 0
        )
    page = (tmp_path / "one" / "m.html").read_bytes()
    assert b"99% interval" in page
    assert page == (tmp_path / "other" / "m.html").read_bytes()


def test_a_fault_tree_file_gets_a_report(write):
    html = archdep.write_report(
        write('toplevel "T";\n"T" pand "A" "B";\n"A" lambda=1e-4;\n"B" lambda=1e-4;\n', "t.dft"), effort=0.05
    )
    assert "Fault tree: T" in html
    assert "17.03%" in html  # Both fail within a year, in one order of two.


@pytest.mark.skipif(shutil.which("chromium") is None, reason="Chromium is not installed; CI installs it")
def test_chromium_shows_it_offline_on_a_desk_and_on_a_phone(tmp_path):
    path = tmp_path / "report.html"
    archdep.write_report(archdep.load(ROOT / "examples" / "reactor.yaml", {"supply.mttr": "9 d"}), path, effort=0.05)
    requests, complaints = [], []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=["--host-resolver-rules=MAP * ~NOTFOUND"]
        )
        page = browser.new_page()
        page.on("request", lambda request: requests.append(request.url))
        page.on("console", lambda message: complaints.append(message.text))
        page.on("pageerror", complaints.append)
        page.goto(path.as_uri(), wait_until="networkidle")
        assert "2 of 2 requirements are not met" in page.inner_text("#verdict")
        for width in (1200, 360):
            page.set_viewport_size({"width": width, "height": 800})
            assert page.evaluate("document.documentElement.scrollWidth") <= width
        clipped = """[...document.querySelectorAll("svg text")].filter(text => {
            const own = text.getBoundingClientRect(), frame = text.ownerSVGElement.getBoundingClientRect();
            return own.left < frame.left - 1 || own.right > frame.right + 1 || own.bottom > frame.bottom + 1;
        }).map(text => text.textContent)"""
        assert page.evaluate(clipped) == []
        browser.close()
    assert (requests, complaints) == ([path.as_uri()], [])
